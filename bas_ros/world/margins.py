"""How much room a robot needs. The controller, `check` and `doctor` all judge goals and doors by these."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from bas_ros.world.scenario import Robot, Uncertainty

GUARD_MARGIN = 0.005  # m that the guard keeps on top of all declared errors
PASSING_SLACK = 0.015  # m on each side, beyond the guard's needs, without which a gap counts as closed

Radius = TypeVar("Radius", float, np.ndarray)


def standing_clearance(radius: Radius, position_error: float) -> Radius:
    """The m round its centre that a robot needs on its goal. Two goals must be further apart than the sum of theirs."""
    return radius + position_error + GUARD_MARGIN


def passing_clearance(radius: Radius, position_error: float) -> Radius:
    """The m from its centre to the walls that a robot needs to get through: half of its narrowest door."""
    return radius + 2 * position_error + GUARD_MARGIN + PASSING_SLACK


def wall_error(robot: Robot, uncertainty: Uncertainty) -> float:
    """The m by which a wall may be nearer than the robot believes. A lidar sees it however wrong the pose is."""
    return min(uncertainty.position, uncertainty.range) if robot.scan_topic else uncertainty.position
