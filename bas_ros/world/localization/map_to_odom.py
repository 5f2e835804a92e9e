"""A slow localiser on top of odometry: each of its poses says where the odometry's frame lies."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque

from bas_ros.world.localization.frames import InvalidPose, compose, invert, wrap
from bas_ros.world.scenario import Pose

_MEMORY = 10.0  # s of odometry kept, for a correction that was long in the making
_STAMP_SLACK = 0.1  # s by which a correction may predate all the odometry that is kept
_LONGEST_RUN = 2.0  # m from the last correction; AMCL sends one every 0.25 m, so by then it has died
_FIX = "call AMCL's request_nomotion_update service, or give it an initial pose"


class Correction:
    """`origin` serves until the first correction comes on `topic`."""

    def __init__(self, topic: str, origin: Pose | None) -> None:
        self._topic, self._origin = topic, origin
        self._odometry: deque[tuple[float, Pose]] = deque()
        self._pending: tuple[float, Pose] | None = None
        self._corrected_at: Pose | None = None  # the odometry's pose then

    def correct(self, stamp: float, pose: Pose) -> None:
        """Take the localiser's `pose`. It is applied once the odometry has reached its `stamp`."""
        self._apply_pending()
        self._pending = stamp, pose

    def origin(self, stamp: float, odometry: Pose) -> Pose:
        """Take a pose of the odometry, and say where its frame now lies. Raises InvalidPose."""
        history = self._odometry
        if not history or stamp > history[-1][0]:
            history.append((stamp, odometry))
        while history[0][0] < stamp - _MEMORY:
            history.popleft()
        self._apply_pending()
        if self._origin is None:
            raise InvalidPose(f"no correction on {self._topic} matches its odometry in time yet; {_FIX}")
        self._corrected_at = self._corrected_at or odometry
        if math.dist(odometry[:2], self._corrected_at[:2]) > _LONGEST_RUN:
            raise InvalidPose(f"it has gone {_LONGEST_RUN:g} m with no correction on {self._topic}; {_FIX}")
        return self._origin

    def _apply_pending(self) -> None:
        if self._pending is None or not self._odometry or self._pending[0] > self._odometry[-1][0]:
            return
        (stamp, pose), self._pending = self._pending, None
        if stamp >= self._odometry[0][0] - _STAMP_SLACK:
            self._corrected_at = self._odometry_at(stamp)
            self._origin = compose(pose, invert(self._corrected_at))

    def _odometry_at(self, stamp: float) -> Pose:
        index = bisect_left(self._odometry, stamp, key=lambda sample: sample[0])
        if index == 0:
            return self._odometry[0][1]
        (start, (x0, y0, yaw0)), (end, (x1, y1, yaw1)) = self._odometry[index - 1], self._odometry[index]
        share = (stamp - start) / (end - start)
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0), yaw0 + share * wrap(yaw1 - yaw0)
