"""What the controller says of each robot after a tick."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

#: In the order of their codes in bags. New states go at the end.
STATES = ("waiting", "moving", "giving way", "arrived", "blocked", "stale", "stopped")


@dataclass(frozen=True)
class FleetStatus:
    """One entry per robot, in the scenario's order. Only the entries of driven robots are meaningful."""

    names: tuple[str, ...]
    driven: np.ndarray  # (N,) bool: this controller commands the robot
    state: tuple[str, ...]  # of STATES. waiting: no goal; stopped: emergency stop, or some body is not yet seen
    reason: tuple[str, ...]  # why, in words, when blocked, stale, stopped or giving way; otherwise empty
    barrier_state: np.ndarray  # (N,) z; in the joint formulation, the largest that involves the robot
    clearance: np.ndarray  # (N,) m to the nearest body or wall; inf when none is near
    order: np.ndarray  # (N,) order of the law in use; 0 while the robot is not being regulated
    guarded: np.ndarray  # (N,) bool: the guard altered the command
    margin: np.ndarray  # (N,) m round the body that its possible error and its braking take up
    target: np.ndarray  # (N, 2) the nearby point that the regulator steers for
    goal: np.ndarray  # (N, 3) x, y, yaw; NaN where there is none
    waypoints_left: np.ndarray  # (N,) int
    barrier_labels: tuple[str, ...]  # every barrier state that this controller keeps, such as "r0" or "r0|r1"
    barrier_values: np.ndarray  # one per label
