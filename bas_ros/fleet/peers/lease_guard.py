"""The guard's rule between controllers: keep to ground that the others know of, and off all that they ask for."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import direction, dot
from bas_ros.fleet.core.jit import allocating_kernel, kernel
from bas_ros.fleet.guard.reachable_set import padding, reach_toward, reachable_set
from bas_ros.fleet.guard.separation import recedes
from bas_ros.fleet.peers.message import MILLIMETRE, Report, Reports
from bas_ros.fleet.peers.remote_robots import NORMALS, Entries
from bas_ros.fleet.records import Bodies, Body, Clock, Params
from bas_ros.fleet.tuning.peers import LEASE_STEPS, SIDES

_NOTHING = -2
_OWN_LEASE = -1


@allocating_kernel
def lease_guard(
    rows: np.ndarray,
    in_force: np.ndarray,
    bodies: Bodies,
    reports: Reports,
    entries: Entries,
    params: Params,
    clock: Clock,
) -> None:
    """Lower the commands that `guard` let through. `in_force` has the sides of the ground of each of the `rows`."""
    near = np.empty(len(reports), np.int64)
    for index in range(len(rows)):
        body = bodies[rows[index]]
        speed = body.command_speed
        turn = body.command_turn
        if speed == 0 and turn == 0:
            continue
        count = 0
        for other in range(len(reports)):
            if entries[other].holds:
                offset = reports[other].measured - body.measured
                reach = body.radius + padding(body, params) + body.extent + bodies[other].radius + entries[other].extent
                near[count] = other
                count += dot(offset, offset) <= reach * reach
        for speed_share, turn_share in LEASE_STEPS:
            body.command_speed = speed * speed_share
            body.command_turn = turn * turn_share
            reachable_set(body, body.command_speed, body.command_turn, params, clock)
            obstructor = _obstructor(body, in_force[index], near[:count], bodies, reports, params, clock)
            if obstructor == _NOTHING:
                break
            body.guarded = True
            body.obstructor = obstructor
        else:
            body.command_turn = 0.0
            reachable_set(body, 0.0, 0.0, params, clock)


@kernel
def _obstructor(
    body: Body, sides: np.ndarray, near: np.ndarray, bodies: Bodies, reports: Reports, params: Params, clock: Clock
) -> int:
    """The row of a robot whose lease the present reachable set could touch, or _OWN_LEASE, or _NOTHING."""
    if body.rest_at <= clock.now:
        return _NOTHING  # a disc that turns on the spot covers no new ground
    for other in near:
        if not (_is_apart(body, reports[other], bodies[other].radius, params) or _leaves(body, reports[other], params)):
            return other
    return _NOTHING if _is_within(body, sides, params) else _OWN_LEASE


@kernel
def _is_within(body: Body, sides: np.ndarray, params: Params) -> bool:
    """Whether, for each side, measured·n + reach(n) + position_error + pose_margin ≤ side (m), or it goes away."""
    for side in range(SIDES):
        normal = NORMALS[side]
        farthest = dot(body.measured, normal) + reach_toward(body, normal) + params.position_error + body.pose_margin
        if farthest > sides[side] and not recedes(body, normal, 0.0):
            return False
    return True


@kernel
def _is_apart(body: Body, other: Report, radius: float, params: Params) -> bool:
    """Whether some side n of the other's lease has offset·n − lease(n) − reach(−n) > both radii + padding, in m."""
    offset = body.measured - other.measured
    needed = body.radius + radius + padding(body, params)
    for side in range(SIDES):
        normal = NORMALS[side]
        if dot(offset, normal) - other.lease[side] * MILLIMETRE - reach_toward(body, -normal) > needed:
            return True
    return False


@kernel
def _leaves(body: Body, other: Report, params: Params) -> bool:
    """Whether all of the other's lease is behind the robot, wherever in its reachable set it is and however it heads.

    So it is if offset·n − lease(n) − reach(−n) > padding, in m, for every side n that is next to one of its headings.
    """
    if body.front > 0 and body.back > 0:
        return False
    offset = body.measured - other.measured
    middle = body.measured_ahead * direction((body.swing_left - body.swing_right) / 2) * (-1 if body.back > 0 else 1)
    widest = math.cos(min((body.swing_left + body.swing_right) / 2 + 2 * math.pi / SIDES, math.pi))
    for side in range(SIDES):
        normal = NORMALS[side]
        room = dot(offset, normal) - other.lease[side] * MILLIMETRE - reach_toward(body, -normal)
        if dot(normal, middle) >= widest and room <= padding(body, params):
            return False
    return True
