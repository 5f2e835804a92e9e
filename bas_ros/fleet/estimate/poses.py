"""Stage 1: carry each stamped pose forward through the commands already sent, and bound its error."""

from __future__ import annotations

import numpy as np

from bas_ros.fleet.core.geometry import clamp, direction, length, scaled, wrap
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import Record
from bas_ros.fleet.estimate.command_history import slot, tick_before
from bas_ros.fleet.guard.reachable_set import claim, restart_levels
from bas_ros.fleet.tuning import (
    CLOCK_SLACK,
    FORGIVENESS,
    JUMP_ANGLE,
    JUMP_DISTANCE,
    POSE_GAIN,
    SETTLE_TIME,
    SURE_MOVE,
    SURE_TURN,
    UNRESPONSIVE_AFTER,
    VELOCITY_SMOOTHING,
)

_FARTHEST = 1e9  # m or rad: beyond this a pose is garbage, and its squares would lose all precision


@kernel
def estimate(
    bodies: np.ndarray,
    times: np.ndarray,
    entries: np.ndarray,
    rules: Record,
    now: float,
    poses: np.ndarray,
    stamps: np.ndarray,
) -> None:
    """Begin the tick at `now`, with each body's latest pose (B, 3) and the time it was measured (B,)."""
    rules.elapsed, rules.now = min(now - rules.now, rules.hold), now
    rules.tick += 1
    times[slot(times, rules.tick)] = now
    in_force = slot(times, tick_before(times, rules.tick - 1, now - rules.elapsed / 2 - rules.delay))
    free = not rules.stopped
    for row in range(len(bodies)):
        body = bodies[row]
        before, entry = entries[slot(times, rules.tick - 1), row], entries[slot(times, rules.tick), row]
        travel, turned = _coast(body, entries[in_force, row], rules)
        entry.travel, entry.turned = before.travel + travel, before.turned + turned
        point, yaw, stamp = complex(poses[row, 0], poses[row, 1]), poses[row, 2], stamps[row]
        if max(body.stamp, rules.free_at) < stamp <= now + CLOCK_SLACK and length(point) + abs(yaw) < _FARTHEST:
            _take_pose(body, row, point, yaw, min(stamp, now), times, entries, rules)
        if now >= body.settled_at:
            body.doubt = 0.0
        body.fresh = now - body.stamp <= rules.pose_timeout and now >= body.settled_at
        body.ahead = direction(body.yaw)
        if body.driven:
            body.velocity = scaled(body.ahead, body.speed)
            claim(body, 0.0, 0.0, rules)
        elif not body.fresh:
            body.velocity = 0j
        free &= body.seen or not rules.wait_for_all
    for body in bodies:
        body.active = free and body.fresh


@kernel
def _coast(body: Record, command: Record, rules: Record) -> tuple[complex, float]:
    """Move the estimate on by one tick, as an obedient base would; return how far it went and turned."""
    elapsed = rules.elapsed
    if not body.driven:
        travel, turned = scaled(body.velocity, elapsed), 0.0
    else:
        speed, body.speed = _ramp(body.speed, command.speed, body.max_accel, elapsed)
        turn_rate, body.turn_rate = _ramp(body.turn_rate, command.turn, body.max_turn_accel, elapsed)
        turned = turn_rate * elapsed
        travel = scaled(body.ahead * complex(1.0, turned / 2), speed * elapsed)
        body.travel_owed = _owed(body.travel_owed, speed / body.max_speed, elapsed)
        body.turn_owed = _owed(body.turn_owed, turn_rate / body.max_turn_rate, elapsed)
    body.position += travel
    body.yaw += turned
    return travel, turned


@kernel
def _owed(owed: float, share: float, elapsed: float) -> float:
    """Add a tick at this share of top speed. It is signed, so that shuffling to and fro owes nothing."""
    owed += share * elapsed
    owed -= clamp(owed, -FORGIVENESS * elapsed, FORGIVENESS * elapsed)
    return clamp(owed, -2 * UNRESPONSIVE_AFTER, 2 * UNRESPONSIVE_AFTER)


@kernel
def _ramp(value: float, wanted: float, rate: float, elapsed: float) -> tuple[float, float]:
    """The mean and the final value of a speed that changes at `rate` toward `wanted`."""
    change = clamp(wanted - value, -rate * elapsed, rate * elapsed)
    return value + change * (1 - abs(change) / (2 * rate * elapsed + 1e-300)), value + change


@kernel
def _take_pose(
    body: Record,
    row: int,
    point: complex,
    yaw: float,
    stamp: float,
    times: np.ndarray,
    entries: np.ndarray,
    rules: Record,
) -> None:
    interval, moved, turned = stamp - body.stamp, point - body.measured, abs(wrap(yaw - body.measured_yaw))
    if body.seen:
        if _is_jump(body, length(moved), turned, interval, rules):
            body.doubt, body.settled_at = max(body.doubt, length(moved)), rules.now + SETTLE_TIME
        elif not body.driven:
            body.velocity += scaled(moved - scaled(body.velocity, interval), 1 / (VELOCITY_SMOOTHING + interval))
    body.stamp, body.measured, body.measured_yaw, body.measured_ahead = stamp, point, yaw, direction(yaw)
    since_travel, since_turned = _reckoned_since(stamp, row, times, entries, rules)
    surprise, surprise_yaw = point + since_travel - body.position, wrap(yaw + since_turned - body.yaw)
    if not body.seen:
        body.seen, body.position, body.yaw = True, point, yaw
    else:
        body.position += scaled(surprise, _trust(length(surprise), rules.position_error))
        body.yaw = wrap(body.yaw + surprise_yaw * _trust(abs(surprise_yaw), rules.yaw_error))
    if body.driven:
        restart_levels(body, row, times, entries, rules)
        _note_response(body, rules)


@kernel
def _note_response(body: Record, rules: Record) -> None:
    if length(body.measured - body.last_moved_to) > 2 * rules.position_error + SURE_MOVE:
        body.last_moved_to, body.travel_owed = body.measured, 0.0
    if abs(wrap(body.measured_yaw - body.last_turned_to)) > 2 * rules.yaw_error + SURE_TURN:
        body.last_turned_to, body.turn_owed = body.measured_yaw, 0.0
    body.unresponsive = max(abs(body.travel_owed), abs(body.turn_owed)) > UNRESPONSIVE_AFTER


@kernel
def _is_jump(body: Record, moved: float, turned: float, interval: float, rules: Record) -> bool:
    interval *= rules.overspeed
    return (
        moved > body.max_speed * interval + 2 * rules.position_error + JUMP_DISTANCE
        or turned > body.max_turn_rate * interval + 2 * rules.yaw_error + JUMP_ANGLE
    )


@kernel
def _trust(surprise: float, error: float) -> float:
    """The share of a surprise to believe: at least enough to come within the pose's error bound."""
    return max(POSE_GAIN, 1 - error / surprise) if surprise > 0 else 0.0


@kernel
def _reckoned_since(
    stamp: float, row: int, times: np.ndarray, entries: np.ndarray, rules: Record
) -> tuple[complex, float]:
    tick = min(tick_before(times, rules.tick, stamp), rules.tick - 1)
    start, end = times[slot(times, tick)], times[slot(times, tick + 1)]
    share = clamp((stamp - start) / (end - start), 0.0, 1.0) if -np.inf < start < end else 1.0
    first, second = entries[slot(times, tick), row], entries[slot(times, tick + 1), row]
    latest = entries[slot(times, rules.tick), row]
    return (
        latest.travel - first.travel - scaled(second.travel - first.travel, share),
        latest.turned - first.turned - (second.turned - first.turned) * share,
    )
