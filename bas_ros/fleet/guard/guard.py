"""Stage 5: let a command through only if carrying it out and then braking cannot end in contact.

The guard lowers the speed, or stops the robot. It never picks a direction. docs/safety.md has the argument.
"""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import bridge, cross, distance_to, dot, length, nearest_on, scaled, unit, wrap
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import Record
from bas_ros.fleet.core.wall_index import WallIndex, window
from bas_ros.fleet.guard.reachable_set import claim, reach_toward, rest_time
from bas_ros.fleet.tuning import GUARD_MARGIN, GUARD_STEPS

_NOTHING, _WALL = -2, -1


@kernel
def guard(bodies: np.ndarray, starts: np.ndarray, rows: np.ndarray, walls: WallIndex, rules: Record) -> None:
    """Check the robots in turn, each against the ground that the others have claimed so far."""
    far_reaching = _far_reaching(bodies, rules)
    for row in range(len(bodies)):
        body = bodies[row]
        body.guarded = False
        wanted = body.command_speed
        if wanted == 0 and body.command_turn == 0:
            continue
        for share in (1.0, *GUARD_STEPS):
            body.command_speed = wanted * share
            claim(body, body.command_speed, body.command_turn, rules)
            obstructor = _obstructor(bodies, row, rows[starts[row] : starts[row + 1]], far_reaching, walls, rules)
            if obstructor == _NOTHING:
                break
            body.guarded, body.obstructor = True, obstructor
        else:
            body.command_turn = 0.0
            claim(body, 0.0, 0.0, rules)


@kernel
def _far_reaching(bodies: np.ndarray, rules: Record) -> np.ndarray:
    """The bodies that could matter to a robot whose neighbour list they are not on."""
    longest_stop = rules.now
    for body in bodies:
        if body.driven:
            longest_stop = max(longest_stop, rest_time(body, body.command_speed, rules))
    found, count = np.empty(len(bodies), np.int64), 0
    for row in range(len(bodies)):
        body = bodies[row]
        until = rest_time(body, body.command_speed, rules) if body.driven else longest_stop
        if body.seen and _roam(body, until, rules) + _padding(body, rules) > rules.sight / 2:
            found[count] = row
            count += 1
    return found[:count]


@kernel
def _roam(body: Record, until: float, rules: Record) -> float:
    """How far a body can be from its latest pose at time `until`, whatever it is told."""
    return body.max_speed * rules.overspeed * max(until - body.stamp, 0.0)


@kernel
def _padding(body: Record, rules: Record) -> float:
    return rules.position_error + body.doubt + GUARD_MARGIN


@kernel
def _obstructor(
    bodies: np.ndarray, row: int, neighbours: np.ndarray, far_reaching: np.ndarray, walls: WallIndex, rules: Record
) -> int:
    """The row of a body that the robot's present claim could touch, or _WALL, or _NOTHING."""
    body = bodies[row]
    if body.rest_at <= rules.now:
        return _NOTHING  # a disc that turns on the spot covers no new ground
    if body.extent + _padding(body, rules) > rules.sight / 2:
        for other in range(len(bodies)):
            if other != row and bodies[other].seen and not _clear_of_body(body, bodies[other], rules):
                return other
    for listed in (neighbours, far_reaching):
        for other in listed:
            if other != row and not _clear_of_body(body, bodies[other], rules):
                return other
    row0, row1, column0, column1 = window(walls, body.measured, body.radius + _padding(body, rules) + body.extent)
    for bucket_row in range(row0, row1):
        for k in range(walls.starts[bucket_row, column0], walls.starts[bucket_row, column1]):
            if not _clear_of_wall(body, walls.capsules[k], rules):
                return _WALL
    return _NOTHING


@kernel
def _clear_of_body(body: Record, other: Record, rules: Record) -> bool:
    offset = other.measured - body.measured
    padding = _padding(body, rules) + _padding(other, rules)
    spread = other.extent if other.driven else _roam(other, body.rest_at, rules)
    needed = body.radius + other.radius + padding
    if dot(offset, offset) > (needed + body.extent + spread) ** 2:
        return True
    if other.driven:
        for across in (offset, bridge(_tail(body), _nose(body), _tail(other), _nose(other))):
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
    return not other.driven or other.rest_at <= rules.now or _recedes(other, -offset, padding + body.extent)


@kernel
def _clear_of_wall(body: Record, wall: Record, rules: Record) -> bool:
    offset = nearest_on(wall.a, wall.b, body.measured) - body.measured
    needed = body.radius + wall.radius + _padding(body, rules)
    if length(offset) > needed + body.extent:
        return True
    for across in (offset, bridge(_tail(body), _nose(body), wall.a, wall.b)):
        normal = unit(across)
        room = min(dot(wall.a - body.measured, normal), dot(wall.b - body.measured, normal))
        if room - reach_toward(body, normal) > needed:
            return True
    return _recedes(body, offset, _padding(body, rules))


@kernel
def _nose(body: Record) -> complex:
    return body.measured + scaled(body.measured_ahead, body.front)


@kernel
def _tail(body: Record) -> complex:
    return body.measured - scaled(body.measured_ahead, body.back)


@kernel
def _recedes(body: Record, offset: complex, blur: float) -> bool:
    """Whether all that the body may do from its latest pose on leads away from all within `blur` of `offset`."""
    if body.front > 0 and body.back > 0 or blur >= length(offset):
        return False
    away = offset if body.back > 0 else -offset
    bearing = math.atan2(cross(body.measured_ahead, away), dot(body.measured_ahead, away))
    worst = abs(wrap(bearing - (body.swing_left - body.swing_right) / 2)) + (body.swing_left + body.swing_right) / 2
    return worst + math.asin(blur / length(offset)) <= math.pi / 2
