"""Arithmetic on poses, in the plane and in space. Messages are read by their fields, so any library's will do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bas_ros.errors import GoalRefused
from bas_ros.world.angles import wrap, yaw_quaternion
from bas_ros.world.scenario import Point, Pose

Pose3D = tuple[float, ...]  # x, y, z, then the quaternion's x, y, z, w
IDENTITY: Pose3D = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)

_NORM_SLACK = 0.1  # in a quaternion's length: allows one typed by hand, such as z 0.7 and w 0.7
_STEEPEST = math.radians(45)  # of tilt; no wheeled robot works beyond it, and a tracker with y up shows 90°


class InvalidPose(Exception):
    """A pose cannot be transformed to the shared frame. The message says why, and what to do."""


@dataclass(slots=True)
class Reading:
    """A pose as its source gave it."""

    stamp: float  # s
    frame: str
    spatial: Pose3D
    twist: tuple[float, float] | None = None  # v and ω, where the source gives them
    by_wheels: bool = False  # TF puts it together from odometry, which repeats whenever the wheels are still


def compose(outer: Pose, inner: Pose) -> Pose:
    """Where `inner` lies, given in a frame that lies at `outer`."""
    x, y, yaw = outer
    cos = math.cos(yaw)
    sin = math.sin(yaw)
    return x + cos * inner[0] - sin * inner[1], y + sin * inner[0] + cos * inner[1], wrap(yaw + inner[2])


def invert(pose: Pose) -> Pose:
    x, y, yaw = pose
    cos = math.cos(yaw)
    sin = math.sin(yaw)
    return -cos * x - sin * y, sin * x - cos * y, -yaw


def compose_spatial(outer: Pose3D, inner: Pose3D) -> Pose3D:
    """As `compose`, for unit quaternions."""
    px, py, pz, x, y, z, w = outer
    vx, vy, vz, a, b, c, d = inner
    tx = 2 * (y * vz - z * vy)
    ty = 2 * (z * vx - x * vz)
    tz = 2 * (x * vy - y * vx)
    return (
        px + vx + w * tx + y * tz - z * ty,
        py + vy + w * ty + z * tx - x * tz,
        pz + vz + w * tz + x * ty - y * tx,
        w * a + x * d + y * c - z * b,
        w * b - x * c + y * d + z * a,
        w * c + x * b - y * a + z * d,
        w * d - x * a - y * b - z * c,
    )


def invert_spatial(spatial: Pose3D) -> Pose3D:
    px, py, pz, x, y, z, w = spatial
    return compose_spatial((0.0, 0.0, 0.0, -x, -y, -z, w), (-px, -py, -pz, 0.0, 0.0, 0.0, 1.0))


def normalise(spatial: Pose3D) -> Pose3D:
    """With a unit quaternion. Raises InvalidPose for what trackers send when they have lost a body."""
    px, py, pz, x, y, z, w = spatial
    norm = math.hypot(x, y, z, w)
    if not math.isfinite(px + py + pz + norm):
        raise InvalidPose("its pose holds NaN or infinity; check that the tracker sees it")
    if abs(norm - 1) > _NORM_SLACK:
        raise InvalidPose(f"its quaternion has length {norm:.2f}, not 1; check that the tracker sees it")
    return px, py, pz, x / norm, y / norm, z / norm, w / norm


def flatten(spatial: Pose3D) -> Pose:
    """Seen from above. Raises InvalidPose if it is invalid, or too tilted to have a heading."""
    px, py, _, x, y, z, w = normalise(spatial)
    upright = 1 - 2 * (x * x + y * y)
    if upright < math.cos(_STEEPEST):
        tilt = math.degrees(math.acos(max(upright, -1.0)))
        raise InvalidPose(f"its pose is tilted by {tilt:.1f}°; set the tracker, and the body in it, to have z up")
    return px, py, math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def lift(pose: Sequence[float]) -> Pose3D:
    """x, y and yaw as a pose in space: the inverse of `flatten`."""
    return pose[0], pose[1], 0.0, *yaw_quaternion(pose[2])


def spatial_of(point: Any, quaternion: Any) -> Pose3D:
    return point.x, point.y, point.z, quaternion.x, quaternion.y, quaternion.z, quaternion.w


def seconds_of(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / 1e9


def frame_name(frame_id: str) -> str:
    """Without the leading slash that ROS 1 allowed, and that tf2 drops."""
    return frame_id.removeprefix("/")


def is_odometry_frame(frame: str) -> bool:
    """Whether it is named as one that starts wherever a robot is switched on: `odom`, `r0/odom`, `r0_odom`."""
    return "odom" in frame.rpartition("/")[2].lower()


def is_anonymous(frame: str) -> bool:
    """Whether it is an odometry frame whose name does not say whose it is."""
    return "/" not in frame and frame.lower().startswith("odom")


def goal_of(message: Any, shared_frame: str) -> Point | Pose:
    """The goal in a PoseStamped. A quaternion of zeros leaves the final heading free. Raises GoalRefused."""
    frame = frame_name(message.header.frame_id)
    spatial = spatial_of(message.pose.position, message.pose.orientation)
    if frame not in ("", frame_name(shared_frame)):
        raise GoalRefused(f"the goal is in frame {frame!r}; send it in {shared_frame!r} (in RViz, the Fixed Frame)")
    if not any(spatial[3:]):
        return spatial[0], spatial[1]
    try:
        return flatten(spatial)
    except InvalidPose:
        raise GoalRefused("the goal must be finite, and its quaternion a unit turn about z or all zeros") from None
