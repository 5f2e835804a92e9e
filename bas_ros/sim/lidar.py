"""Scans as a cheap lidar delivers them: noisy, late, and with beams missing."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
import shapely

from bas_ros.sim.faults import Faults
from bas_ros.sim.rays import cast
from bas_ros.sim.sensor import INSTANT
from bas_ros.world.localization.frames import compose
from bas_ros.world.scenario import Scenario

LEAST_RANGE = 0.05  # m within which a beam reads "too close"
_FULL_TURN = 6.28  # rad from which a field of view has no gap


@dataclass(frozen=True)
class Scan:
    """All beams are measured at one instant. As in REP 117, +inf is no return, −inf too close, and NaN no reading."""

    row: int  # of the robot
    stamp: float  # s
    angles: np.ndarray  # (K,) rad in the sensor's frame
    ranges: np.ndarray  # (K,) m
    hits: np.ndarray  # (H, 2) where the finite ranges end, in the shared frame


class Lidars:
    """One on each robot that has a `scan_topic`. They see walls, unmapped things, bodies and people's legs."""

    def __init__(self, scenario: Scenario, faults: Faults) -> None:
        settings = scenario.simulation
        self._scenario = scenario
        self._faults = faults
        self._random = np.random.default_rng([settings.seed, 1])  # so that a lidar leaves the poses' noise as it was
        self._rows = np.flatnonzero([robot.scan_topic is not None for robot in scenario.robots])
        self._due = np.arange(len(self._rows)) / len(self._rows) / settings.scan_rate  # out of step, as real ones are
        self._under_way: deque[Scan] = deque()
        self._radii = np.array([body.radius for body in scenario.bodies])

        half = min(settings.scan_field, math.tau) / 2
        self._angles = np.linspace(-half, half, settings.scan_beams, endpoint=settings.scan_field < _FULL_TURN)
        capsules = np.vstack([scenario.walls.capsules, settings.unmapped_walls.capsules])
        ends = capsules[:, :4].reshape(-1, 2, 2)
        self._wall_ends = ends @ (1, 1j)
        self._wall_radii = capsules[:, 4]
        low = ends.min(axis=1) - capsules[:, 4:]
        high = ends.max(axis=1) + capsules[:, 4:]
        self._wall_index = shapely.STRtree(shapely.box(*low.T, *high.T))

    def measure(self, now: float, poses: np.ndarray, legs: np.ndarray) -> list[Scan]:
        """Scan from the true `poses` (B, 3), among `legs` (L, 3) x, y, radius. Returns those whose delay is over."""
        settings = self._scenario.simulation
        due = self._due <= now + INSTANT
        self._due[due] += (np.floor((now + INSTANT - self._due[due]) * settings.scan_rate) + 1) / settings.scan_rate
        working = ~self._faults.affected("blind", now) & np.isfinite(poses[:, 0])
        discs = np.vstack([np.column_stack([poses[:, :2], self._radii]), legs])
        for row in self._rows[due & working[self._rows]].tolist():
            self._under_way.append(self._scan(row, now, poses[row], np.delete(discs, row, axis=0)))
        delivered = []
        while self._under_way and self._under_way[0].stamp + settings.scan_delay <= now + INSTANT:
            delivered.append(self._under_way.popleft())
        return delivered

    def _scan(self, row: int, now: float, pose: np.ndarray, discs: np.ndarray) -> Scan:
        robot = self._scenario.robots[row]
        settings = self._scenario.simulation
        x, y, yaw = compose((pose[0], pose[1], pose[2]), robot.scan_mount)
        origin = complex(x, y)
        heading = np.exp(1j * yaw)
        reach = robot.scan_range + settings.range

        near = self._wall_index.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
        ends = (self._wall_ends[near] - origin) / heading
        is_disc = self._wall_radii[near] > 0
        discs = discs[np.hypot(discs[:, 0] - x, discs[:, 1] - y) < reach + discs[:, 2]]
        centres = np.concatenate([ends[is_disc, 0], (discs[:, :2] @ (1, 1j) - origin) / heading])
        radii = np.concatenate([self._wall_radii[near][is_disc], discs[:, 2]])
        ranges = cast(self._angles, ends[~is_disc], centres, radii)

        ranges += self._random.uniform(-settings.range, settings.range, len(ranges))
        ranges[ranges > robot.scan_range] = np.inf
        ranges[ranges < LEAST_RANGE] = -np.inf
        ranges[self._random.random(len(ranges)) < settings.scan_loss] = np.nan
        ranges = ranges.astype(np.float32).astype(float)  # the precision of a LaserScan
        hit = np.isfinite(ranges)
        hits = origin + heading * ranges[hit] * np.exp(1j * self._angles[hit])
        return Scan(row, now, self._angles, ranges, np.column_stack([hits.real, hits.imag]))
