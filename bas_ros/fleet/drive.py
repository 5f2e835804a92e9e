"""Stage 4: turn the law's planar velocity into (v, ω), within the robot's limits.

The speed is the law's velocity projected on the heading and scaled down. Both keep it a descent direction.
Turning moves no part of a disc, so it is free.
"""

from __future__ import annotations

import math

from bas_ros.fleet.core.geometry import clamp, cross, dot, length, wrap
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.records import Bodies, Body, Params
from bas_ros.fleet.tuning.regulate import ALIGNMENT_POWER, BACKING_DISTANCE, BRAKE_SHARE, CALM_GAIN, TURN_GAIN


@kernel
def drive(bodies: Bodies, params: Params) -> None:
    for body in bodies:
        if not (body.driven and body.active):
            body.drive_speed = body.drive_turn = 0.0
            continue
        speed = 0.0
        error = 0.0
        if not (body.resting or body.paused):
            speed, error = _steer(body, params)
        elif not math.isnan(body.rest_yaw):
            error = wrap(body.rest_yaw - body.yaw - body.turn_rate * params.delay)
        turn = min(TURN_GAIN * abs(error), math.sqrt(2 * BRAKE_SHARE * body.max_turn_accel * abs(error)))
        body.drive_speed = _within_limits(
            speed, body.command_speed, body.min_speed, body.max_speed, body.max_accel * params.period
        )
        body.drive_turn = _within_limits(
            math.copysign(min(turn, abs(error) / (2 * (params.period + params.delay))), error),
            body.command_turn,
            body.min_turn_rate,
            body.max_turn_rate,
            body.max_turn_accel * params.period,
        )


@kernel
def _steer(body: Body, params: Params) -> tuple[float, float]:
    """The wanted speed, and the angle (rad) through which to turn."""
    ahead = body.ahead * complex(1.0, body.turn_rate * params.delay)
    to_target = body.target - body.position
    behind = -dot(ahead, to_target) / (length(to_target) + 1e-12)
    body.backing = body.reverse and body.to_go < BACKING_DISTANCE and behind > (-0.2 if body.backing else 0.2)
    gear = -1.0 if body.backing else 1.0
    along = gear * dot(ahead, body.desired_velocity) / length(ahead)
    across = gear * cross(ahead, body.desired_velocity) / length(ahead)
    size = length(body.desired_velocity) + 1e-12
    top = min(size, body.max_speed, math.sqrt(2 * BRAKE_SHARE * body.max_accel * body.to_go))
    alignment = along / size
    speed = gear * min(top * abs(alignment) ** ALIGNMENT_POWER, body.speed_cap) * math.copysign(1.0, along)
    if speed < 0 and not body.reverse:
        speed = 0.0
    if gear * behind > 0:
        return speed, math.atan2(across, along)
    # When a barrier cancels most of the pull, what is left points anywhere: do not swing round after it.
    return speed, math.atan2(across, max(abs(along), min(CALM_GAIN * length(to_target), body.max_speed * 2)))


@kernel
def _within_limits(wanted: float, last: float, least: float, most: float, change: float) -> float:
    """Limit a speed and its change since the last tick, and lift it over the base's dead band."""
    value = clamp(clamp(wanted, last - change, last + change), -most, most)
    if abs(value) >= least:
        return value
    return math.copysign(min(least, most), wanted) if abs(wanted) > least / 4 else 0.0
