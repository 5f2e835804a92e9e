"""Planar poses and times, written into ROS messages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose, PoseStamped, PoseWithCovarianceStamped, Transform, TransformStamped
from nav_msgs.msg import Odometry

from bas_ros.world.angles import yaw_quaternion

Stamped = TypeVar("Stamped", bound=Odometry | PoseStamped | PoseWithCovarianceStamped | TransformStamped)


def time_message(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def stamped_message(kind: type[Stamped], frame: str, child: str = "") -> Stamped:
    """An empty pose in `frame`, for `fill`. `child` is the body's own frame, for the types that name it."""
    message = kind()
    message.header.frame_id = frame
    if isinstance(message, Odometry | TransformStamped):
        message.child_frame_id = child
    return message


def fill(message: Stamped, pose: Sequence[float], stamp: float) -> Stamped:
    """Write x, y, yaw and a time in s. Messages are reused, since making one costs more than sending it."""
    if isinstance(message, TransformStamped):
        set_pose(message.transform, pose)
    else:
        set_pose(message.pose if isinstance(message, PoseStamped) else message.pose.pose, pose)
    message.header.stamp = time_message(stamp)
    return message


def set_pose(field: Pose | Transform, pose: Sequence[float]) -> None:
    """Write x, y and yaw, and leave the height."""
    place = field.translation if isinstance(field, Transform) else field.position
    turn = field.rotation if isinstance(field, Transform) else field.orientation
    place.x = float(pose[0])
    place.y = float(pose[1])
    turn.x, turn.y, turn.z, turn.w = yaw_quaternion(pose[2])
