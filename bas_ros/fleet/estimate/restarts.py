"""Know a restarted pose by where it lands.

After odometry or a localiser restarts, the pose is wrong by a fixed offset and still follows every command, so no
probe can tell it from a robot that was carried. But it always lands on the same spot: the zero of its frame, or the
first pose that it gave.
"""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.records import Bodies, Body, Params
from bas_ros.fleet.records.guard import LEFT
from bas_ros.fleet.tuning.estimate import CORRECTION_DISTANCE, JUMP_DISTANCE, SURE_MOVE, SURE_TURN
from bas_ros.world.angles import wrap
from bas_ros.world.localization.frames import compose, invert
from bas_ros.world.scenario import Pose, Scenario

_ZERO = (0.0, 0.0, 0.0)


class Restarts:
    def __init__(self, scenario: Scenario, params: Params) -> None:
        self._settings = scenario.bodies
        self._robots = len(scenario.robots)
        self._params = params
        self._known = np.zeros(len(scenario.bodies), bool)
        self._first: dict[int, Pose] = {}

    def note_first_poses(self, bodies: Bodies) -> list[int]:
        """Return the rows whose first pose looks like a message that nobody filled in: all zeros, far from `start`."""
        unfilled = []
        for row in np.flatnonzero(bodies.seen & ~self._known).tolist():
            body = bodies[row]
            start = self._settings[row].start
            pose = (body.measured.real, body.measured.imag, body.measured_yaw)
            self._known[row] = True
            if row < self._robots:
                self._first[row] = pose
            if pose == _ZERO and body.present and start and math.hypot(*start[:2]) > CORRECTION_DISTANCE:
                unfilled.append(row)
        return unfilled

    def forget_first_poses(self) -> None:
        """A simulator that restarts turns the clock back, and truly puts the robots where they began."""
        self._first.clear()

    def has_no_localiser(self, row: int) -> bool:
        """Whether the body has bare odometry, which makes no corrections."""
        return bool(self._settings[row].pose_origin) and not self._settings[row].correction_topic

    def is_at_zero(self, row: int, body: Body, interval: float) -> bool:
        """Whether the latest pose is where a restart within the last `interval` s would have put it."""
        settings = self._settings[row]
        params = self._params
        zeros = [_ZERO, compose(settings.pose_origin or _ZERO, invert(settings.pose_offset))]
        if row in self._first:
            zeros.append(self._first[row])
        moving_for = min(interval, params.pose_timeout)
        speed = body.speed_bound[:LEFT].max() if body.driven else body.max_speed
        turn_rate = body.speed_bound[LEFT:].max() if body.driven else 0.0
        near = min(2 * params.position_error, JUMP_DISTANCE) + SURE_MOVE + speed * moving_for
        aligned = 2 * params.yaw_error + SURE_TURN + turn_rate * moving_for
        return any(
            abs(body.measured - complex(x, y)) < near and abs(wrap(body.measured_yaw - yaw)) < aligned
            for x, y, yaw in zeros
        )
