"""Cheapest paths on the roadmap, to a place or to a refuge, in slices of bounded work."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from bas_ros.fleet.core.geometry import CAPSULE, cross, distance_to, length, scaled
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import Record
from bas_ros.fleet.core.wall_index import WallIndex, chord_room, nearest_wall
from bas_ros.fleet.guide.planning.heap import HEAP, pop, push
from bas_ros.fleet.guide.planning.roadmap import Roadmap
from bas_ros.fleet.guide.planning.shortcut import straighten
from bas_ros.fleet.tuning import GOAL_PULL, GREED, KEEP_RIGHT, SEARCH_OVERHEAD, SEARCH_SLICE, WALL_COMFORT, WALL_PENALTY

#: Yields the work done, in nodes visited, and returns the corners of a path or None.
Searching = Generator[int, None, "np.ndarray | None"]

_MARK = np.dtype(
    [("cost", "f4"), ("parent", "i4"), ("reached", "i4"), ("closed", "i4"), ("painted", "i4"), ("toll", "i4")]
)
_QUERY = np.dtype(
    [
        ("serial", "i8"),  # marks made by earlier searches carry other serials, so none need be wiped
        ("start", "c16"),
        ("goal", "c16"),
        ("refuge", "?"),
        ("radius", "f8"),
        ("needed", "f8"),  # m from walls without which an edge is closed
        ("roomy", "f8"),  # m of width below which a refuge is in a lane
        ("lane_cost", "f8"),
        ("near", "f8"),  # m from the goal within which a path may leave the roadmap for it
        ("heap_size", "i8"),
        ("best", "i8"),
        ("best_cost", "f8"),
    ],
    align=True,
)
_NO_KEEPOUT = np.zeros(0, CAPSULE)


class Search:
    """One search at a time: starting another abandons the one before."""

    def __init__(self, roadmap: Roadmap, walls: WallIndex) -> None:
        self.roadmap, self._walls = roadmap, walls
        self._marks = np.zeros(len(roadmap.nodes), _MARK)
        self._heap = np.empty(8 * len(roadmap.nodes) + 64, HEAP)  # pages that are never used take no memory
        self._query = np.zeros(1, _QUERY)[0]

    def route(self, start: complex, goal: complex, radius: float, needed: float, tolls: np.ndarray) -> Searching:
        """A path from `start` to `goal` for a robot that needs `needed` m between its centre and any wall."""
        self._query["refuge"] = False
        return self._run(start, goal, radius, needed, tolls, _NO_KEEPOUT)

    def refuge(
        self,
        start: complex,
        goal: complex,
        radius: float,
        needed: float,
        tolls: np.ndarray,
        keepout: np.ndarray,
        roomy: float,
        lane_cost: float,
    ) -> Searching:
        """A path to a place outside all tolls and `keepout` capsules: near, toward `goal`, and not in a lane."""
        self._query["refuge"], self._query["roomy"], self._query["lane_cost"] = True, roomy, lane_cost
        return self._run(start, goal, radius, needed, tolls, keepout)

    def nodes_joining(self, point: complex, needed: float) -> np.ndarray:
        """The nodes at which a robot at `point` can get onto the roadmap."""
        return _nodes_joining(self.roadmap, self._walls, point, needed)

    def _run(
        self, start: complex, goal: complex, radius: float, needed: float, tolls: np.ndarray, keepout: np.ndarray
    ) -> Searching:
        query = self._query
        query["start"], query["goal"], query["radius"], query["needed"] = start, goal, radius, needed
        yield SEARCH_OVERHEAD + _begin(self.roadmap, self._walls, self._marks, self._heap, query, tolls)
        while query["heap_size"]:
            yield _advance(self.roadmap, self._walls, self._marks, self._heap, query, tolls, keepout)
        if query["best"] < 0:
            return None
        nodes = _walk_back(self.roadmap, self._marks, query)
        path = straighten(nodes, self._walls, radius + WALL_COMFORT, tolls)
        yield 8 * len(nodes)
        return path


@kernel
def _square(roadmap: Roadmap, centre: complex, radius: float) -> tuple[int, int, int, int]:
    """Half-open ranges of the rows and columns whose nodes may lie within `radius` of `centre`."""
    at, span = scaled(centre - roadmap.corner, 1 / roadmap.cell), radius / roadmap.cell + 0.75
    rows, columns = len(roadmap.nodes) // roadmap.columns - 1.0, roadmap.columns - 1.0
    return (
        int(min(max(math.ceil(at.imag - span), 1.0), rows)),
        int(min(max(at.imag + span + 1, 1.0), rows)),
        int(min(max(math.ceil(at.real - span), 1.0), columns)),
        int(min(max(at.real + span + 1, 1.0), columns)),
    )


@kernel
def _joins(walls: WallIndex, point: complex, place: complex, needed: float) -> bool:
    """Whether a straight line from a node to a point comes no nearer a wall than is needed, or than the point is."""
    enough = min(needed, nearest_wall(walls, point, needed)[0]) - 1e-3
    return chord_room(walls, point, place, needed) > max(enough, 0.0)


@kernel
def _off_roadmap(walls: WallIndex, point: complex, needed: float) -> float:
    """How far a point near the walls may lie from the ground that has `needed` m of room: most in a corner."""
    return math.sqrt(2) * (needed - max(nearest_wall(walls, point, needed)[0], 0.0))


@kernel
def _nodes_joining(roadmap: Roadmap, walls: WallIndex, point: complex, needed: float) -> np.ndarray:
    row0, row1, column0, column1 = _square(roadmap, point, 1.5 * roadmap.cell + _off_roadmap(walls, point, needed))
    found, count = np.empty((row1 - row0) * (column1 - column0), np.int64), 0
    for row in range(row0, row1):
        for index in range(row * roadmap.columns + column0, row * roadmap.columns + column1):
            if roadmap.nodes[index].room >= needed and _joins(walls, point, roadmap.nodes[index].place, needed):
                found[count], count = index, count + 1
    return found[:count]


@kernel
def _begin(
    roadmap: Roadmap, walls: WallIndex, marks: np.ndarray, heap: np.ndarray, query: Record, tolls: np.ndarray
) -> int:
    """Paint the tolls on the lattice and open the nodes round the start; return the work done."""
    query.serial, query.heap_size, query.best, query.best_cost = query.serial + 1, 0, -1, np.inf
    query.near = 2.5 * roadmap.cell + _off_roadmap(walls, query.goal, query.needed)
    painted = 0
    for k in range(len(tolls)):
        row0, row1, column0, column1 = _square(roadmap, tolls[k].centre, tolls[k].radius)
        for row in range(row0, row1):
            for index in range(row * roadmap.columns + column0, row * roadmap.columns + column1):
                mark = marks[index]
                painted += 1
                if length(roadmap.nodes[index].place - tolls[k].centre) < tolls[k].radius and (
                    mark.painted != query.serial or tolls[mark.toll].cost < tolls[k].cost
                ):
                    mark.painted, mark.toll = query.serial, k
    for index in _nodes_joining(roadmap, walls, query.start, query.needed):
        node = roadmap.nodes[index]
        cost = length(node.place - query.start) * _wall_factor(node.room, query)
        for toll in tolls:
            if distance_to(query.start, node.place, toll.centre) < toll.radius:
                cost += toll.cost
        marks[index].reached, marks[index].cost, marks[index].parent = query.serial, cost, -1
        query.heap_size = push(heap, query.heap_size, cost + _still_to_pay(node.place, query), index)
    return painted // 16


@kernel
def _wall_factor(room: float, query: Record) -> float:
    return 1 + WALL_PENALTY * max(1 - (room - query.radius) / WALL_COMFORT, 0.0)


@kernel
def _still_to_pay(place: complex, query: Record) -> float:
    left = query.goal - place
    if query.refuge:
        return GOAL_PULL * length(left)
    across, along = min(abs(left.real), abs(left.imag)), max(abs(left.real), abs(left.imag))
    return GREED * (along + (math.sqrt(2) - 1) * across)


@kernel
def _cost_of_ending(node: Record, tolled: bool, walls: WallIndex, query: Record, keepout: np.ndarray) -> float:
    """What it costs to end the path at this node, on top of its priority; infinite if it cannot end here."""
    if not query.refuge:
        near = length(node.place - query.goal) < query.near
        return 0.0 if near and _joins(walls, query.goal, node.place, query.needed) else np.inf
    if tolled:
        return np.inf
    for capsule in keepout:
        if distance_to(capsule.a, capsule.b, node.place) < capsule.radius:
            return np.inf
    return query.lane_cost if node.width < query.roomy else 0.0


@kernel
def _advance(
    roadmap: Roadmap,
    walls: WallIndex,
    marks: np.ndarray,
    heap: np.ndarray,
    query: Record,
    tolls: np.ndarray,
    keepout: np.ndarray,
) -> int:
    """Run A* for one slice; return the nodes visited. The heap is left empty when the search is over."""
    nodes, serial = roadmap.nodes, query.serial
    for visited in range(SEARCH_SLICE):
        if query.heap_size == 0 or heap[0].priority >= query.best_cost:
            query.heap_size = 0
            return visited
        priority, index = heap[0].priority, heap[0].item
        query.heap_size = pop(heap, query.heap_size)
        node, mark = nodes[index], marks[index]
        if mark.closed == serial:
            continue
        mark.closed = serial
        inside = mark.toll if mark.painted == serial else -1
        ending = priority + _cost_of_ending(node, inside >= 0, walls, query, keepout)
        if ending < query.best_cost:
            query.best, query.best_cost = index, ending
        for way in range(8):
            beside = index + (roadmap.steps[way] if way < 4 else -roadmap.steps[way - 4])
            room = nodes[min(index, beside)].edge_room[way % 4]
            after = marks[beside]
            if room < query.needed or after.closed == serial:
                continue
            cost = mark.cost + length(nodes[beside].place - node.place) * _wall_factor(room, query)
            if cross(query.goal - query.start, node.place - query.start) > 0:
                cost += KEEP_RIGHT * roadmap.cell
            if after.painted == serial and after.toll != inside:
                cost += tolls[after.toll].cost
            if after.reached != serial or cost < after.cost:
                after.reached, after.cost, after.parent = serial, cost, index
                query.heap_size = push(heap, query.heap_size, cost + _still_to_pay(nodes[beside].place, query), beside)
    return SEARCH_SLICE


@kernel
def _walk_back(roadmap: Roadmap, marks: np.ndarray, query: Record) -> np.ndarray:
    """The start, every node of the path that was found and, unless it ends at a refuge, the goal."""
    count, index = 0, query.best
    while index >= 0:
        count, index = count + 1, marks[index].parent
    points = np.empty(count + (1 if query.refuge else 2), np.complex128)
    points[0], points[-1], index = query.start, query.goal, query.best
    for k in range(count, 0, -1):
        points[k], index = roadmap.nodes[index].place, marks[index].parent
    return points
