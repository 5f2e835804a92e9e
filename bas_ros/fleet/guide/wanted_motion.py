"""The speed and turn rate that a robot would like, with no regard to anything in its way."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import clamp, cross, dot, length, wrap
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.guide.user_commands import UserCommands
from bas_ros.fleet.records import Bodies, Body, Clock, Params
from bas_ros.fleet.tuning.regulate import APPROACH_POWER, BACKING_DISTANCE, BEARING_SLACK, BRAKE_SHARE


@kernel
def set_wanted_motion(bodies: Bodies, users: UserCommands, speed_limit: float, params: Params, clock: Clock) -> None:
    """A user's command while it is in force, and otherwise the way to the guide's target."""
    for row in range(len(users)):
        body = bodies[row]
        user = users[row]
        body.by_user = body.driven and clock.now <= user.lapses_at
        user.has_user = body.by_user or (user.has_user and not body.has_goal)
        body.guided = user.may_guide and not user.has_user
        body.held = (user.speed == 0 and user.turn == 0) if body.by_user else not body.guided
        body.top_speed = min(body.max_speed, speed_limit)
        body.wanted_speed = 0.0
        body.wanted_turn = 0.0
        body.wanted_distance = np.inf
        if not (body.driven and body.active):
            continue
        if body.by_user:
            body.wanted_speed = clamp(user.speed, -body.top_speed if body.reverse else 0.0, body.top_speed)
            body.wanted_turn = clamp(user.turn, -body.max_turn_rate, body.max_turn_rate)
        elif body.guided and not body.resting:
            _make_for_target(body, params)
        elif body.guided and not math.isnan(body.rest_yaw):
            body.wanted_turn = turn_through(
                body, wrap(body.rest_yaw - body.yaw - body.turn_rate * params.delay), params
            )


@kernel
def _make_for_target(body: Body, params: Params) -> None:
    """Turn through the bearing, at min(gain × distance, √(2a × to_go), top speed) × cos(bearing)^APPROACH_POWER."""
    way = body.target - body.position - body.velocity * params.delay
    ahead = body.ahead * complex(1.0, body.turn_rate * params.delay)
    behind = -dot(ahead, way) / (length(way) + 1e-12)
    body.backing = body.reverse and body.to_go < BACKING_DISTANCE and behind > (-0.2 if body.backing else 0.2)
    gear = -1.0 if body.backing else 1.0
    bearing = math.atan2(gear * cross(ahead, way), gear * dot(ahead, way))
    speed = min(
        math.sqrt(params.position_weight) * length(way), math.sqrt(2 * BRAKE_SHARE * body.max_accel * body.to_go)
    )
    body.wanted_speed = (
        gear * min(speed, body.top_speed) * max(math.cos(bearing * (1 - BEARING_SLACK)), 0.0) ** APPROACH_POWER
    )
    body.wanted_turn = turn_through(body, bearing, params)
    body.wanted_distance = body.to_go


@kernel
def turn_through(body: Body, angle: float, params: Params) -> float:
    """The rad/s with which to turn through `angle`: gain × angle, but no more than can be braked, √(2α × angle)."""
    rate = min(params.turn_gain * abs(angle), math.sqrt(2 * BRAKE_SHARE * body.max_turn_accel * abs(angle)))
    return math.copysign(min(rate, body.max_turn_rate), angle)
