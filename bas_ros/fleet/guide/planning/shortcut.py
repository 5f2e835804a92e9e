"""Pull a lattice path taut, without giving up the room that it had from walls and robots."""

from __future__ import annotations

import numpy as np

from bas_ros.fleet.core.geometry import distance_to
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.wall_index import WallIndex, chord_room

#: A disc, usually a robot, that a path pays `cost` (m of detour) to enter.
TOLL = np.dtype([("centre", "c16"), ("radius", "f8"), ("cost", "f8")], align=True)
GRAZE = 0.015  # m by which the edge between two nodes outside a disc may cut into it
_SLACK = 0.004  # m of room that a short cut may lose


@kernel
def straighten(points: np.ndarray, walls: WallIndex, roomy: float, tolls: np.ndarray) -> np.ndarray:
    """The corners of a path with the same ends. Room from walls beyond `roomy` (m) is not worth keeping."""
    room = np.empty(len(points) - 1)
    for k in range(len(room)):
        room[k] = chord_room(walls, points[k], points[k + 1], roomy)
    avoided = np.empty(len(tolls))  # how near a short cut may come to each toll's centre
    for k in range(len(tolls)):
        limit = tolls[k].radius - GRAZE
        avoided[k] = limit if distance_from_path(points, tolls[k].centre) >= limit else 0.0
    corners, count, first = np.empty_like(points), 1, 0
    corners[0] = points[0]
    while first < len(points) - 1:
        last, stride = first + 1, 1
        while stride and last < len(points) - 1:  # gallop ahead while the chord is clear, then bisect
            trial = min(last + stride, len(points) - 1)
            if _is_clear(points, room, first, trial, walls, tolls, avoided):
                last, stride = trial, stride * 2
            else:
                stride //= 4 if stride > 2 else 2
        corners[count], count, first = points[last], count + 1, last
    return corners[:count]


@kernel
def _is_clear(
    points: np.ndarray,
    room: np.ndarray,
    first: int,
    last: int,
    walls: WallIndex,
    tolls: np.ndarray,
    avoided: np.ndarray,
) -> bool:
    for k in range(len(tolls)):
        if distance_to(points[first], points[last], tolls[k].centre) < avoided[k]:
            return False
    # Each half keeps its own room, so that one narrow door does not excuse hugging the walls far from it.
    middle = (points[first] + points[last]) * 0.5
    for end, begin, stop in ((first, first, (first + last) // 2 + 1), (last, (first + last - 1) // 2, last)):
        least = np.inf
        for k in range(begin, stop):
            least = min(least, room[k])
        if chord_room(walls, points[end], middle, least) < least - _SLACK:
            return False
    return True


@kernel
def distance_from_path(corners: np.ndarray, point: complex) -> float:
    least = np.inf
    for k in range(len(corners) - 1):
        least = min(least, distance_to(corners[k], corners[k + 1], point))
    return least


@kernel
def distances_from_path(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    distances = np.empty(len(points))
    for k in range(len(points)):
        distances[k] = distance_from_path(corners, points[k])
    return distances
