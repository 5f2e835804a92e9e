"""Transform a body's poses to the fleet's shared frame, or say why that cannot be done."""

from __future__ import annotations

import math
from collections.abc import Callable

from bas_ros.world.localization import frames
from bas_ros.world.localization.frames import InvalidPose, Pose3D, Reading
from bas_ros.world.localization.map_to_odom import Correction
from bas_ros.world.localization.tf_tree import Chain, TransformTree
from bas_ros.world.scenario import Body, Pose, Scenario

GLOBAL_TF = "/tf"

_LOCALISER_TIMEOUT = 3.0  # s by which a link of TF may lag the pose it places; localisers send one with each scan
_AT_ZERO = 0.02  # m from its frame's origin within which odometry may just have restarted
_LEAP = 0.2  # m, beyond what its speed explains, from which it must have come to get there


class PoseTransformer:
    """For one body. The first of these that applies is used:

    1. its `correction_topic`;
    2. its `pose_origin`;
    3. nothing, if the pose is in the shared frame already;
    4. TF: the namespace's own tree, then the global one.

    `tree_of` gives the tree of a TF topic. It is called only when TF is needed.
    """

    def __init__(self, body: Body, scenario: Scenario, tree_of: Callable[[str], TransformTree]) -> None:
        self._body, self._scenario, self._tree_of = body, scenario, tree_of
        self._shared = frames.frame_name(scenario.frame)
        self._alone = len(scenario.bodies) == 1
        self._to_axle = frames.invert(body.pose_offset) if any(body.pose_offset) else None
        self._shares_tree = body.pose_type == "tf" and any(
            other is not body and other.pose_type == "tf" and other.topic(other.pose_topic) == self.topic
            for other in scenario.bodies
        )
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget every pose and correction, as when the clock has gone back."""
        self._odometry: tuple[float, Pose] | None = None  # the last stamp and pose
        self._set_origin(self._body.pose_origin)

    @property
    def topic(self) -> str:
        return self._body.topic(self._body.pose_topic)

    def to_shared_frame(self, reading: Reading) -> Pose:
        """The pose of the middle of the body's axle. Raises InvalidPose."""
        if self._body.pose_origin or self._correction:
            pose = frames.flatten(reading.spatial)
            pose = frames.compose(self._own_frame(reading, pose), pose)
        elif reading.frame != self._shared:
            pose = frames.flatten(frames.compose_spatial(self._by_tf(reading), frames.normalise(reading.spatial)))
        elif frames.is_anonymous(self._shared) and not self._alone:
            raise InvalidPose(self._no_transform(reading.frame))
        else:
            pose = frames.flatten(reading.spatial)
        return frames.compose(pose, self._to_axle) if self._to_axle else pose

    place = to_shared_frame

    def correct(self, reading: Reading) -> None:
        """Take a pose from the body's `correction_topic`. Raises InvalidPose."""
        if reading.frame != self._shared:
            raise InvalidPose(f"its corrections are in frame {reading.frame!r}, not the scenario's {self._shared!r}")
        if self._correction:
            self._correction.correct(reading.stamp, frames.flatten(reading.spatial))

    def read_tf(self) -> Reading:
        """The latest pose of a body whose `pose_type` is tf, to give to `to_shared_frame`. Raises InvalidPose."""
        tree, base = self._tree_of(self.topic), frames.frame_name(self._body.base_frame)
        root, has_own_origin = tree.root(base), self._body.pose_origin or self._correction
        if root == base:
            raise InvalidPose(f"{self.topic} has no transform to {base!r}; check its pose_topic and base_frame")
        chain = tree.look_up(root if has_own_origin else self._shared, base)
        if chain is None or chain.stamp == math.inf:
            raise InvalidPose(
                f"on {self.topic}, {base!r} leads to {root!r} with no live link to the shared frame {self._shared!r}; "
                "start its localiser and give that an initial pose, or set pose_origin"
            )
        if self._shares_tree and not has_own_origin and (anonymous := list(filter(frames.is_anonymous, chain.frames))):
            raise InvalidPose(self._no_transform(anonymous[0]))
        _check_alive(chain, chain.corrected_at, chain.stamp)
        by_wheels = any(map(frames.is_odometry_frame, chain.frames))
        return Reading(chain.stamp, chain.frames[-1], chain.spatial, by_wheels=by_wheels)

    def _set_origin(self, origin: Pose | None) -> None:
        body, self._origin = self._body, origin
        self._correction = Correction(body.topic(body.correction_topic), origin) if body.correction_topic else None

    def _own_frame(self, reading: Reading, pose: Pose) -> Pose:
        if frames.is_odometry_frame(reading.frame):
            if self._has_restarted(reading.stamp, pose):
                self._set_origin(None)
            self._odometry = reading.stamp, pose
        if self._correction:
            return self._correction.origin(reading.stamp, pose)
        if self._origin is None:
            raise InvalidPose(
                "its odometry restarted from zero, so its pose_origin is void; set that again and restart"
            )
        return self._origin

    def _has_restarted(self, stamp: float, pose: Pose) -> bool:
        if self._odometry is None or math.hypot(pose[0], pose[1]) > _AT_ZERO:
            return False
        then, (x, y, _) = self._odometry
        driven_for = min(abs(stamp - then), self._scenario.uncertainty.pose_timeout)
        return math.hypot(x, y) > _LEAP + self._body.max_speed * driven_for

    def _by_tf(self, reading: Reading) -> Pose3D:
        topics = [self._body.topic("tf")]
        if self._alone or not frames.is_anonymous(reading.frame):  # the global tree's `odom` could be anyone's
            topics.append(GLOBAL_TF)
        if self._alone or not frames.is_anonymous(self._shared):
            for topic in topics:
                if chain := self._tree_of(topic).look_up(self._shared, reading.frame):
                    _check_alive(chain, min(chain.stamp, chain.corrected_at), reading.stamp)
                    return chain.spatial
        raise InvalidPose(self._no_transform(reading.frame))

    def _no_transform(self, frame: str) -> str:
        fix = "give it a pose_origin or a correction_topic, or use motion capture or TF"
        if not frame:
            return f"its poses have an empty frame_id ''; set it to {self._shared!r} if they are in that, or else {fix}"
        if frames.is_anonymous(frame):
            return f"its poses are in {frame!r}, a frame that starts wherever each robot was switched on; {fix}"
        return (
            f"its poses are in frame {frame!r}, and nothing places that in the shared frame {self._shared!r}; "
            f"if all poses share it, make it the scenario's frame, or else {fix}"
        )


def _check_alive(chain: Chain, sent: float, needed: float) -> None:
    if needed - sent > _LOCALISER_TIMEOUT:
        raise InvalidPose(
            f"TF from {chain.frames[-1]!r} to {chain.frames[0]!r} lags by {needed - sent:.1f} s; check its localiser"
        )
