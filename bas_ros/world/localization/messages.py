"""Poses and maps out of standard ROS messages. They are read by their fields, so any library's messages will do."""

from __future__ import annotations

from typing import Any

from bas_ros.errors import ScenarioError
from bas_ros.world.localization import frames
from bas_ros.world.localization.frames import InvalidPose, Reading
from bas_ros.world.occupancy import OccupancyMap

#: The message types that carry one pose: the names that `pose_type` takes, and their full names.
POSE_TYPES = {
    "Odometry": "nav_msgs/msg/Odometry",
    "PoseStamped": "geometry_msgs/msg/PoseStamped",
    "PoseWithCovarianceStamped": "geometry_msgs/msg/PoseWithCovarianceStamped",
}


def reading_of(message: Any) -> Reading:
    """The pose in a message of any of `POSE_TYPES`."""
    pose = getattr(message.pose, "pose", message.pose)
    twist = message.twist.twist if hasattr(message, "twist") else None
    return Reading(
        frames.seconds_of(message.header.stamp),
        frames.frame_name(message.header.frame_id),
        frames.spatial_of(pose.position, pose.orientation),
        None if twist is None else (twist.linear.x, twist.angular.z),
    )


def map_of(message: Any, shared_frame: str) -> OccupancyMap:
    """The map in an OccupancyGrid. Raises ScenarioError if it is malformed, or is not in `shared_frame`."""
    info = message.info
    frame = frames.frame_name(message.header.frame_id)
    if frame != frames.frame_name(shared_frame):
        raise ScenarioError(f"it is in frame {frame!r}, not the scenario's {frames.frame_name(shared_frame)!r}")
    spatial = frames.spatial_of(info.origin.position, info.origin.orientation)
    try:
        origin = frames.flatten(spatial) if any(spatial[3:]) else (spatial[0], spatial[1], 0.0)
    except InvalidPose:
        raise ScenarioError("its origin is not a finite pose in the plane") from None
    return OccupancyMap.from_grid(message.data, info.width, info.height, info.resolution, origin)
