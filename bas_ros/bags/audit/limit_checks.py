"""How the bodies moved, against their limits and against their commands."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bas_ros.bags.samples.resample import STEP, Block
from bas_ros.bags.samples.types import CommandSample
from bas_ros.world.scenario import Scenario

_WINDOW = 20  # steps over which a speed is measured: half a second, long enough to tell motion from noise
_STAMP_ERROR = 0.1  # share of a measured speed that imprecise stamps may account for
_ROUNDING = 1e-6  # m/s or rad/s by which a command may pass a limit, as after a trip through float32
_LAGS = 21  # candidates for the delay of commands, a step apart from 0
_CONTRAST = 2.0  # how much worse the worst candidate must fit than the best, for the best to be believed
_DRIVEN = 1.0  # s at full speed, or the like, that a robot needs for its speed error to be believed


@dataclass(frozen=True)
class Violation:
    """The worst breach of one limit by one body."""

    name: str
    limit: str  # speed, turn rate, commanded speed, commanded turn rate, commanded reverse
    time: float
    value: float  # m/s or rad/s
    allowed: float


class Limits:
    """Collects violations, and the highest speeds seen."""

    def __init__(self, scenario: Scenario) -> None:
        self.top = np.zeros((len(scenario.bodies), 2))  # m/s, rad/s
        self.worst: dict[tuple[int, str], Violation] = {}  # with times on the bag's clock
        self._scenario = scenario
        turn_rates = [robot.max_turn_rate for robot in scenario.robots] + [math.inf] * len(scenario.tracked)
        self._limits = np.column_stack([[body.max_speed for body in scenario.bodies], turn_rates])
        error = scenario.uncertainty
        noise = 2 * np.array([error.position, error.yaw]) / (_WINDOW * STEP)
        self._explicable = self._limits * (1 + error.speed_scale + _STAMP_ERROR) + noise

    def add_command(self, command: CommandSample) -> None:
        robot = self._scenario.robots[command.row]
        for limit, value, allowed in (
            ("commanded speed", abs(command.speed), robot.max_speed),
            ("commanded turn rate", abs(command.turn_rate), robot.max_turn_rate),
            ("commanded reverse", 0.0 if robot.reverse else -command.speed, 0.0),
        ):
            if not value <= allowed + _ROUNDING:  # NaN too
                self._add(command.row, limit, command.time, value, allowed)

    def add_block(self, block: Block) -> None:
        if len(block.times) <= _WINDOW:
            return
        moved = block.poses[_WINDOW:, :, :2] - block.poses[:-_WINDOW, :, :2]
        turned = _window_means(_turn_rates(block))
        speeds = np.nan_to_num(np.stack([np.linalg.norm(moved, axis=2) / (_WINDOW * STEP), abs(turned)], axis=2))
        top = speeds.max(axis=0)
        self.top = np.maximum(self.top, top)
        for row, axis in np.argwhere(top > self._explicable).tolist():
            time = block.times[speeds[:, row, axis].argmax() + _WINDOW // 2]
            self._add(row, ("speed", "turn rate")[axis], time, top[row, axis], self._limits[row, axis])

    def _add(self, row: int, limit: str, time: float, value: float, allowed: float) -> None:
        if (row, limit) not in self.worst or value > self.worst[row, limit].value:
            name = self._scenario.bodies[row].name
            self.worst[row, limit] = Violation(name, limit, float(time), float(value), float(allowed))


class Response:
    """Fits each robot's motion as its commands, delayed and scaled, by least squares."""

    def __init__(self, scenario: Scenario) -> None:
        self._scales = np.array([(robot.max_speed, robot.max_turn_rate) for robot in scenario.robots])
        self._sums = np.zeros((3, _LAGS, len(scenario.robots), 2))  # of sent², sent × made and made²

    def add_block(self, block: Block) -> None:
        if len(block.times) <= _WINDOW + _LAGS or np.isnan(block.commands).all():
            return
        count = len(self._scales)
        yaw, move = block.poses[:-1, :count, 2], np.diff(block.poses[:, :count, :2], axis=0)
        forward = (move[..., 0] * np.cos(yaw) + move[..., 1] * np.sin(yaw)) / STEP
        made = _window_means(np.stack([forward, _turn_rates(block)[:, :count]], axis=2))[_LAGS - 1 :] / self._scales
        commands = _window_means(block.commands[:-1]) / self._scales
        sent = np.moveaxis(sliding_window_view(commands, len(made), axis=0)[::-1], -1, 1)  # (lag, time, robot, 2)
        usable = np.isfinite(made) & np.isfinite(sent).all(axis=0)
        sent, made = np.where(usable, sent, 0), np.where(usable, made, 0)
        self._sums += np.stack(np.broadcast_arrays((sent**2).sum(1), (sent * made).sum(1), (made**2).sum(0))) * STEP

    def command_delay(self) -> float | None:
        """The longest of the robots' delays in s; None if the commands never varied enough to show one."""
        lags, believed = self._fit()
        return float(lags[believed].max() * STEP) if believed.any() else None

    def speed_error(self) -> float | None:
        """The largest relative error of a speed or turn rate; None if no robot was driven far enough to show one."""
        return max(map(abs, self._speed_errors()), default=None)

    def overspeed(self) -> float | None:
        """Likewise, but only in excess of a command: falling short, as in a stall, takes nothing from safety."""
        return max(self._speed_errors(), default=None)

    def _speed_errors(self) -> list[float]:
        lags, _ = self._fit()
        sent, both, _ = self._sums[:, lags, np.arange(len(lags))]
        believed = sent > _DRIVEN
        return (both[believed] / sent[believed] - 1).tolist()

    def _fit(self) -> tuple[np.ndarray, np.ndarray]:
        sent, both, made = self._sums
        misfit = (made - both**2 / np.maximum(sent, _ROUNDING)).sum(axis=2)
        return misfit.argmin(axis=0), misfit.max(axis=0) > _CONTRAST * misfit.min(axis=0) + _ROUNDING


def _turn_rates(block: Block) -> np.ndarray:
    return ((np.diff(block.poses[..., 2], axis=0) + np.pi) % (2 * np.pi) - np.pi) / STEP


def _window_means(values: np.ndarray) -> np.ndarray:
    return sliding_window_view(values, _WINDOW, axis=0).mean(axis=-1)
