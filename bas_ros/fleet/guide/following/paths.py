"""The path that each robot is following, and how far along it the robot has come."""

from __future__ import annotations

import numpy as np

from bas_ros.fleet.core.geometry import length, nearest_on, scaled
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, flag, integer, point, real

# What a robot may need from the guide.
NOTHING, ROUTE, PASSAGE, NEXT_WAYPOINT, NEXT_MOVE, CANCELLATION = range(6)


class Vertex(Record):
    place = point()
    rest = real()  # m from here to the path's end


class Vertices(Vertex, Table[Vertex]): ...


class PathState(Record):
    vertex_count = integer()  # 0 while it has no path
    segment = integer()
    projection = point()  # the point of that segment nearest to the robot
    remaining = real()  # m
    least_remaining = real()  # when it last made progress
    stalled_for = real()  # s since then
    allowed = real()  # m of path ahead that is not promised to another robot
    waits_for = integer()  # that robot
    rank = integer(-1)  # its current move's place in the reservation queue; -1 while it is free
    in_way_of = integer(-1)  # while free: the robot whose move it stands on, or -1
    detour_at = real()  # when it may next ask for a way round a parked robot
    priority_until = real()  # until then it has just left a passage, and later moves expect it to drive off
    sidestep = real()  # rad: where the body's own sidestep is swinging to
    sidestep_at = real()  # when that is next chosen
    leading = flag()  # that move is its own passage, not a step aside
    awaited = flag()  # a later move counts on it finishing that one
    detached = flag()  # its path is what is left of a move, and does not lead to its goal
    try_straight = flag(True)  # its goal is new, and may be in plain sight
    queued = flag()  # the scheduler knows what it needs
    blocked = flag()
    retry_at = real(-np.inf)
    need = integer()


class PathStates(PathState, Table[PathState]): ...


class Paths:
    def __init__(self, count: int) -> None:
        self.states = PathStates.blank(count)
        self.vertices = Vertices.blank((count, 16))

    def ahead(self, row: int) -> np.ndarray:
        """The vertices of what is left of a robot's path."""
        path_state = self.states[row]
        return np.append(
            path_state.projection, self.vertices.place[row, path_state.segment + 1 : path_state.vertex_count]
        )

    def assign(self, row: int, path: np.ndarray) -> None:
        """Start a robot on a path, given as its vertices."""
        if len(path) > self.vertices.shape[1]:
            self.vertices = Vertices.joined(self.vertices, Vertices.blank((len(self.vertices), len(path))), axis=1)
        self.vertices.place[row, : len(path)] = path
        begin(self.states[row], self.vertices, row, len(path))

    def move_end(self, row: int, point: complex) -> None:
        """Move the last corner of a robot's path. That is neither progress nor a failure."""
        path_state = self.states[row]
        before = self.states[row].copy()
        path = self.ahead(row)
        longer = abs(point - path[-2]) - abs(path[-1] - path[-2])
        self.assign(row, np.append(path[:-1], point))
        path_state.stalled_for = before.stalled_for
        path_state.least_remaining = before.least_remaining + longer


@kernel
def begin(path_state: PathState, vertices: Vertices, row: int, count: int) -> None:
    """Start on the first `count` points of the robot's row of vertices."""
    vertices[row, count - 1].rest = 0.0
    for k in range(count - 2, -1, -1):
        vertices[row, k].rest = vertices[row, k + 1].rest + length(vertices[row, k + 1].place - vertices[row, k].place)
    path_state.vertex_count = count
    path_state.segment = 0
    path_state.projection = vertices[row, 0].place
    path_state.stalled_for = 0.0
    path_state.remaining = path_state.least_remaining = vertices[row, 0].rest
    path_state.try_straight = path_state.detached = False


@kernel
def project(path_state: PathState, vertices: Vertices, row: int, position: complex) -> None:
    """Move the robot's projection along its path, never back to an earlier segment."""
    path_state.projection = nearest_on(
        vertices[row, path_state.segment].place, vertices[row, path_state.segment + 1].place, position
    )
    while path_state.segment + 2 < path_state.vertex_count:
        projection = nearest_on(
            vertices[row, path_state.segment + 1].place, vertices[row, path_state.segment + 2].place, position
        )
        if length(projection - position) > length(path_state.projection - position) + 1e-3:
            break
        path_state.segment = path_state.segment + 1
        path_state.projection = projection
    ahead = vertices[row, path_state.segment + 1]
    path_state.remaining = ahead.rest + length(ahead.place - position)


@kernel
def point_ahead(path_state: PathState, vertices: Vertices, row: int, distance: float) -> complex:
    """The point of the path that lies `distance` beyond the robot's projection, or the path's end."""
    point = path_state.projection
    for k in range(path_state.segment + 1, path_state.vertex_count):
        leg = vertices[row, k].place - point
        span = length(leg)
        if span > distance:
            return point + scaled(leg, distance / span)
        point = vertices[row, k].place
        distance = distance - span
    return point
