"""Each tick, note how every robot is getting on, and what it needs from the planner."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import distance_to, length, wrap
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import Record
from bas_ros.fleet.core.wall_index import WallIndex, chord_room, nearest_wall
from bas_ros.fleet.guide.following.paths import (
    CANCELLATION,
    NEXT_MOVE,
    NEXT_WAYPOINT,
    NOTHING,
    PASSAGE,
    ROUTE,
    begin,
    point_ahead,
    project,
)
from bas_ros.fleet.guide.planning.roadmap import Roadmap, width_at
from bas_ros.fleet.tuning import (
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
    bodies: np.ndarray,
    tracks: np.ndarray,
    corners: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    walls: WallIndex,
    roadmap: Roadmap,
    rules: Record,
) -> int:
    """Set each track's `need`; return how many robots need something."""
    needy = 0
    for row in range(len(bodies)):
        body, track = bodies[row], tracks[row]
        track.need = NOTHING
        if not (body.guided and body.active):
            if track.rank >= 0:
                track.stalled_for += rules.elapsed
                track.need = CANCELLATION if track.stalled_for > FAULT_TIMEOUT else NOTHING
        elif track.rank >= 0:
            body.parked = False
            _advance(body, track, corners, row, rules)
            track.need = _need_on_a_move(body, track, rules)
        elif not body.has_goal or _park(body, track, rules):
            track.corners, track.blocked, track.try_straight = 0, False, True
        elif not body.final and length(body.goal - body.position) < WAYPOINT_RADIUS + rules.position_error:
            track.need = NEXT_WAYPOINT
        elif rules.guidance:
            if track.try_straight and _in_plain_sight(body, walls):
                corners[row, 0].point, corners[row, 1].point = body.position, body.goal
                begin(track, corners, row, 2)
            track.try_straight = False
            if track.corners:
                _advance(body, track, corners, row, rules)
            if not track.queued and rules.now >= track.retry_at:
                track.need = _need_when_free(bodies, row, track, corners, starts, rows, roadmap, rules)
        needy += track.need != NOTHING
    return needy


@kernel
def _park(body: Record, track: Record, rules: Record) -> bool:
    """Whether the robot is on its goal. It parks well inside the tolerance, so that noise does not wake it."""
    hemmed_in = track.corners and track.stalled_for > SURE_STALL_TIME
    limit = (HEMMED_PARK_SHARE if hemmed_in else PARK_SHARE) * rules.goal_tolerance
    if body.parked:
        limit = max(UNPARK_SHARE * rules.goal_tolerance, limit + 2 * rules.position_error)
    body.parked = body.final and length(body.goal - body.position) < limit
    turn_limit = PARK_SHARE * rules.heading_tolerance
    if body.facing:
        turn_limit = max(UNPARK_SHARE * rules.heading_tolerance, turn_limit + 2 * rules.yaw_error)
    body.facing = body.parked and (math.isnan(body.goal_yaw) or abs(wrap(body.goal_yaw - body.yaw)) < turn_limit)
    return body.parked


@kernel
def _in_plain_sight(body: Record, walls: WallIndex) -> bool:
    roomy = body.radius + WALL_COMFORT
    enough = min(nearest_wall(walls, body.position, roomy)[0], nearest_wall(walls, body.goal, roomy)[0])
    return chord_room(walls, body.position, body.goal, roomy) > max(enough - 1e-3, 0.0)


@kernel
def _advance(body: Record, track: Record, corners: np.ndarray, row: int, rules: Record) -> None:
    project(track, corners, row, body.position)
    if track.remaining < track.least_remaining - min(PROGRESS_TIME * body.max_speed, track.least_remaining / 4):
        track.least_remaining, track.stalled_for = track.remaining, 0.0
    elif body.held and track.rank >= 0:
        track.stalled_for = 0.0
    else:  # turning toward its way is part of getting on, but must not excuse a robot for ever
        track.stalled_for += rules.elapsed * (0.3 if abs(body.turn_rate) > 0.4 * body.max_turn_rate else 1.0)


@kernel
def _need_on_a_move(body: Record, track: Record, rules: Record) -> int:
    flowing = track.leading and not track.awaited and not body.held
    if track.remaining < (body.lookahead if flowing else MOVE_TOLERANCE + rules.position_error):
        return NEXT_MOVE
    return CANCELLATION if track.stalled_for > (FAULT_TIMEOUT if body.unresponsive else MOVE_TIMEOUT) else NOTHING


@kernel
def _need_when_free(
    bodies: np.ndarray,
    row: int,
    track: Record,
    corners: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    roadmap: Roadmap,
    rules: Record,
) -> int:
    body = bodies[row]
    if track.blocked:
        return PASSAGE
    if not track.corners or track.detached or length(track.foot - body.position) > STRAY_DISTANCE:
        return ROUTE
    if body.unresponsive or body.held and track.remaining < RETURN_DISTANCE:
        return NOTHING  # going back to its goal now would only put it in the way again
    if track.stalled_for > STALL_TIME and not body.held or track.stalled_for > 3 * STALL_TIME:
        return PASSAGE
    if (rules.tick + row) % LOOK_EVERY:
        return NOTHING
    if _lane_ahead(body, track, corners, row, roadmap, rules):
        return PASSAGE if track.in_way_of < 0 or track.stalled_for > SURE_STALL_TIME else NOTHING
    end = point_ahead(track, corners, row, DETOUR_DISTANCE)
    for k in range(starts[row], starts[row + 1]):
        other = bodies[rows[k]]
        if other.parked and distance_to(body.position, end, other.position) < body.radius + other.radius:
            if track.stalled_for > SURE_STALL_TIME and not body.held:
                return PASSAGE
            if rules.now >= track.detour_at:
                track.detour_at = rules.now + RETRY_TIME
                return ROUTE
    return NOTHING


@kernel
def _lane_ahead(body: Record, track: Record, corners: np.ndarray, row: int, roadmap: Roadmap, rules: Record) -> bool:
    """Whether the robot is about to enter a place too narrow for two, which it should book first."""
    for step in range(1, 6):
        point = point_ahead(track, corners, row, BOOKING_TIME * body.max_speed * step / 5)
        if width_at(roadmap, point) < body.lane_width:
            return track.remaining > body.lookahead
    return False
