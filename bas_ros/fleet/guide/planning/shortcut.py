"""Pull a lattice path taut, without giving up the room that it had from walls and robots."""

from __future__ import annotations

import numpy as np

from bas_ros.fleet.core.geometry import distance_to
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, point, real
from bas_ros.fleet.core.wall_index import WallIndex, segment_clearance

GRAZE = 0.015  # m by which the edge between two nodes outside a disc may cut into it
_SLACK = 0.004  # m of room that a short cut may lose


class Penalty(Record):
    """A disc, usually a robot, that a path pays to enter."""

    centre = point()
    radius = real()
    cost = real()  # m of detour


class Penalties(Penalty, Table[Penalty]): ...


@kernel
def shortcut(points: np.ndarray, walls: WallIndex, roomy: float, penalties: Penalties) -> np.ndarray:
    """The vertices of a path with the same ends. Room from walls beyond `roomy` (m) is not worth keeping."""
    clearance = np.empty(len(points) - 1)
    for k in range(len(clearance)):
        clearance[k] = segment_clearance(walls, points[k], points[k + 1], roomy)
    avoided = np.empty(len(penalties))  # how near a short cut may come to each penalty's centre
    for k in range(len(penalties)):
        limit = penalties[k].radius - GRAZE
        avoided[k] = limit if distance_from_path(points, penalties[k].centre) >= limit else 0.0
    vertices = np.empty_like(points)
    count = 1
    first = 0
    vertices[0] = points[0]
    while first < len(points) - 1:
        last = first + 1
        stride = 1
        while stride and last < len(points) - 1:  # gallop ahead while the chord is clear, then bisect
            trial = min(last + stride, len(points) - 1)
            if _is_clear(points, clearance, first, trial, walls, penalties, avoided):
                last = trial
                stride = stride * 2
            else:
                stride //= 4 if stride > 2 else 2
        vertices[count] = points[last]
        count = count + 1
        first = last
    return vertices[:count]


@kernel
def _is_clear(
    points: np.ndarray,
    clearance: np.ndarray,
    first: int,
    last: int,
    walls: WallIndex,
    penalties: Penalties,
    avoided: np.ndarray,
) -> bool:
    for k in range(len(penalties)):
        if distance_to(points[first], points[last], penalties[k].centre) < avoided[k]:
            return False
    # Each half keeps its own room, so that one narrow door does not excuse hugging the walls far from it.
    middle = (points[first] + points[last]) * 0.5
    for end, begin, stop in ((first, first, (first + last) // 2 + 1), (last, (first + last - 1) // 2, last)):
        least = np.inf
        for k in range(begin, stop):
            least = min(least, clearance[k])
        if segment_clearance(walls, points[end], middle, least) < least - _SLACK:
            return False
    return True


@kernel
def distance_from_path(vertices: np.ndarray, point: complex) -> float:
    least = np.inf
    for k in range(len(vertices) - 1):
        least = min(least, distance_to(vertices[k], vertices[k + 1], point))
    return least


@kernel
def distances_from_path(vertices: np.ndarray, points: np.ndarray) -> np.ndarray:
    distances = np.empty(len(points))
    for k in range(len(points)):
        distances[k] = distance_from_path(vertices, points[k])
    return distances
