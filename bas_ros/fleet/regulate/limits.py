"""Fit the law's command to what the base can do: its acceleration and its dead band."""

from __future__ import annotations

import math

from bas_ros.fleet.core.geometry import clamp
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.records import Bodies, Params
from bas_ros.fleet.tuning.regulate import LEAST_PULSE, STEERING_DEAD_BAND


@kernel
def drive(bodies: Bodies, params: Params) -> None:
    """Set each robot's command for the guard. A user's is left as it is, for the base to ramp as it always would."""
    for body in bodies:
        if not body.driven:
            continue
        if not body.active:
            body.drive_speed = 0.0
            body.drive_turn = 0.0
        elif not body.guided:
            body.drive_speed = body.law_speed
            body.drive_turn = body.law_turn
        else:
            speed = _ramp(body.law_speed, body.command_speed, body.max_accel * params.period, body.max_speed)
            turn = _ramp(body.law_turn, body.command_turn, body.max_turn_accel * params.period, body.max_turn_rate)
            if abs(speed) < body.min_speed:
                speed = _pulse(body.law_speed, body.speed, min(body.min_speed, body.max_speed), LEAST_PULSE)
            if abs(turn) < body.min_turn_rate:
                ignored = LEAST_PULSE if body.law_speed == 0 else min(body.min_turn_rate / 4, STEERING_DEAD_BAND)
                turn = _pulse(body.law_turn, body.turn_rate, min(body.min_turn_rate, body.max_turn_rate), ignored)
            body.drive_speed = speed
            body.drive_turn = turn


@kernel
def _ramp(wanted: float, last: float, change: float, most: float) -> float:
    """The nearest value to `wanted` with |value − last| ≤ change and |value| ≤ most."""
    return clamp(clamp(wanted, last - change, last + change), -most, most)


@kernel
def _pulse(wanted: float, actual: float, least: float, ignored: float) -> float:
    """A base with a dead band is sent `least` while it is slower than wanted, and otherwise zero."""
    is_behind = abs(wanted) >= least or (wanted - actual) * wanted > 0
    return math.copysign(least, wanted) if abs(wanted) > ignored and is_behind else 0.0
