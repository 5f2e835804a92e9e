"""Place each robot's target: a little way along its path, in plain sight, and aside if someone is coming."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import clamp, direction, dot, length, scaled
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import Record
from bas_ros.fleet.core.wall_index import WallIndex, chord_room, nearest_wall
from bas_ros.fleet.guide.following.paths import point_ahead
from bas_ros.fleet.guide.following.sidestep import best_sidestep
from bas_ros.fleet.tuning import (
    BACKING_DISTANCE,
    BARRIER_MARGIN,
    CORNER_CUT,
    FULL_BARRIER_ROOM,
    LEAST_SQUEEZE,
    MOVE_SQUEEZE,
    SIDESTEP_INTERVAL,
    SIDESTEP_SMOOTHING,
    SIGHT_ROOM,
    WAITING_DISTANCE,
)

_STILL = 0.05  # m/s
_ALIGNED = 0.95  # cosine of the angle that is not worth turning through on the spot


@kernel
def aim(
    bodies: np.ndarray,
    tracks: np.ndarray,
    corners: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    walls: WallIndex,
    rules: Record,
) -> None:
    for row in range(len(bodies)):
        body, track = bodies[row], tracks[row]
        body.target, body.resting, body.squeeze = body.position, True, 1.0
        body.rest_yaw = body.goal_yaw if body.parked and not body.facing else np.nan
        if not (body.guided and body.active):
            continue
        if not rules.guidance:
            if body.has_goal and not body.parked:
                body.target, body.resting = _toward(body.position, body.goal, body.lookahead), False
                body.to_go = length(body.goal - body.position) + (0.0 if body.final else np.inf)
        elif track.corners and track.allowed > WAITING_DISTANCE and not (track.blocked and track.rank < 0):
            body.resting = not _follow(body, track, corners, row, walls, rules)
            if body.resting and track.rank < 0:
                track.corners = 0  # a wall has come between the robot and its route
        elif track.corners and body.held:
            _turn_in_readiness(body, point_ahead(track, corners, row, body.lookahead / 2), track.remaining)
        if rules.guidance and not body.resting and body.to_go < body.lookahead:
            _fit_between_robots(bodies, row, rows[starts[row] : starts[row + 1]], rules)
        if body.resting or body.held or track.rank >= 0 or body.to_go < body.radius or not rules.guidance:
            track.sidestep = 0.0
        elif rules.now >= track.sidestep_at:
            track.sidestep = best_sidestep(bodies, row, starts, rows, walls, rules)
            track.sidestep_at = rules.now + SIDESTEP_INTERVAL
        body.sidestep += (track.sidestep - body.sidestep) * min(rules.elapsed / SIDESTEP_SMOOTHING, 1.0)
        if abs(body.sidestep) > 1e-3:
            body.target = body.position + (body.target - body.position) * direction(body.sidestep)


@kernel
def _turn_in_readiness(body: Record, point: complex, to_go: float) -> None:
    """While a robot waits its turn it faces the way it will go, unless it is going to back up."""
    way = point - body.position
    if body.reverse and to_go < BACKING_DISTANCE and dot(way, body.ahead) < 0:
        way = -way
    if dot(way, body.ahead) < _ALIGNED * length(way):
        body.rest_yaw = math.atan2(way.imag, way.real)


@kernel
def _toward(start: complex, end: complex, most: float) -> complex:
    distance = length(end - start)
    return end if distance <= most else start + scaled(end - start, most / distance)


@kernel
def _follow(body: Record, track: Record, corners: np.ndarray, row: int, walls: WallIndex, rules: Record) -> bool:
    """Set the target on the robot's path; return False if no part of the path ahead can be seen."""
    reach = min(body.lookahead, track.allowed)
    through = track.leading and not track.awaited if track.rank >= 0 else not body.final
    body.to_go = min(track.allowed, track.remaining + (body.lookahead if through else 0.0))
    if track.rank >= 0:
        body.squeeze = MOVE_SQUEEZE / (1 + track.stalled_for)
    elif not body.held:  # a free robot that has been pushed aside makes for its next corner, not back to the line
        corner = corners[row, track.segment + 1].point
        no_turn_soon = length(corner - body.position) > 2 * reach or track.segment + 2 == track.corners
        if no_turn_soon and _can_see(body, _toward(body.position, corner, 2 * reach), walls):
            body.target = _toward(body.position, corner, reach)
            _fit_barrier(body, track.foot, point_ahead(track, corners, row, reach), walls, rules)
            return True
    for share in (1.0, 0.7, 0.45, 0.25):
        target = point_ahead(track, corners, row, reach * share)
        cut = length((track.foot + target) * 0.5 - point_ahead(track, corners, row, reach * share / 2))
        if (track.rank < 0 or cut < CORNER_CUT) and _can_see(body, target, walls):
            break
    else:
        if chord_room(walls, body.position, target, body.radius) < min(body.radius, _own_room(body)) / 2:
            return False
    body.target = _toward(body.position, target, body.lookahead)
    _fit_barrier(body, track.foot, target, walls, rules)
    return True


@kernel
def _own_room(body: Record) -> float:
    return body.radius + (body.wall_gap[0] if body.contacts else np.inf)


@kernel
def _can_see(body: Record, point: complex, walls: WallIndex) -> bool:
    """Whether the way to `point` is roomy, or at least as roomy as its two ends."""
    roomy = body.radius + SIGHT_ROOM
    room = chord_room(walls, body.position, point, roomy)
    return room >= roomy or room > max(
        min(_own_room(body), nearest_wall(walls, point, roomy)[0]) - 0.005, body.radius / 2
    )


@kernel
def _fit_barrier(body: Record, foot: complex, ahead: complex, walls: WallIndex, rules: Record) -> None:
    """Draw the barrier in where the path itself has little room, or the jambs of a door would hold the robot back."""
    if body.contacts:
        margin = body.radius + rules.position_error + BARRIER_MARGIN
        _draw_in(body, chord_room(walls, foot, ahead, margin + FULL_BARRIER_ROOM) - margin)


@kernel
def _fit_between_robots(bodies: np.ndarray, row: int, neighbours: np.ndarray, rules: Record) -> None:
    """Likewise where the robot is about to stop beside robots that stand still."""
    body = bodies[row]
    for other in neighbours:
        gap = length(bodies[other].position - body.target) - body.radius - bodies[other].radius
        if gap > 0 and length(bodies[other].velocity) < _STILL:
            _draw_in(body, gap - bodies[other].berth - 2 * rules.position_error - BARRIER_MARGIN)


@kernel
def _draw_in(body: Record, spare: float) -> None:
    """With the square of the spare room (m), as the barrier's push goes with its scale squared over the gap cubed."""
    body.squeeze = clamp((max(spare, 0.0) / FULL_BARRIER_ROOM) ** 2, LEAST_SQUEEZE, body.squeeze)
