"""Robots that patrol never arrive. They are judged by the laps that they truly drive."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.world.scenario import Robot, Scenario

REACH = 0.4  # m within which a stop is visited: more than the controller takes, since a trace has gaps between samples


def patrols(robot: Robot) -> bool:
    return robot.loop and bool(robot.waypoints) and robot.present


class Laps:
    """Follows each patrolling robot through its waypoints and goal, in order."""

    def __init__(self, scenario: Scenario) -> None:
        self._reach = REACH + 2 * scenario.uncertainty.position
        self._stops = {
            row: [*robot.waypoints, robot.goal[:2]]
            for row, robot in enumerate(scenario.robots)
            if robot.goal and patrols(robot)
        }
        self._visits = dict.fromkeys(self._stops, 0)

    def add(self, poses: np.ndarray) -> None:
        """Take the poses (B, 3) of the next moment."""
        for row, stops in self._stops.items():
            self._visits[row] += math.dist(poses[row, :2], stops[self._visits[row] % len(stops)]) <= self._reach

    @property
    def driven(self) -> dict[int, int]:
        """Whole laps, by the robot's row."""
        return {row: visits // len(self._stops[row]) for row, visits in self._visits.items()}
