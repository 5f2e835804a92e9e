"""Each tick, note how every robot is getting on, and what it needs from the scheduler."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import distance_to, length, wrap
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.wall_index import WallIndex, nearest_wall, segment_clearance
from bas_ros.fleet.guide.following.paths import (
    CANCELLATION,
    NEXT_MOVE,
    NEXT_WAYPOINT,
    NOTHING,
    PASSAGE,
    ROUTE,
    PathState,
    PathStates,
    Vertices,
    begin,
    point_ahead,
    project,
)
from bas_ros.fleet.guide.planning.roadmap import Roadmap, width_at
from bas_ros.fleet.records import Bodies, Body, Clock, Params
from bas_ros.fleet.tuning.guide import (
    BOOKING_TIME,
    DETOUR_DISTANCE,
    FAULT_TIMEOUT,
    HEMMED_PARK_SHARE,
    LOOK_EVERY,
    MOVE_TIMEOUT,
    MOVE_TOLERANCE,
    PARK_SHARE,
    PROGRESS_TIME,
    RETRY_TIME,
    RETURN_DISTANCE,
    STALL_TIME,
    STRAY_DISTANCE,
    SURE_STALL_TIME,
    UNPARK_SHARE,
    WALL_COMFORT,
    WAYPOINT_RADIUS,
)


@kernel
def note_progress(
    bodies: Bodies,
    path_states: PathStates,
    vertices: Vertices,
    starts: np.ndarray,
    neighbour_indices: np.ndarray,
    walls: WallIndex,
    roadmap: Roadmap,
    params: Params,
    clock: Clock,
) -> int:
    """Set each track's `need`; return how many robots need something."""
    needy = 0
    for row in range(len(bodies)):
        body = bodies[row]
        path_state = path_states[row]
        path_state.need = NOTHING
        if not (body.guided and body.active):
            if path_state.rank >= 0:
                path_state.stalled_for += clock.elapsed
                path_state.need = CANCELLATION if path_state.stalled_for > FAULT_TIMEOUT else NOTHING
        elif path_state.rank >= 0:
            body.parked = False
            _advance(body, path_state, vertices, row, clock)
            path_state.need = _need_on_a_move(body, path_state, params)
        elif not body.has_goal or _park(body, path_state, params):
            path_state.vertex_count = 0
            path_state.blocked = False
            path_state.try_straight = True
        elif not body.final and length(body.goal - body.position) < WAYPOINT_RADIUS + params.position_error:
            path_state.need = NEXT_WAYPOINT
        elif params.guidance:
            if path_state.try_straight and _in_plain_sight(body, walls):
                vertices[row, 0].place = body.position
                vertices[row, 1].place = body.goal
                begin(path_state, vertices, row, 2)
            path_state.try_straight = False
            if path_state.vertex_count:
                _advance(body, path_state, vertices, row, clock)
            if not path_state.queued and clock.now >= path_state.retry_at:
                path_state.need = _need_when_free(
                    bodies, row, path_state, vertices, starts, neighbour_indices, roadmap, clock
                )
        needy += path_state.need != NOTHING
    return needy


@kernel
def _park(body: Body, path_state: PathState, params: Params) -> bool:
    """Whether the robot is on its goal. It parks well inside the tolerance, so that noise does not wake it."""
    hemmed_in = path_state.vertex_count and path_state.stalled_for > SURE_STALL_TIME
    limit = (HEMMED_PARK_SHARE if hemmed_in else PARK_SHARE) * params.goal_tolerance
    if body.parked:
        limit = max(UNPARK_SHARE * params.goal_tolerance, limit + 2 * params.position_error)
    body.parked = body.final and length(body.goal - body.position) < limit
    turn_limit = PARK_SHARE * params.heading_tolerance
    if body.facing:
        turn_limit = max(UNPARK_SHARE * params.heading_tolerance, turn_limit + 2 * params.yaw_error)
    body.facing = body.parked and (math.isnan(body.goal_yaw) or abs(wrap(body.goal_yaw - body.yaw)) < turn_limit)
    return body.parked


@kernel
def _in_plain_sight(body: Body, walls: WallIndex) -> bool:
    roomy = body.radius + WALL_COMFORT
    enough = min(nearest_wall(walls, body.position, roomy)[0], nearest_wall(walls, body.goal, roomy)[0])
    return segment_clearance(walls, body.position, body.goal, roomy) > max(enough - 1e-3, 0.0)


@kernel
def _advance(body: Body, path_state: PathState, vertices: Vertices, row: int, clock: Clock) -> None:
    project(path_state, vertices, row, body.position)
    if path_state.remaining < path_state.least_remaining - min(
        PROGRESS_TIME * body.max_speed, path_state.least_remaining / 4
    ):
        path_state.least_remaining = path_state.remaining
        path_state.stalled_for = 0.0
    elif body.waiting and path_state.rank >= 0:
        path_state.stalled_for = 0.0
    else:  # turning toward its way is part of getting on, but must not excuse a robot for ever
        path_state.stalled_for += clock.elapsed * (0.3 if abs(body.turn_rate) > 0.4 * body.max_turn_rate else 1.0)


@kernel
def _need_on_a_move(body: Body, path_state: PathState, params: Params) -> int:
    flowing = path_state.leading and not path_state.awaited and not body.waiting
    if path_state.remaining < (body.lookahead if flowing else MOVE_TOLERANCE + params.position_error):
        return NEXT_MOVE
    return CANCELLATION if path_state.stalled_for > (FAULT_TIMEOUT if body.unresponsive else MOVE_TIMEOUT) else NOTHING


@kernel
def _need_when_free(
    bodies: Bodies,
    row: int,
    path_state: PathState,
    vertices: Vertices,
    starts: np.ndarray,
    neighbour_indices: np.ndarray,
    roadmap: Roadmap,
    clock: Clock,
) -> int:
    body = bodies[row]
    if path_state.blocked:
        return PASSAGE
    if (
        not path_state.vertex_count
        or path_state.detached
        or length(path_state.projection - body.position) > STRAY_DISTANCE
    ):
        return ROUTE
    if body.unresponsive or body.waiting and path_state.remaining < RETURN_DISTANCE:
        return NOTHING  # going back to its goal now would only put it in the way again
    if path_state.stalled_for > STALL_TIME and not body.waiting or path_state.stalled_for > 3 * STALL_TIME:
        return PASSAGE
    if (clock.tick + row) % LOOK_EVERY:
        return NOTHING
    if _lane_ahead(
        body,
        path_state,
        vertices,
        row,
        roadmap,
    ):
        return PASSAGE if path_state.in_way_of < 0 or path_state.stalled_for > SURE_STALL_TIME else NOTHING
    end = point_ahead(path_state, vertices, row, DETOUR_DISTANCE)
    for k in range(starts[row], starts[row + 1]):
        other = bodies[neighbour_indices[k]]
        if other.parked and distance_to(body.position, end, other.position) < body.radius + other.radius:
            if path_state.stalled_for > SURE_STALL_TIME and not body.waiting:
                return PASSAGE
            if clock.now >= path_state.detour_at:
                path_state.detour_at = clock.now + RETRY_TIME
                return ROUTE
    return NOTHING


@kernel
def _lane_ahead(
    body: Body,
    path_state: PathState,
    vertices: Vertices,
    row: int,
    roadmap: Roadmap,
) -> bool:
    """Whether the robot is about to enter a place too narrow for two, which it should book first."""
    for step in range(1, 6):
        point = point_ahead(path_state, vertices, row, BOOKING_TIME * body.max_speed * step / 5)
        if width_at(roadmap, point) < body.lane_width:
            return path_state.remaining > body.lookahead
    return False
