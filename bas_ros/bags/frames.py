"""Poses from messages, and the frames that TF chains them through."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bas_ros.world.scenario import Pose

_UNIT = 0.1  # how far from 1 a quaternion's squared length may be


@dataclass(frozen=True)
class Link:
    """Where a frame lies in its parent."""

    parent: str
    pose: Pose
    static: bool


def planar(position: Any, turn: Any) -> Pose | None:
    """None for the zero or NaN that a tracker sends when it has lost its body."""
    x, y, z, w = turn.x, turn.y, turn.z, turn.w
    if not (abs(x * x + y * y + z * z + w * w - 1) < _UNIT and math.isfinite(position.x + position.y)):
        return None
    return position.x, position.y, math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def pose_of(message: Any) -> Pose | None:
    """Of an Odometry, PoseStamped or PoseWithCovarianceStamped."""
    pose = getattr(message.pose, "pose", message.pose)
    return planar(pose.position, pose.orientation)


def compose(outer: Sequence[float], inner: Sequence[float]) -> Pose:
    cos, sin = math.cos(outer[2]), math.sin(outer[2])
    return outer[0] + cos * inner[0] - sin * inner[1], outer[1] + sin * inner[0] + cos * inner[1], outer[2] + inner[2]


def invert(pose: Sequence[float]) -> Pose:
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))


class Tree:
    """The latest transforms of one TF topic and its static twin."""

    def __init__(self) -> None:
        self.links: dict[str, Link] = {}

    def add(self, transform: Any, static: bool) -> str | None:
        pose = planar(transform.transform.translation, transform.transform.rotation)
        if pose is None:
            return None
        child: str = transform.child_frame_id.lstrip("/")
        self.links[child] = Link(transform.header.frame_id.lstrip("/"), pose, static)
        return child

    def climb(self, frame: str) -> Iterator[tuple[str, Link]]:
        for _ in self.links:
            if frame not in self.links:
                return
            yield frame, (link := self.links[frame])
            frame = link.parent

    def moves_with(self, frame: str) -> str | None:
        return next((child for child, link in self.climb(frame) if not link.static), None)

    def locate(self, frame: str, within: str | None = None) -> tuple[str, Pose]:
        pose, top = (0.0, 0.0, 0.0), frame
        for child, link in self.climb(frame):
            if child == within:
                break
            pose, top = compose(link.pose, pose), link.parent
        return top, pose
