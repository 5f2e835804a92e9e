"""Cheapest paths on the roadmap, to a place or to a holding point, in slices of bounded work."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from bas_ros.fleet.core.geometry import Capsules, cross, distance_to, length, scaled
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, flag, integer, point, real
from bas_ros.fleet.core.wall_index import WallIndex, nearest_wall, segment_clearance
from bas_ros.fleet.guide.planning.heap import Heap, pop, push
from bas_ros.fleet.guide.planning.roadmap import Node, Roadmap
from bas_ros.fleet.guide.planning.shortcut import Penalties, shortcut
from bas_ros.fleet.tuning.guide import (
    GOAL_PULL,
    GREED,
    KEEP_RIGHT,
    SEARCH_OVERHEAD,
    SEARCH_SLICE,
    WALL_COMFORT,
    WALL_PENALTY,
)

#: Yields the work done, in nodes visited, and returns the vertices of a path or None.
Searching = Generator[int, None, "np.ndarray | None"]


class _Mark(Record):
    """What a search notes at a node. `reached`, `closed` and `painted` hold the serial of the search that set them."""

    cost = real(dtype="f4")
    parent = integer(dtype="i4")
    reached = integer(dtype="i4")
    closed = integer(dtype="i4")
    painted = integer(dtype="i4")
    penalty = integer(dtype="i4")


class _Marks(_Mark, Table[_Mark]): ...


class _Query(Record):
    serial = integer()  # marks made by earlier searches carry other serials, so none need be wiped
    start = point()
    goal = point()
    holding_point = flag()
    radius = real()
    needed = real()  # m from walls without which an edge is closed
    roomy = real()  # m of width below which a holding point is in a lane
    lane_cost = real()
    near = real()  # m from the goal within which a path may leave the roadmap for it
    heap_size = integer()
    best = integer()
    best_cost = real()


_NO_KEEPOUT = Capsules.blank(0)


class Search:
    """One search at a time: starting another abandons the one before."""

    def __init__(self, roadmap: Roadmap, walls: WallIndex) -> None:
        self.roadmap = roadmap
        self._walls = walls
        self._marks = _Marks.blank(len(roadmap.nodes))
        self._heap = Heap.blank(8 * len(roadmap.nodes) + 64)
        self._query = _Query.new()

    def route(self, start: complex, goal: complex, radius: float, needed: float, penalties: Penalties) -> Searching:
        """A path from `start` to `goal` for a robot that needs `needed` m between its centre and any wall."""
        self._query.holding_point = False
        return self._run(start, goal, radius, needed, penalties, _NO_KEEPOUT)

    def holding_point(
        self,
        start: complex,
        goal: complex,
        radius: float,
        needed: float,
        penalties: Penalties,
        keepout: Capsules,
        roomy: float,
        lane_cost: float,
    ) -> Searching:
        """A path to a place outside all penalties and `keepout` capsules: near, toward `goal`, and not in a lane."""
        self._query.holding_point = True
        self._query.roomy = roomy
        self._query.lane_cost = lane_cost
        return self._run(start, goal, radius, needed, penalties, keepout)

    def nodes_joining(self, point: complex, needed: float) -> np.ndarray:
        """The nodes at which a robot at `point` can get onto the roadmap."""
        return _nodes_joining(self.roadmap, self._walls, point, needed)

    def _run(
        self, start: complex, goal: complex, radius: float, needed: float, penalties: Penalties, keepout: Capsules
    ) -> Searching:
        query = self._query
        query.start = start
        query.goal = goal
        query.radius = radius
        query.needed = needed
        yield SEARCH_OVERHEAD + _begin(self.roadmap, self._walls, self._marks, self._heap, query, penalties)
        while query.heap_size:
            yield _advance(self.roadmap, self._walls, self._marks, self._heap, query, penalties, keepout)
        if query.best < 0:
            return None
        nodes = _walk_back(self.roadmap, self._marks, query)
        path = shortcut(nodes, self._walls, radius + WALL_COMFORT, penalties)
        yield 8 * len(nodes)
        return path


@kernel
def _square(roadmap: Roadmap, centre: complex, radius: float) -> tuple[int, int, int, int]:
    """Half-open ranges of the rows and columns whose nodes may lie within `radius` of `centre`."""
    at = scaled(centre - roadmap.corner, 1 / roadmap.cell)
    span = radius / roadmap.cell + 0.75
    rows = len(roadmap.nodes) // roadmap.columns - 1.0
    columns = roadmap.columns - 1.0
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
    return segment_clearance(walls, point, place, needed) > max(enough, 0.0)


@kernel
def _off_roadmap(walls: WallIndex, point: complex, needed: float) -> float:
    """How far a point near the walls may lie from the ground that has `needed` m of room: most in a corner."""
    return math.sqrt(2) * (needed - max(nearest_wall(walls, point, needed)[0], 0.0))


@kernel
def _nodes_joining(roadmap: Roadmap, walls: WallIndex, point: complex, needed: float) -> np.ndarray:
    row0, row1, column0, column1 = _square(roadmap, point, 1.5 * roadmap.cell + _off_roadmap(walls, point, needed))
    found = np.empty((row1 - row0) * (column1 - column0), np.int64)
    count = 0
    for row in range(row0, row1):
        for index in range(row * roadmap.columns + column0, row * roadmap.columns + column1):
            if roadmap.nodes[index].clearance >= needed and _joins(walls, point, roadmap.nodes[index].place, needed):
                found[count] = index
                count = count + 1
    return found[:count]


@kernel
def _begin(roadmap: Roadmap, walls: WallIndex, marks: _Marks, heap: Heap, query: _Query, penalties: Penalties) -> int:
    """Paint the penalties on the lattice and open the nodes round the start; return the work done."""
    query.serial = query.serial + 1
    query.heap_size = 0
    query.best = -1
    query.best_cost = np.inf
    query.near = 2.5 * roadmap.cell + _off_roadmap(walls, query.goal, query.needed)
    painted = 0
    for k in range(len(penalties)):
        row0, row1, column0, column1 = _square(roadmap, penalties[k].centre, penalties[k].radius)
        for row in range(row0, row1):
            for index in range(row * roadmap.columns + column0, row * roadmap.columns + column1):
                mark = marks[index]
                painted += 1
                if length(roadmap.nodes[index].place - penalties[k].centre) < penalties[k].radius and (
                    mark.painted != query.serial or penalties[mark.penalty].cost < penalties[k].cost
                ):
                    mark.painted = query.serial
                    mark.penalty = k
    for index in _nodes_joining(roadmap, walls, query.start, query.needed):
        node = roadmap.nodes[index]
        cost = length(node.place - query.start) * _wall_factor(node.clearance, query)
        for penalty in penalties:
            if distance_to(query.start, node.place, penalty.centre) < penalty.radius:
                cost += penalty.cost
        marks[index].reached = query.serial
        marks[index].cost = cost
        marks[index].parent = -1
        query.heap_size = push(heap, query.heap_size, cost + _still_to_pay(node.place, query), index)
    return painted // 16


@kernel
def _wall_factor(clearance: float, query: _Query) -> float:
    return 1 + WALL_PENALTY * max(1 - (clearance - query.radius) / WALL_COMFORT, 0.0)


@kernel
def _still_to_pay(place: complex, query: _Query) -> float:
    left = query.goal - place
    if query.holding_point:
        return GOAL_PULL * length(left)
    across = min(abs(left.real), abs(left.imag))
    along = max(abs(left.real), abs(left.imag))
    return GREED * (along + (math.sqrt(2) - 1) * across)


@kernel
def _cost_of_ending(node: Node, penalised: bool, walls: WallIndex, query: _Query, keepout: Capsules) -> float:
    """What it costs to end the path at this node, on top of its priority; infinite if it cannot end here."""
    if not query.holding_point:
        near = length(node.place - query.goal) < query.near
        return 0.0 if near and _joins(walls, query.goal, node.place, query.needed) else np.inf
    if penalised:
        return np.inf
    for capsule in keepout:
        if distance_to(capsule.a, capsule.b, node.place) < capsule.radius:
            return np.inf
    return query.lane_cost if node.width < query.roomy else 0.0


@kernel
def _advance(
    roadmap: Roadmap,
    walls: WallIndex,
    marks: _Marks,
    heap: Heap,
    query: _Query,
    penalties: Penalties,
    keepout: Capsules,
) -> int:
    """Run A* for one slice; return the nodes visited. The heap is left empty when the search is over."""
    nodes = roadmap.nodes
    serial = query.serial
    for visited in range(SEARCH_SLICE):
        if query.heap_size == 0 or heap[0].priority >= query.best_cost:
            query.heap_size = 0
            return visited
        priority = heap[0].priority
        index = heap[0].node
        query.heap_size = pop(heap, query.heap_size)
        node = nodes[index]
        mark = marks[index]
        if mark.closed == serial:
            continue
        mark.closed = serial
        inside = mark.penalty if mark.painted == serial else -1
        ending = priority + _cost_of_ending(node, inside >= 0, walls, query, keepout)
        if ending < query.best_cost:
            query.best = index
            query.best_cost = ending
        for way in range(8):
            beside = index + (roadmap.steps[way] if way < 4 else -roadmap.steps[way - 4])
            clearance = nodes[min(index, beside)].edge_clearance[way % 4]
            after = marks[beside]
            if clearance < query.needed or after.closed == serial:
                continue
            cost = mark.cost + length(nodes[beside].place - node.place) * _wall_factor(clearance, query)
            if cross(query.goal - query.start, node.place - query.start) > 0:
                cost += KEEP_RIGHT * roadmap.cell
            if after.painted == serial and after.penalty != inside:
                cost += penalties[after.penalty].cost
            if after.reached != serial or cost < after.cost:
                after.reached = serial
                after.cost = cost
                after.parent = index
                query.heap_size = push(heap, query.heap_size, cost + _still_to_pay(nodes[beside].place, query), beside)
    return SEARCH_SLICE


@kernel
def _walk_back(roadmap: Roadmap, marks: _Marks, query: _Query) -> np.ndarray:
    """The start, every node of the path that was found and, unless it ends at a holding point, the goal."""
    count = 0
    index = query.best
    while index >= 0:
        count = count + 1
        index = marks[index].parent
    points = np.empty(count + (1 if query.holding_point else 2), np.complex128)
    points[0] = query.start
    points[-1] = query.goal
    index = query.best
    for k in range(count, 0, -1):
        points[k] = roadmap.nodes[index].place
        index = marks[index].parent
    return points
