"""Put poses that arrive at their own times on one even grid of times, a block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bas_ros.world.angles import wrap
from bas_ros.world.scenario import Scenario

STEP = 0.025  # s between grid times; motion between them is taken to be straight
LONGEST_BRIDGE = 1.5  # s; across a longer gap between two poses, a body's place is unknown
WINDOW = 20  # steps over which a speed is measured: half a second, long enough to tell motion from noise
_LATENESS = 5.0  # s by which a pose may lag the newest one and still be used
_BLOCK = 200  # steps
_SLACK = 1e-6  # s; a little over the rounding of a Unix time in a float


@dataclass(frozen=True)
class Block:
    """T + 1 grid times. The last is the first of the next block, so that no stretch falls between two."""

    times: np.ndarray  # (T + 1,) s on the bag's clock
    poses: np.ndarray  # (T + 1, B, 3); NaN where unknown
    commands: np.ndarray  # (T + 1, N, 2) the latest sent; NaN before the first

    def turn_rates(self) -> np.ndarray:
        """(T, B) rad/s from each grid time to the next."""
        return wrap(np.diff(self.poses[..., 2], axis=0)) / STEP


def window_means(values: np.ndarray) -> np.ndarray:
    """The mean of every `WINDOW` steps in a row, along the first axis."""
    return sliding_window_view(values, WINDOW, axis=0).mean(axis=-1)


class Timeline:
    """Holds only the last few seconds."""

    def __init__(self, scenario: Scenario) -> None:
        self.start = math.nan  # time of the first block
        self.late = 0  # poses that came after their block had gone
        self._fixed = [body.max_speed == 0 for body in scenario.bodies]
        self._poses: list[list[tuple[float, ...]]] = [[] for _ in scenario.bodies]
        self._commands: list[list[tuple[float, ...]]] = [[] for _ in scenario.robots]
        self._steps = 0  # from `start` to the next block
        self._cursor = -math.inf  # time of the next block
        self._oldest, self._newest = math.inf, -math.inf

    def add_pose(self, body: int, time: float, pose: tuple[float, float, float]) -> None:
        """A body's poses must come in order of time."""
        self.late += time < self._cursor
        self._poses[body].append((time, *pose))
        self._oldest, self._newest = min(self._oldest, time), max(self._newest, time)

    def add_command(self, robot: int, time: float, speed: float, turn_rate: float) -> None:
        held = self._commands[robot]
        if held and held[-1][0] > self._newest + _LATENESS:
            held.pop()  # no poses are coming, so no block would ever clear these away
        held.append((time, speed, turn_rate))

    def complete(self) -> bool:
        """Whether a block is so far in the past that no more poses are expected for it."""
        return self._newest > max(self._cursor, self._oldest) + _BLOCK * STEP + _LATENESS

    def blocks(self, final: bool = False) -> Iterator[Block]:
        """The blocks that are complete; if `final`, all that are left."""
        if math.isnan(self.start) and math.isfinite(self._oldest):
            self.start = self._cursor = self._oldest
        while self.complete() or (final and self._cursor <= self._newest + _SLACK):
            left = math.ceil((self._newest - self._cursor + 2 * _SLACK) / STEP)
            times = self.start + (self._steps + np.arange(min(_BLOCK, left) + 1)) * STEP
            poses = [_interpolate(held, times, fixed) for held, fixed in zip(self._poses, self._fixed, strict=True)]
            commands = [_latest(held, times) for held in self._commands]
            yield Block(times, np.stack(poses, axis=1), np.stack(commands, axis=1))
            self._steps += len(times) - 1 + self._silent_steps(times[-1])
            self._cursor = self.start + self._steps * STEP

    def _silent_steps(self, time: float) -> int:
        """How far to skip when nothing at all is heard after `time`: a clock may leap by years."""
        heard = min((row[0] for held in self._poses for row in held[:2] if row[0] > time), default=time)
        return max(0, int((heard - time - LONGEST_BRIDGE) / STEP) - 1) if heard - time > _LATENESS else 0


def _interpolate(held: list[tuple[float, ...]], times: np.ndarray, fixed: bool) -> np.ndarray:
    """(T, 3) poses at `times`. Drops from `held` what later times will not need. A `fixed` body stays where seen."""
    if not held:
        return np.full((len(times), 3), np.nan)
    samples = np.array(held)
    stamps = samples[:, 0]
    columns = (samples[:, 1], samples[:, 2], np.unwrap(samples[:, 3]))
    poses = np.stack([np.interp(times, stamps, column) for column in columns], axis=1)
    poses[:, 2] = wrap(poses[:, 2])
    before = np.searchsorted(stamps, times + _SLACK, side="right") - 1
    if not fixed:
        edges = np.concatenate([[-np.inf], stamps, [np.inf]])
        last, following = edges[before + 1], edges[before + 2]
        poses[(following - last > LONGEST_BRIDGE) & (times - last > _SLACK)] = np.nan
    del held[: max(0, before[-1])]
    return poses


def _latest(held: list[tuple[float, ...]], times: np.ndarray) -> np.ndarray:
    """(T, 2) commands in force at `times`. Drops from `held` what later times will not need."""
    samples = np.array([(-np.inf, np.nan, np.nan), *held])
    before = np.searchsorted(samples[:, 0], times + _SLACK, side="right") - 1
    del held[: max(0, before[-1] - 1)]
    return samples[before, 1:]
