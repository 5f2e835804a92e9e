"""Points, poses and the shapes of obstacles, in m and rad."""

from __future__ import annotations

from dataclasses import dataclass

Point = tuple[float, float]
Pose = tuple[float, float, float]  # x, y, yaw


@dataclass(frozen=True)
class Disc:
    center: Point
    radius: float


@dataclass(frozen=True)
class Polygon:
    vertices: tuple[Point, ...]  # counter-clockwise, not closed
