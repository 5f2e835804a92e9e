"""Break symmetry: swing a free robot's target aside, to the right by preference, when its way leads into someone.

The barrier alone would stop two robots nose to nose. This only makes meetings brief; it is not what keeps
them apart.
"""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import clamp, distance_to, dot, length, scaled
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import Record
from bas_ros.fleet.core.wall_index import WallIndex
from bas_ros.fleet.tuning import (
    CHANGE_COST,
    LEFT_COST,
    MEETING_COST,
    MEETING_FLOOR,
    RECIPROCITY,
    SIDESTEP_HORIZON,
    SIDESTEP_ROOM,
    WALL_COST,
)

_ANGLES = np.radians([0, -10, 10, -20, 20, -33, 33, -48, 48, -65, 65, -85, 85])
_TURNS = np.exp(1j * _ANGLES)


@kernel
def best_sidestep(
    bodies: np.ndarray, row: int, starts: np.ndarray, rows: np.ndarray, walls: WallIndex, rules: Record
) -> float:
    """The angle (rad) through which to swing the robot's target."""
    body = bodies[row]
    way = body.target - body.position
    straight = scaled(way, body.max_speed / (length(way) + 1e-12))
    horizon = min(SIDESTEP_HORIZON, body.to_go) / body.max_speed
    best, least = 0.0, np.inf
    for option in range(len(_ANGLES)):
        angle = _ANGLES[option]
        cost = 1 - _TURNS[option].real + LEFT_COST * max(angle, 0.0) + CHANGE_COST * abs(angle - body.sidestep)
        if cost >= least:
            continue
        velocity = straight * _TURNS[option]
        if option:
            for contact in range(body.contacts):
                cost += _wall_risk(body, walls.capsules[body.wall[contact]], way * _TURNS[option])
        risk = 0.0
        for k in range(starts[row], starts[row + 1]):
            risk += _meeting_risk(body, bodies[rows[k]], velocity, horizon, rules)
            if cost + risk >= least:
                break
        if option == 0 and risk == 0:
            return 0.0
        if cost + risk < least:
            best, least = angle, cost + risk
    return best


@kernel
def _meeting_risk(body: Record, other: Record, velocity: complex, horizon: float, rules: Record) -> float:
    """How deep, and how soon, the robot would come into another's room if both kept their velocities."""
    offset, closing = other.position - body.position, velocity - other.velocity
    if other.guided and not other.resting:
        closing += scaled(velocity - body.velocity, RECIPROCITY)
    approach = dot(offset, closing)
    if approach <= 0:
        return 0.0
    when = min(approach / dot(closing, closing), horizon)
    miss = offset - scaled(closing, when)
    room = body.radius + other.radius + other.berth + 2 * rules.position_error + SIDESTEP_ROOM
    if dot(miss, miss) >= room * room:
        return 0.0
    on_goal = length(other.position - body.goal)
    if on_goal > body.radius + other.radius:  # a goal beside another robot leaves no more room than it does
        room = min(room, on_goal - rules.goal_tolerance)
    distance = length(offset)
    depth = (min(room, distance) - length(miss)) / room
    soon = max(distance - room, 0.0) * distance / approach * body.max_speed  # m of its own travel
    return MEETING_COST * math.sqrt(max(depth, 0.0)) / (soon + MEETING_FLOOR)


@kernel
def _wall_risk(body: Record, wall: Record, way: complex) -> float:
    halfway, end = body.position + scaled(way, 0.4), body.position + scaled(way, 0.8)
    gap = min(distance_to(wall.a, wall.b, halfway), distance_to(wall.a, wall.b, end)) - wall.radius - body.radius
    return WALL_COST * clamp(1 - gap / 0.1, 0.0, 3.0)
