"""Poses as a tracker delivers them: noisy, late, and not always."""

from __future__ import annotations

from collections import deque

import numpy as np

from bas_ros.sim.faults import Faults
from bas_ros.world.angles import wrap
from bas_ros.world.scenario import Scenario

INSTANT = 1e-8  # s: times nearer than this are the same time, whatever rounding did to them


class PoseSensor:
    """`poses` (B, 3) and `stamps` (B,) hold each body's latest delivered measurement, or NaN."""

    def __init__(self, scenario: Scenario, faults: Faults, random: np.random.Generator) -> None:
        self.poses = np.full((len(scenario.bodies), 3), np.nan)
        self.stamps = np.full(len(scenario.bodies), np.nan)
        self._settings = scenario.simulation
        self._random = random
        self._faults = faults
        self._under_way: deque[tuple[float, np.ndarray]] = deque()

    def measure(self, now: float, poses: np.ndarray) -> None:
        """Take the true `poses` (B, 3) at `now`, and deliver the measurements whose delay is over."""
        self._under_way.append((now, poses + self._error()))
        while self._under_way and self._under_way[0][0] + self._settings.pose_delay <= now + INSTANT:
            stamp, measured = self._under_way.popleft()
            heard = self._random.random(len(poses)) >= self._settings.pose_loss
            heard &= ~self._faults.affected("silence", now) & np.isfinite(measured[:, 0])
            measured[:, 2] = wrap(measured[:, 2])
            self.poses[heard] = measured[heard]
            self.stamps[heard] = stamp

    def _error(self) -> np.ndarray:
        """(B, 3), uniform over the disc and the angles that the bounds allow."""
        area, bearing, yaw = self._random.random((3, len(self.poses)))
        offset = self._settings.position * np.sqrt(area) * np.exp(2j * np.pi * bearing)
        return np.column_stack([offset.real, offset.imag, self._settings.yaw * (2 * yaw - 1)])
