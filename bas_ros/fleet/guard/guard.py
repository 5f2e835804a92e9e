"""Stage 5: let a command through only if carrying it out and then braking cannot end in contact.

The guard lowers the speed, or stops the robot. It never picks a direction. docs/safety.md has the argument.
"""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import (
    Capsule,
    cross,
    distance_to,
    dot,
    length,
    nearest_on,
    scaled,
    segment_to_segment,
    unit,
    wrap,
)
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.wall_index import WallIndex, window
from bas_ros.fleet.estimate.command_history import HistoryEntries
from bas_ros.fleet.guard.reachable_set import reach_toward, reachable_set, rest_time, restart_speed_bounds
from bas_ros.fleet.records import Bodies, Body, Clock, Params
from bas_ros.fleet.tuning.guard import GUARD_STEPS
from bas_ros.world.margins import GUARD_MARGIN

_NOTHING = -2
_WALL = -1


@kernel
def guard(
    bodies: Bodies,
    times: np.ndarray,
    entries: HistoryEntries,
    starts: np.ndarray,
    neighbour_indices: np.ndarray,
    walls: WallIndex,
    params: Params,
    clock: Clock,
) -> None:
    """Set each robot's command. They are checked in turn, each against the others' reachable sets so far."""
    for row in range(len(bodies)):
        body = bodies[row]
        body.command_speed = body.drive_speed
        body.command_turn = body.drive_turn
        body.guarded = False
        if body.driven:
            if body.bounded_from != body.stamp:
                restart_speed_bounds(body, row, times, entries, params, clock)
            reachable_set(body, 0.0, 0.0, params, clock)
    if not params.guard:
        return
    far_reaching = _far_reaching(bodies, params, clock)
    for row in range(len(bodies)):
        body = bodies[row]
        wanted = body.command_speed
        if wanted == 0 and body.command_turn == 0:
            continue
        for share in (1.0, *GUARD_STEPS):
            body.command_speed = wanted * share
            reachable_set(body, body.command_speed, body.command_turn, params, clock)
            obstructor = _obstructor(
                bodies, row, neighbour_indices[starts[row] : starts[row + 1]], far_reaching, walls, params, clock
            )
            if obstructor == _NOTHING:
                break
            body.guarded = True
            body.obstructor = obstructor
        else:
            body.command_turn = 0.0
            reachable_set(body, 0.0, 0.0, params, clock)


@kernel
def _far_reaching(bodies: Bodies, params: Params, clock: Clock) -> np.ndarray:
    """The bodies that could matter to a robot whose neighbour list they are not on."""
    longest_stop = clock.now
    for body in bodies:
        if body.driven:
            longest_stop = max(longest_stop, rest_time(body, body.command_speed, params, clock))
    found = np.empty(len(bodies), np.int64)
    count = 0
    for row in range(len(bodies)):
        body = bodies[row]
        until = rest_time(body, body.command_speed, params, clock) if body.driven else longest_stop
        if body.seen and _max_displacement(body, until, params) + _padding(body, params) > params.neighbour_range / 2:
            found[count] = row
            count += 1
    return found[:count]


@kernel
def _max_displacement(body: Body, until: float, params: Params) -> float:
    """How far a body can be from its latest pose at time `until`, whatever it is told."""
    return body.max_speed * params.overspeed * max(until - body.stamp, 0.0)


@kernel
def _padding(body: Body, params: Params) -> float:
    return params.position_error + body.jump_margin + GUARD_MARGIN


@kernel
def _obstructor(
    bodies: Bodies,
    row: int,
    neighbours: np.ndarray,
    far_reaching: np.ndarray,
    walls: WallIndex,
    params: Params,
    clock: Clock,
) -> int:
    """The row of a body that the robot's present reachable set could touch, or _WALL, or _NOTHING."""
    body = bodies[row]
    if body.rest_at <= clock.now:
        return _NOTHING  # a disc that turns on the spot covers no new ground
    if body.extent + _padding(body, params) > params.neighbour_range / 2:
        for other in range(len(bodies)):
            if other != row and bodies[other].seen and not _clear_of_body(body, bodies[other], params, clock):
                return other
    for listed in (neighbours, far_reaching):
        for other in listed:
            if other != row and not _clear_of_body(body, bodies[other], params, clock):
                return other
    row0, row1, column0, column1 = window(walls, body.measured, body.radius + _padding(body, params) + body.extent)
    for bucket_row in range(row0, row1):
        for k in range(walls.starts[bucket_row, column0], walls.starts[bucket_row, column1]):
            if not _clear_of_wall(body, walls.capsules[k], params):
                return _WALL
    return _NOTHING


@kernel
def _clear_of_body(body: Body, other: Body, params: Params, clock: Clock) -> bool:
    offset = other.measured - body.measured
    padding = _padding(body, params) + _padding(other, params)
    spread = other.extent if other.driven else _max_displacement(other, body.rest_at, params)
    needed = body.radius + other.radius + padding
    if dot(offset, offset) > (needed + body.extent + spread) ** 2:
        return True
    if other.driven:
        for across in (offset, segment_to_segment(_tail(body), _nose(body), _tail(other), _nose(other))):
            normal = unit(across)
            if dot(offset, normal) - reach_toward(body, normal) - reach_toward(other, -normal) > needed:
                return True
    elif (
        length(offset) - reach_toward(body, unit(offset)) > needed + spread
        or distance_to(_tail(body), _nose(body), other.measured) - max(body.left, body.right) > needed + spread
    ):
        return True
    # Too close to part with a line. Still, a gap that neither body is closing cannot close.
    if not _recedes(body, offset, padding + spread):
        return False
    return not other.driven or other.rest_at <= clock.now or _recedes(other, -offset, padding + body.extent)


@kernel
def _clear_of_wall(body: Body, wall: Capsule, params: Params) -> bool:
    offset = nearest_on(wall.a, wall.b, body.measured) - body.measured
    needed = body.radius + wall.radius + _padding(body, params)
    if length(offset) > needed + body.extent:
        return True
    for across in (offset, segment_to_segment(_tail(body), _nose(body), wall.a, wall.b)):
        normal = unit(across)
        clearance = min(dot(wall.a - body.measured, normal), dot(wall.b - body.measured, normal))
        if clearance - reach_toward(body, normal) > needed:
            return True
    return _recedes(body, offset, _padding(body, params))


@kernel
def _nose(body: Body) -> complex:
    return body.measured + scaled(body.measured_ahead, body.front)


@kernel
def _tail(body: Body) -> complex:
    return body.measured - scaled(body.measured_ahead, body.back)


@kernel
def _recedes(body: Body, offset: complex, blur: float) -> bool:
    """Whether all that the body may do from its latest pose on leads away from all within `blur` of `offset`."""
    if body.front > 0 and body.back > 0 or blur >= length(offset):
        return False
    away = offset if body.back > 0 else -offset
    bearing = math.atan2(cross(body.measured_ahead, away), dot(body.measured_ahead, away))
    worst = abs(wrap(bearing - (body.swing_left - body.swing_right) / 2)) + (body.swing_left + body.swing_right) / 2
    return worst + math.asin(blur / length(offset)) <= math.pi / 2
