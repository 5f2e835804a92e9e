"""One robot's aggregated barrier β = base + Σ weight × B(h), over the neighbours and walls near it.

Each h equals the gap, in value and in slope, at the robot. So β is unbounded exactly when the robot is about
to touch something. Away from the robot h is bent upward, by just enough that the target has more room than
the robot does: the theory needs a safe equilibrium, and a target may well lie inside a passing neighbour.
"""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.geometry import dot, length, scaled
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, point, real
from bas_ros.fleet.regulate.barrier_functions import barrier_slope, barrier_taylor, barrier_value
from bas_ros.fleet.regulate.planar_nlqr import BETA, FIRST, HIGHEST_ORDER, PLACE
from bas_ros.fleet.tuning.regulate import BARRIER_RANGE, LEAST_GAP


class Constraint(Record):
    """h(step) = gap + normal·step + bend × |step|², for a step from the robot, in the barrier's length scale."""

    gap = real()
    normal = point()
    bend = real()
    weight = real()


class Constraints(Constraint, Table[Constraint]): ...


_CHOOSE = np.array([[math.comb(n, k) for k in range(HIGHEST_ORDER + 1)] for n in range(HIGHEST_ORDER + 1)], float)


@kernel
def set_constraint(constraint: Constraint, gap: float, normal: complex, to_target: complex, scale: float) -> None:
    """`gap` (m) grows along the unit vector `normal`. A gap of `scale` (m) gives h = 1."""
    distance = max(length(to_target), 1e-6)
    constraint.gap = max(gap, LEAST_GAP) / scale
    constraint.normal = scaled(normal, 1 / scale)
    constraint.bend = (distance - dot(normal, to_target)) / (distance**2 * scale)
    constraint.weight = 1 - max(gap, 0.0) / BARRIER_RANGE


@kernel
def _room(constraint: Constraint, step: complex) -> tuple[float, complex]:
    """h and its gradient, a step away from the robot."""
    h = constraint.gap + dot(constraint.normal, step) + constraint.bend * dot(step, step)
    return h, constraint.normal + scaled(step, 2 * constraint.bend)


@kernel
def barrier_at(constraints: Constraints, count: int, kind: int, step: complex, base: float) -> tuple[float, complex]:
    """β and its gradient, a step away from the robot. β is infinite outside the safe set."""
    beta = base
    slope = 0j
    for k in range(count):
        h, gradient = _room(constraints[k], step)
        if h <= 0:
            return np.inf, slope
        beta += constraints[k].weight * barrier_value(kind, h)
        slope += scaled(gradient, constraints[k].weight * barrier_slope(kind, h))
    return beta, slope


@kernel
def expand_barrier(
    constraints: Constraints,
    count: int,
    kind: int,
    order: int,
    to_target: complex,
    axis: complex,
    work: np.ndarray,
    taylor: np.ndarray,
) -> None:
    """Write β's Taylor terms of degrees 1 to `order` about the target into `work`, with x along `axis`."""
    for term in range(1, FIRST[order + 1]):
        work[BETA, term] = 0.0
    for k in range(count):
        constraint = constraints[k]
        h, gradient = _room(constraint, to_target)
        gradient *= axis.conjugate()
        barrier_taylor(kind, h, order, taylor)
        # B(h + ℓ + κr²) = Σ B_(m+n) C(m+n, n) ℓ^m (κr²)^n, for ℓ = gradient·(x, y) and r² = x² + y².
        bent = constraint.weight
        for n in range(order // 2 + 1):
            x_power = bent
            for i in range(order - 2 * n + 1):
                power = x_power
                for j in range(order - 2 * n - i + 1):
                    coefficient = power * taylor[i + j + n] * _CHOOSE[i + j + n, n] * _CHOOSE[i + j, j]
                    for y_part in range(n + 1):
                        term = PLACE[i + 2 * (n - y_part), j + 2 * y_part, 0]
                        work[BETA, term] += coefficient * _CHOOSE[n, y_part]
                    power *= gradient.imag
                x_power *= gradient.real
            bent *= constraint.bend
