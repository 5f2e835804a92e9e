"""Stage 1: carry each stamped pose forward through the commands already sent, and bound its error."""

from __future__ import annotations

import numpy as np

from bas_ros.fleet.core.geometry import clamp, direction, length, scaled, wrap
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.estimate.command_history import HistoryEntries, HistoryEntry, slot, tick_before
from bas_ros.fleet.records import Bodies, Body, Clock, Params
from bas_ros.fleet.tuning.estimate import (
    CLOCK_SLACK,
    JUMP_ANGLE,
    JUMP_DISTANCE,
    POSE_GAIN,
    SETTLE_TIME,
    SURE_MOVE,
    SURE_TURN,
    UNOBSERVED_DECAY,
    UNRESPONSIVE_AFTER,
    VELOCITY_SMOOTHING,
)

_FARTHEST = 1e9  # m or rad: beyond this a pose is garbage, and its squares would lose all precision


@kernel
def estimate(
    bodies: Bodies,
    times: np.ndarray,
    entries: HistoryEntries,
    params: Params,
    clock: Clock,
    stopped: bool,
    now: float,
    poses: np.ndarray,
    stamps: np.ndarray,
) -> None:
    """Begin the tick at `now`, with each body's latest pose (B, 3) and the time it was measured (B,)."""
    clock.elapsed = min(now - clock.now, params.command_lifetime)
    clock.now = now
    clock.tick += 1
    times[slot(times, clock.tick)] = now
    in_force = slot(times, tick_before(times, clock.tick - 1, now - clock.elapsed / 2 - params.delay))
    free = not stopped
    for row in range(len(bodies)):
        body = bodies[row]
        before = entries[slot(times, clock.tick - 1), row]
        entry = entries[slot(times, clock.tick), row]
        travel, turned = _predict(body, entries[in_force, row], clock)
        entry.travel = before.travel + travel
        entry.turned = before.turned + turned
        point = complex(poses[row, 0], poses[row, 1])
        yaw = poses[row, 2]
        stamp = stamps[row]
        if max(body.stamp, clock.free_at) < stamp <= now + CLOCK_SLACK and length(point) + abs(yaw) < _FARTHEST:
            _take_pose(body, row, point, yaw, min(stamp, now), times, entries, params, clock)
        if now >= body.settled_at:
            body.jump_margin = 0.0
        body.fresh = now - body.stamp <= params.pose_timeout and now >= body.settled_at
        body.ahead = direction(body.yaw)
        if body.driven:
            body.velocity = scaled(body.ahead, body.speed)
        elif not body.fresh:
            body.velocity = 0j
        free &= body.seen or not params.wait_for_all
    for body in bodies:
        body.active = free and body.fresh


@kernel
def _predict(body: Body, command: HistoryEntry, clock: Clock) -> tuple[complex, float]:
    """Move the estimate on by one tick, as an obedient base would; return how far it went and turned."""
    elapsed = clock.elapsed
    if not body.driven:
        travel = scaled(body.velocity, elapsed)
        turned = 0.0
    else:
        speed, body.speed = _ramp(body.speed, command.speed, body.max_accel, elapsed)
        turn_rate, body.turn_rate = _ramp(body.turn_rate, command.turn, body.max_turn_accel, elapsed)
        turned = turn_rate * elapsed
        travel = scaled(body.ahead * complex(1.0, turned / 2), speed * elapsed)
        body.unobserved_travel = _unobserved(body.unobserved_travel, speed / body.max_speed, elapsed)
        body.unobserved_turn = _unobserved(body.unobserved_turn, turn_rate / body.max_turn_rate, elapsed)
    body.position += travel
    body.yaw += turned
    return travel, turned


@kernel
def _unobserved(unobserved: float, share: float, elapsed: float) -> float:
    """Add a tick at this share of top speed. It is signed, so that shuffling to and fro owes nothing."""
    unobserved += share * elapsed
    unobserved -= clamp(unobserved, -UNOBSERVED_DECAY * elapsed, UNOBSERVED_DECAY * elapsed)
    return clamp(unobserved, -2 * UNRESPONSIVE_AFTER, 2 * UNRESPONSIVE_AFTER)


@kernel
def _ramp(value: float, wanted: float, rate: float, elapsed: float) -> tuple[float, float]:
    """The mean and the final value of a speed that changes at `rate` toward `wanted`."""
    change = clamp(wanted - value, -rate * elapsed, rate * elapsed)
    return value + change * (1 - abs(change) / (2 * rate * elapsed + 1e-300)), value + change


@kernel
def _take_pose(
    body: Body,
    row: int,
    point: complex,
    yaw: float,
    stamp: float,
    times: np.ndarray,
    entries: HistoryEntries,
    params: Params,
    clock: Clock,
) -> None:
    interval = stamp - body.stamp
    moved = point - body.measured
    turned = abs(wrap(yaw - body.measured_yaw))
    if body.seen:
        if _is_jump(body, length(moved), turned, interval, params):
            body.jump_margin = max(body.jump_margin, length(moved))
            body.settled_at = clock.now + SETTLE_TIME
        elif not body.driven:
            body.velocity += scaled(moved - scaled(body.velocity, interval), 1 / (VELOCITY_SMOOTHING + interval))
    body.stamp = stamp
    body.measured = point
    body.measured_yaw = yaw
    body.measured_ahead = direction(yaw)
    since_travel, since_turned = _reckoned_since(stamp, row, times, entries, clock)
    innovation = point + since_travel - body.position
    yaw_innovation = wrap(yaw + since_turned - body.yaw)
    if not body.seen:
        body.seen = True
        body.position = point
        body.yaw = yaw
    else:
        body.position += scaled(innovation, _gain(length(innovation), params.position_error))
        body.yaw = wrap(body.yaw + yaw_innovation * _gain(abs(yaw_innovation), params.yaw_error))
    if body.driven:
        _note_response(body, params)


@kernel
def _note_response(body: Body, params: Params) -> None:
    if length(body.measured - body.last_moved_to) > 2 * params.position_error + SURE_MOVE:
        body.last_moved_to = body.measured
        body.unobserved_travel = 0.0
    if abs(wrap(body.measured_yaw - body.last_turned_to)) > 2 * params.yaw_error + SURE_TURN:
        body.last_turned_to = body.measured_yaw
        body.unobserved_turn = 0.0
    body.unresponsive = max(abs(body.unobserved_travel), abs(body.unobserved_turn)) > UNRESPONSIVE_AFTER


@kernel
def _is_jump(body: Body, moved: float, turned: float, interval: float, params: Params) -> bool:
    interval *= params.overspeed
    return (
        moved > body.max_speed * interval + 2 * params.position_error + JUMP_DISTANCE
        or turned > body.max_turn_rate * interval + 2 * params.yaw_error + JUMP_ANGLE
    )


@kernel
def _gain(innovation: float, error: float) -> float:
    """The share of a surprise to believe: at least enough to come within the pose's error bound."""
    return max(POSE_GAIN, 1 - error / innovation) if innovation > 0 else 0.0


@kernel
def _reckoned_since(
    stamp: float, row: int, times: np.ndarray, entries: HistoryEntries, clock: Clock
) -> tuple[complex, float]:
    tick = min(tick_before(times, clock.tick, stamp), clock.tick - 1)
    start = times[slot(times, tick)]
    end = times[slot(times, tick + 1)]
    share = clamp((stamp - start) / (end - start), 0.0, 1.0) if -np.inf < start < end else 1.0
    first = entries[slot(times, tick), row]
    second = entries[slot(times, tick + 1), row]
    latest = entries[slot(times, clock.tick), row]
    return (
        latest.travel - first.travel - scaled(second.travel - first.travel, share),
        latest.turned - first.turned - (second.turned - first.turned) * share,
    )
