"""Al'brekht's method: the power series of the value function, one degree at a time.

With w = ḡᵀ∇V, the Hamilton-Jacobi-Bellman equation reads ∇V · f̄ − ½ wᵀR⁻¹w + ½Q = 0. Its terms of degree 2 are a
Riccati equation. Among those of any higher degree d, V_d appears only as ∇V_d · (Ā − B̄K)x̄.
"""

from __future__ import annotations

from math import comb

import numpy as np

from bas_ros.theory.cost import Cost
from bas_ros.theory.errors import DesignError
from bas_ros.theory.lyapunov import LyapunovSolver
from bas_ros.theory.monomials import count, dot, monomials
from bas_ros.theory.riccati import solve_riccati
from bas_ros.theory.system import DynamicsSeries

MEMORY_LIMIT = 2e9  # bytes that a solve may take: what a laptop can spare
ORDER_LIMIT = 50  # whatever the size: the work per coefficient grows with the order, and the digits left shrink


def solve_value(dynamics: DynamicsSeries, cost: Cost, order: int) -> dict[int, np.ndarray]:
    """The coefficients of V for each degree from 2 to order + 1."""
    linear = dynamics.linear
    size = len(linear.A)
    P = solve_riccati(linear, cost.quadratic, cost.R)
    solver = LyapunovSolver(linear.A - linear.B @ cost.R_inverse @ linear.B.T @ P)
    value = {2: dot(size, np.eye(size), 1, P, 1) / 2}
    gradient = {1: P}
    for degree in range(3, order + 2):
        with np.errstate(over="ignore", invalid="ignore"):
            value[degree] = solver.solve(-_known_terms(dynamics, cost, gradient, degree), degree)
        if not np.isfinite(value[degree]).all():
            raise DesignError(f"the series overflows at order {degree - 1}; use a lower order, or rescale the states")
        gradient[degree - 1] = monomials(size, degree).gradient(value[degree])
    return value


def _known_terms(dynamics: DynamicsSeries, cost: Cost, gradient: dict[int, np.ndarray], degree: int) -> np.ndarray:
    """The HJB equation's terms of one degree, with V of that degree left out. `gradient` holds ∇V by degree."""
    size, inputs, _ = dynamics.input_matrix[0].shape
    w = {d: np.zeros((inputs, count(size, d))) for d in range(1, degree)}
    terms = cost.series[degree] / 2
    for d, slope in gradient.items():
        terms += dot(size, slope, d, dynamics.drift[degree - d], degree - d)
        for g_degree, g in enumerate(dynamics.input_matrix[: degree - d]):
            for column in range(inputs):
                w[d + g_degree][column] += dot(size, slope, d, g[:, column], g_degree)
    for d in w:
        terms -= dot(size, w[d], d, cost.R_inverse @ w[degree - d], degree - d) / 2
    return terms


def memory_needed(states: int, inputs: int, order: int) -> int:
    """Bytes at the peak of a solve: a generous estimate from its largest arrays."""
    degree = order + 1
    series = 8 * states * (3 * count(states + 1, order) + inputs * count(states + 1, order - 1))
    index_tables = 8 * (3 * degree * states * count(states, order) + 5 * comb(2 * states + degree, degree))
    change_of_variables = 48 * states * max(count(states, k) * count(states, order - k) for k in range(degree))
    return series + index_tables + change_of_variables


def require_tractable(states: int, inputs: int, order: int) -> None:
    if order > ORDER_LIMIT:
        raise DesignError(f"the problem is too large: {states} states at order {order}; the highest is {ORDER_LIMIT}")
    needed = memory_needed(states, inputs, order)
    if needed > MEMORY_LIMIT:
        coefficients = sum(count(states, degree) for degree in range(2, order + 2))
        fitting = [lower for lower in range(1, order) if memory_needed(states, inputs, lower) <= MEMORY_LIMIT]
        advice = f"use order {fitting[-1]} at most, or fewer states" if fitting else "use fewer states"
        raise DesignError(
            f"the problem is too large: {states} states at order {order} have {coefficients:,} coefficients and need "
            f"about {needed / 1e9:.3g} GB, over the limit of {MEMORY_LIMIT / 1e9:g} GB; {advice}"
        )
