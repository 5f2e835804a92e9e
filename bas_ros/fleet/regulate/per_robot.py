"""Stage 3, in the `per_robot` formulation: each robot's barrier state, and its NLQR law toward its target.

All motion comes from here. The problem is solved afresh for every robot at every tick.
"""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import dot, length, scaled, unit
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.records import Bodies, Body, Clock, Params
from bas_ros.fleet.records.estimate import NEAR_WALLS
from bas_ros.fleet.regulate.aggregate_barrier import Constraints, barrier_at, expand_barrier, set_constraint
from bas_ros.fleet.regulate.planar_nlqr import BETA, HIGHEST_ORDER, WORK_SHAPE, law, quadratic_value, solve_value
from bas_ros.fleet.tuning.regulate import (
    BARRIER_BASE,
    BARRIER_MARGIN,
    BARRIER_RANGE,
    BARRIER_SCALE,
    BODY_BRAKING,
    ORDER_AGREEMENT,
    WALL_BRAKING,
)


class PerRobotRegulator:
    """One aggregated barrier state and one NLQR for each robot, at a cost linear in the fleet."""

    def __init__(self, names: tuple[str, ...], bodies: Bodies) -> None:
        self._rows = np.flatnonzero(bodies.driven)
        self.labels = tuple(names[row] for row in self._rows)
        self._scratch = Constraints.blank(len(bodies) + NEAR_WALLS), np.zeros(WORK_SHAPE), np.zeros(HIGHEST_ORDER + 1)

    def regulate(
        self, bodies: Bodies, starts: np.ndarray, neighbour_indices: np.ndarray, params: Params, clock: Clock
    ) -> None:
        _regulate(bodies, starts, neighbour_indices, params, *self._scratch)

    def barrier_states(self, bodies: Bodies) -> np.ndarray:
        return bodies.barrier_state[self._rows]


@kernel
def _regulate(
    bodies: Bodies,
    starts: np.ndarray,
    neighbour_indices: np.ndarray,
    params: Params,
    constraints: Constraints,
    work: np.ndarray,
    taylor: np.ndarray,
) -> None:
    for row in range(len(bodies)):
        body = bodies[row]
        body.desired_velocity = 0j
        body.barrier_state = 0.0
        body.order = 0
        body.speed_cap = np.inf
        if not (body.driven and body.seen):
            continue
        to_target = body.target - body.position - scaled(body.velocity, params.delay)
        count = _gather(bodies, row, starts, neighbour_indices, to_target, params, constraints)
        if body.active and not body.resting:
            apply_law(body, constraints, count, to_target, params, work, taylor)


@kernel
def _gather(
    bodies: Bodies,
    row: int,
    starts: np.ndarray,
    neighbour_indices: np.ndarray,
    to_target: complex,
    params: Params,
    constraints: Constraints,
) -> int:
    """Write a constraint for each wall and neighbour in range, and return how many there are."""
    body = bodies[row]
    count = 0
    body.clearance = body.wall_gap[0] if body.near_walls else np.inf
    margin = params.position_error + BARRIER_MARGIN
    for k in range(body.near_walls):
        gap = _gap_ahead(
            body.wall_gap[k] - margin,
            body.wall_normal[k],
            body.velocity,
            WALL_BRAKING * body.max_speed / body.max_accel,
        )
        set_constraint(constraints[count], gap, body.wall_normal[k], to_target, BARRIER_SCALE * body.barrier_scale)
        count += 1
    for k in range(starts[row], starts[row + 1]):
        other = bodies[neighbour_indices[k]]
        away = body.position - other.position
        gap = length(away) - body.radius - other.radius
        if other.ghost_of < 0:
            body.clearance = min(body.clearance, gap)
        gap -= margin + params.position_error + other.extra_margin
        if gap < 2 * BARRIER_RANGE:
            normal = unit(away)
            gap = _gap_ahead(
                gap, normal, body.velocity - other.velocity, BODY_BRAKING * body.max_speed / body.max_accel
            )
            if gap < BARRIER_RANGE:
                set_constraint(constraints[count], gap, normal, to_target, BARRIER_SCALE * body.barrier_scale)
                count += 1
    return count


@kernel
def _gap_ahead(gap: float, normal: complex, velocity: complex, braking_time: float) -> float:
    """The gap, shrunk by how fast it is closing: a real base needs room to slow down, which the theory's does not."""
    closing = -dot(normal, velocity) * braking_time
    return gap * gap / (gap + closing) if gap > 0 and closing > 0 else gap


@kernel
def apply_law(
    body: Body,
    constraints: Constraints,
    count: int,
    to_target: complex,
    params: Params,
    work: np.ndarray,
    taylor: np.ndarray,
) -> None:
    """Solve the robot's NLQR about its target, and set its barrier state, its wish and the order in use."""
    if count == 0:  # β is constant, so every order gives the linear law
        body.desired_velocity = scaled(to_target, math.sqrt(params.position_weight))
        body.order = params.order
        return
    beta, slope = barrier_at(constraints, count, params.barrier, 0j, BARRIER_BASE)
    beta0, slope0 = barrier_at(constraints, count, params.barrier, to_target, BARRIER_BASE)
    axis = unit(slope0)
    expand_barrier(constraints, count, params.barrier, params.order, to_target, axis, work, taylor)
    work[BETA, 0] = beta0
    solve_value(work, params.order, params.position_weight, params.barrier_weight, params.gamma)
    body.barrier_state = beta - beta0
    at = -to_target * axis.conjugate()
    s = body.barrier_state + dot(slope0, to_target)
    slope *= axis.conjugate()

    # The series is local. A higher order is used only where it descends the order-1 value as well.
    first = desired_velocity = law(work, 1, at, s, slope)
    body.order = 1
    order = params.order
    while order > 1:
        higher = law(work, order, at, s, slope)
        if length(higher - first) <= ORDER_AGREEMENT * length(first):
            desired_velocity = higher
            body.order = order
            break
        order -= 1 + order % 2  # an even order's V is unbounded below, so it is never the fallback
    body.desired_velocity = desired_velocity * axis

    # The command is held for a whole period, so the step that it makes must descend too.
    along = dot(body.desired_velocity, body.ahead)
    step = scaled(body.ahead, math.copysign(min(abs(along), body.max_speed) * params.period, along))
    value = quadratic_value(work, at, s)
    if params.barrier_weight > 0:
        for _ in range(4):
            after = barrier_at(constraints, count, params.barrier, step, BARRIER_BASE)[0] - beta0
            error = step - to_target
            if quadratic_value(work, error * axis.conjugate(), after - dot(slope0, error)) < value:
                return
            step = scaled(step, 0.5)
            body.speed_cap = length(step) / params.period
        body.speed_cap = 0.0
