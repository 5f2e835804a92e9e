"""Bounds on where a robot can go, from its latest pose on, if no further command is sent.

A command may act at once or late, stay in force until `rules.hold` has passed, be exceeded by the declared
share, or not be obeyed at all. After that the base brakes. So in each of the four ways of moving, speed lies
between zero and min(level, braking × (quiet_at − t)). The functions here integrate that trapezoid.
"""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import clamp, cross, dot
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import BACKWARD, FORWARD, LEFT, RIGHT, Record
from bas_ros.fleet.estimate.command_history import slot, tick_before


@kernel
def _braking(body: Record, way: int) -> float:
    return body.max_accel if way < LEFT else body.max_turn_accel


@kernel
def _share(speed: float, turn: float, way: int) -> float:
    """How fast a command asks the base to go in one of the four ways."""
    return max((speed, -speed, turn, -turn)[way], 0.0)


@kernel
def restart_levels(body: Record, row: int, times: np.ndarray, entries: np.ndarray, rules: Record) -> None:
    """After a new pose, forget the speeds that had died away before it was measured."""
    dropped = tick_before(times, rules.tick - 1, body.stamp - rules.hold)
    if times[slot(times, dropped)] > body.stamp - rules.hold:
        return  # the history is too short to tell, and the old levels still hold
    forward = backward = left = right = 0.0
    for tick in range(dropped + 1, rules.tick):
        sent = entries[slot(times, tick), row]
        forward, backward = max(forward, sent.speed), max(backward, -sent.speed)
        left, right = max(left, sent.turn), max(right, -sent.turn)
    before = entries[slot(times, dropped), row]
    for way, recent in enumerate((forward, backward, left, right)):
        dying = _braking(body, way) * (before.quiet_at[way] - body.stamp)
        body.level[way] = max(recent * rules.overspeed, min(dying, body.level[way]))


@kernel
def _with_command(body: Record, speed: float, turn: float, way: int, rules: Record) -> tuple[float, float]:
    """The level and quiet time of one way of moving, were this command sent now."""
    asked = _share(speed, turn, way) * rules.overspeed
    if asked == 0:
        return body.level[way], body.quiet_at[way]
    return max(body.level[way], asked), max(body.quiet_at[way], rules.now + rules.hold + asked / _braking(body, way))


@kernel
def _trapezoid(body: Record, speed: float, turn: float, way: int, rules: Record) -> tuple[float, float, float]:
    """One way's level, and the integrals of its speed and of time × speed, with time counted from the stamp."""
    level, quiet_at = _with_command(body, speed, turn, way, rules)
    braking, span = _braking(body, way), quiet_at - body.stamp
    if span <= 0 or level <= 0:
        return 0.0, 0.0, 0.0
    slope = min(span, level / braking)
    level, flat = slope * braking, span - slope
    return level, level * (flat + slope / 2), level * (flat * flat / 2 + slope / 2 * (flat + slope / 3))


@kernel
def claim(body: Record, speed: float, turn: float, rules: Record) -> None:
    """Set the body's box to hold all the ground it could cover if this command were its last."""
    _, forward, forward_moment = _trapezoid(body, speed, turn, FORWARD, rules)
    _, backward, backward_moment = _trapezoid(body, speed, turn, BACKWARD, rules)
    left_rate, left_turn, _ = _trapezoid(body, speed, turn, LEFT, rules)
    right_rate, right_turn, _ = _trapezoid(body, speed, turn, RIGHT, rules)
    error = rules.yaw_error
    body.swing_left, body.swing_right = left_turn + error, right_turn + error
    body.extent, body.rest_at = forward + backward, rest_time(body, speed, rules)
    # Past a right angle, going forward also gains ground behind, and in the end on the other side.
    spill = body.extent * clamp(max(body.swing_left, body.swing_right) - math.pi / 2, 0.0, 1.0)
    body.front, body.back = forward + spill, backward + spill
    body.left = (
        _drift(forward, forward_moment, left_rate, body.swing_left, error)
        + _drift(backward, backward_moment, right_rate, body.swing_right, error)
        + spill
    )
    body.right = (
        _drift(forward, forward_moment, right_rate, body.swing_right, error)
        + _drift(backward, backward_moment, left_rate, body.swing_left, error)
        + spill
    )


@kernel
def _drift(travel: float, moment: float, turn_rate: float, swing: float, error: float) -> float:
    """A bound on ∫ speed × sin(heading) dt, from sin θ ≤ min(θ, 1) and θ ≤ min(swing, error + turn_rate × t)."""
    return min(travel * min(swing, 1.0), travel * error + turn_rate * moment)


@kernel
def reach_toward(body: Record, toward: complex) -> float:
    """How far the body's centre can get from `measured` along a unit vector."""
    along, across = dot(body.measured_ahead, toward), cross(body.measured_ahead, toward)
    box = max(body.front * along, -body.back * along) + max(body.left * across, -body.right * across)
    return min(box, body.extent)


@kernel
def rest_time(body: Record, speed: float, rules: Record) -> float:
    """When the body is sure to be standing, if a command of this speed were its last."""
    return max(_with_command(body, speed, 0.0, FORWARD, rules)[1], _with_command(body, speed, 0.0, BACKWARD, rules)[1])


@kernel
def book_commands(bodies: np.ndarray, times: np.ndarray, entries: np.ndarray, rules: Record, out: np.ndarray) -> None:
    """Note this tick's commands as sent, and copy them to the (N, 2) array `out`."""
    for row in range(len(out)):
        body, entry = bodies[row], entries[slot(times, rules.tick), row]
        out[row, 0] = entry.speed = body.command_speed
        out[row, 1] = entry.turn = body.command_turn
        for way in range(4):
            body.level[way], body.quiet_at[way] = _with_command(body, entry.speed, entry.turn, way, rules)
            entry.quiet_at[way] = body.quiet_at[way]
