"""Where a body's own frame lies in the shared one: by its `pose_origin`, and then by a slow localiser, if any."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from enum import Enum
from typing import NamedTuple

from bas_ros.world.angles import wrap
from bas_ros.world.localization.frames import InvalidPose, Pose3D, compose, invert
from bas_ros.world.localization.odometry import Odometer, is_at_zero
from bas_ros.world.scenario import Body, Pose, Uncertainty

_MEMORY = 10.0  # s of odometry kept, for a correction that was long in the making
_STAMP_SLACK = 0.1  # s by which a correction may predate all the odometry that is kept
_LONGEST_RUN = 2.0  # m of path from the last correction; AMCL sends one every 0.25 m, so by then it has died
_FIX = "call AMCL's request_nomotion_update service, or give it an initial pose"


class OriginState(str, Enum):
    """What has become of the scenario's `pose_origin`."""

    VALID = "valid"
    SUPERSEDED = "superseded"  # by a correction
    VOID = "void"  # the odometry was reset


class _Sample(NamedTuple):
    stamp: float  # s
    pose: Pose  # by odometry
    path: float  # m on the odometer


class _Placement(NamedTuple):
    pose: Pose  # in the body's own frame
    origin: Pose
    state: OriginState


class MapToOdom:
    """`origin` serves until the odometry is reset, or a correction comes.

    With `simulated`, odometry that is reset just as the clock goes back means that the whole world was reset.
    """

    def __init__(self, body: Body, origin: Pose | None, uncertainty: Uncertainty, simulated: bool) -> None:
        self._topic = body.correction_topic and body.topic(body.correction_topic)
        self._first_origin = origin
        self._origin = origin
        self._simulated = simulated
        self._odometer = Odometer(body, uncertainty)
        self._history: deque[_Sample] = deque()
        self._pending: tuple[float, Pose] | None = None
        self._last_stamp = -math.inf  # of the last correction taken
        self._last_pose: Pose | None = None
        self._corrected_at = 0.0  # m on the odometer
        self._pose: Pose = (0.0, 0.0, 0.0)  # the last in its own frame
        self._before_reset: _Placement | None = None
        self._roll = 2 * body.max_speed * uncertainty.pose_timeout  # m it may go until it is stale, and then braking
        self._just_stepped = False
        self._recalled = False
        self.state = OriginState.VALID

    def recall(self, state: OriginState) -> None:
        """Before the first pose, take up what an earlier run knew of the same `pose_origin`."""
        self.state = state
        self._recalled = state is not OriginState.VALID

    def clock_stepped(self) -> None:
        """Drop what is dated. Where the frame lies, and how far the body has run since that was learnt, stay."""
        self._odometer.clock_stepped()
        self._history.clear()
        self._pending = None
        self._last_stamp = -math.inf
        self._just_stepped = True

    def correct(self, stamp: float, pose: Pose) -> None:
        """Take the localiser's `pose`. It is applied once the odometry has reached its `stamp`."""
        self._apply_pending()
        if stamp > self._last_stamp:
            self._pending = stamp, pose

    def origin(self, stamp: float, pose: Pose, is_odometry: bool) -> Pose:
        """Take a pose in the body's own frame, and say where that frame now lies. Raises InvalidPose."""
        if self._recalled:
            self._recalled = False
            if self.state is OriginState.SUPERSEDED and is_at_zero(pose):  # switched on anew, as on its mark
                self.state = OriginState.VALID
            else:
                self._origin = None
        if self._odometer.advance(stamp, pose):
            self._on_leap(stamp, pose, is_odometry)
        self._pose = pose
        self._just_stepped = False
        if self._topic:
            self._remember(_Sample(stamp, pose, self._odometer.path))
            self._apply_pending()
            if self._origin is None:
                raise InvalidPose(f"no correction on {self._topic} matches its odometry in time yet; {_FIX}")
            if self._odometer.path - self._corrected_at > _LONGEST_RUN:
                raise InvalidPose(f"it has gone {_LONGEST_RUN:g} m with no correction on {self._topic}; {_FIX}")
        if self._origin is None:
            fix = "set that to where the odometry now starts, and restart the controller"
            raise InvalidPose(f"its odometry restarted, so its pose_origin is void; {fix}")
        return self._origin

    def _on_leap(self, stamp: float, pose: Pose, is_odometry: bool) -> None:
        """What has restarted goes on from there. So a leap back to where it was shows that it only faltered."""
        before = self._before_reset
        if before and not is_at_zero(pose) and math.dist(pose[:2], before.pose[:2]) <= self._roll:
            self._history.clear()
            self._before_reset = None
            self._origin = before.origin
            self.state = before.state
        elif is_odometry or is_at_zero(pose):  # in any other frame, a leap may be that of a body that is carried
            self._on_reset(stamp)

    def _on_reset(self, stamp: float) -> None:
        self._history.clear()
        self._last_pose = None
        self._last_stamp = stamp  # a correction from before the reset belongs to the old odometry
        if self._pending and self._pending[0] < stamp:
            self._pending = None
        if self._simulated and self._just_stepped and self.state is not OriginState.VOID:
            self._origin = self._first_origin
            self._corrected_at = self._odometer.path
            self.state = OriginState.VALID
        else:
            if self._origin is not None:
                self._before_reset = _Placement(self._pose, self._origin, self.state)
            self._origin = None
            self.state = OriginState.VOID

    def _remember(self, sample: _Sample) -> None:
        history = self._history
        if not history or sample.stamp > history[-1].stamp:
            history.append(sample)
        while history[0].stamp < sample.stamp - _MEMORY:
            history.popleft()

    def _apply_pending(self) -> None:
        if self._pending is None or not self._history or self._pending[0] > self._history[-1].stamp:
            return
        stamp, pose = self._pending
        self._pending = None
        if stamp < self._history[0].stamp - _STAMP_SLACK:
            return
        odometry = self._odometry_at(stamp)
        if pose == self._last_pose and odometry.path > self._corrected_at:  # the localiser has frozen
            return
        self._last_stamp = stamp
        self._last_pose = pose
        self._before_reset = None
        self._corrected_at = odometry.path
        self._origin = compose(pose, invert(odometry.pose))
        if self.state is OriginState.VALID:
            self.state = OriginState.SUPERSEDED

    def _odometry_at(self, stamp: float) -> _Sample:
        index = bisect_left(self._history, stamp, key=lambda sample: sample.stamp)
        if index == 0:
            return self._history[0]
        before = self._history[index - 1]
        after = self._history[index]
        x0, y0, yaw0 = before.pose
        x1, y1, yaw1 = after.pose
        share = (stamp - before.stamp) / (after.stamp - before.stamp)
        pose = x0 + share * (x1 - x0), y0 + share * (y1 - y0), yaw0 + share * wrap(yaw1 - yaw0)
        return _Sample(stamp, pose, before.path + share * (after.path - before.path))


class TfMapToOdom:
    """Where TF says that an odometry frame lies. That is void once the odometry restarts, until TF says otherwise."""

    def __init__(self, body: Body, uncertainty: Uncertainty, simulated: bool) -> None:
        self._odometer = Odometer(body, uncertainty)
        self._simulated = simulated
        self._just_stepped = False
        self._last: Pose3D | None = None
        self._void: Pose3D | None = None

    def clock_stepped(self) -> None:
        self._odometer.clock_stepped()
        self._just_stepped = True

    def check(self, stamp: float, odometry: Pose, origin: Pose3D) -> None:
        """Raises InvalidPose."""
        restarted = self._odometer.advance(stamp, odometry) and is_at_zero(odometry)
        if restarted and not (self._simulated and self._just_stepped):
            self._void = self._last
        self._just_stepped = False
        self._last = origin
        if origin == self._void:
            fix = "give its localiser an initial pose, or publish the transform anew"
            raise InvalidPose(f"its odometry restarted, and TF still places that where it was before; {fix}")
        self._void = None
