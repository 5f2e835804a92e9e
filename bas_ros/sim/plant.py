"""Differential-drive robots as a controller meets them: limited, late, noisy and sometimes deaf."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from bas_ros.errors import ScenarioError
from bas_ros.sim.clearance import least_clearance
from bas_ros.sim.faults import Outages
from bas_ros.sim.sensor import INSTANT, PoseSensor
from bas_ros.world.angles import wrap
from bas_ros.world.scenario import Scenario

SUBSTEP = 0.01  # s: under a centimetre of travel at indoor speeds, so a graze between ticks is seen


@dataclass(frozen=True)
class _Command:
    """A command on its way to the bases."""

    due: float  # s
    rows: np.ndarray  # (K,)
    twists: np.ndarray  # (K, 2)


class Plant:
    """The true state of B bodies, of which the first N are robots. Tracked things stay where they start.

    It misbehaves as `scenario.simulation` says, the same way for the same seed and calls. Bodies pass through
    one another: contact shows as a clearance of zero or less.
    """

    def __init__(self, scenario: Scenario) -> None:
        unplaced = [body.name for body in scenario.bodies if body.start is None]
        if unplaced:
            raise ScenarioError(f"a simulation needs `start: [x, y, yaw]` for {', '.join(unplaced)}")
        robots, settings = scenario.robots, scenario.simulation
        self.scenario = scenario
        self.now = 0.0  # s
        self.poses = np.array([body.start for body in scenario.bodies], float)  # (B, 3) x, y, yaw
        self.twists = np.zeros((len(robots), 2))  # (N, 2) v, ω achieved

        self._radii = np.array([body.radius for body in scenario.bodies])
        self._highest = np.array([(robot.max_speed, robot.max_turn_rate) for robot in robots])
        self._lowest = -self._highest * [(robot.reverse, 1.0) for robot in robots]
        self._dead_band = np.array([(robot.min_speed, robot.min_turn_rate) for robot in robots])
        self._accel = np.array([(robot.max_accel, robot.max_turn_accel) for robot in robots])
        self._timeout = math.inf if settings.hold_commands else scenario.uncertainty.command_timeout

        random = np.random.default_rng(settings.seed)
        self._gain = 1 + settings.speed_scale * random.uniform(-1, 1, self.twists.shape)
        self._stalls = Outages(scenario, "stall")
        self._sensor = PoseSensor(scenario, random)
        self._sensor.measure(self.now, self.poses)

        self._commands: deque[_Command] = deque()
        self._wanted = np.zeros_like(self.twists)
        self._expiry = np.zeros(len(robots))
        self._path = [self.poses[:, :2].copy()]

    def command(self, commands: np.ndarray, rows: np.ndarray | list[int] | None = None, after: float = 0.0) -> None:
        """Send (K, 2) v, ω to the robots in `rows` (default: all), `after` seconds from now.

        Commands take effect in the order they were sent. One that is not finite means stop.
        """
        chosen = np.arange(len(self.twists)) if rows is None else np.array(rows, int).reshape(-1)
        twists = np.array(commands, float).reshape(len(chosen), 2)
        twists[~np.isfinite(twists).all(axis=1)] = 0.0
        twists = np.clip(twists, self._lowest[chosen], self._highest[chosen])
        twists[np.abs(twists) < self._dead_band[chosen]] = 0.0
        due = self.now + after + self.scenario.simulation.command_delay
        self._commands.append(_Command(due, chosen, twists * self._gain[chosen]))

    def advance(self, dt: float) -> None:
        """Let `dt` seconds pass, then measure every pose."""
        if not 0 <= dt < math.inf:
            raise ValueError(f"dt must be finite and not negative, not {dt}")
        end = round(self.now + dt, 9)  # whole nanoseconds, as in ROS, so that rounding never builds up
        self._path = [self.poses[:, :2].copy()]
        while self.now < end - INSTANT:
            self._apply_due_commands()
            until = min(end, self.now + SUBSTEP, self._commands[0].due if self._commands else end)
            self._move(until - self.now)
            self._path.append(self.poses[:, :2].copy())
            self.now = until
        self.now = end
        self._sensor.measure(self.now, self.poses)

    def observe(self) -> tuple[np.ndarray, np.ndarray]:
        """Each body's latest delivered pose (B, 3) and when it was measured (B,). NaN until the first arrives."""
        return self._sensor.poses.copy(), self._sensor.stamps.copy()

    def clearance(self) -> np.ndarray:
        """(N,) m from each robot to the nearest body or wall: the least during the last `advance`."""
        return least_clearance(np.array(self._path), self._radii, self.scenario.walls)[: len(self.twists)]

    def _apply_due_commands(self) -> None:
        while self._commands and self._commands[0].due <= self.now + INSTANT:
            command = self._commands.popleft()
            self._wanted[command.rows] = command.twists
            self._expiry[command.rows] = command.due + self._timeout

    def _move(self, dt: float) -> None:
        count = len(self.twists)
        powered = (self.now + dt <= self._expiry + INSTANT) & ~self._stalls.at(self.now)[:count]
        reach = self._accel * dt
        change = np.clip(self._wanted * powered[:, None] - self.twists, -reach, reach)
        self.twists = self.twists + change
        # The mean over the step of a ramp at full acceleration that may end early.
        distance, turn = (dt * (self.twists - change * np.abs(change) / (2 * reach))).T
        poses = self.poses.copy()
        heading = poses[:count, 2] + turn / 2
        poses[:count, 0] += distance * np.cos(heading)
        poses[:count, 1] += distance * np.sin(heading)
        poses[:count, 2] = wrap(poses[:count, 2] + turn)
        self.poses = poses
