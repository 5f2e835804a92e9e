"""Poses, maps and seen things out of standard ROS messages, read by their fields, so that any library's will do."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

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

#: What the lidars have found that is on no map: one row for each thing. The velocity of one that stays put is NaN.
SEEN_TOPIC = "/seen_things"
SEEN_COLUMNS = ("x", "y", "radius", "vx", "vy")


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


def signed_table_of(message: Any, columns: int) -> tuple[str, np.ndarray] | None:
    """The sender and the rows of a Float64MultiArray whose first axis is named for its sender, if it is one."""
    axes = message.layout.dim
    if len(axes) != 2 or len(message.data) != axes[0].size * columns:
        return None
    return axes[0].label, np.array(message.data).reshape(-1, columns)


def split_seen_things(tables: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The (K, 3) things that stay and the (K, 5) that move, in some tables of `SEEN_COLUMNS`."""
    table = np.vstack([np.zeros((0, len(SEEN_COLUMNS))), *tables])
    table = table[np.isfinite(table[:, :3]).all(axis=1)]
    moves = np.isfinite(table[:, 3:]).all(axis=1)
    return table[~moves, :3], table[moves]
