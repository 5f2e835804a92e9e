"""The NLQR of one integrator with one barrier state, by Al'brekht's recursion.

The plant is ẋ = u, with one constraint H(x) = (1 − b x/β₀)/β₀ > 0. So β = 1/H is β₀ at the origin, with slope b.
The paper's inverse barrier state for it, with e = 1/β₀, is a polynomial system:

    ż = (1 + ez)² b u − γ (1 + ez) (z − bx − e b x z)

The cost is ½∫ q x² + q_z z² + u² dt. With s = z − bx in place of z, the Riccati equation has a closed form and the
closed loop is triangular, so each higher degree of the value V follows by back-substitution.
A polynomial is held as the coefficients [i, j] of xⁱ sʲ.
"""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, integer, real
from bas_ros.fleet.tuning.regulate import ORDER_AGREEMENT

HIGHEST_ORDER = 5
# ṡ = DRIFT + GAIN u. PULL is ḡᵀ∇V = −u, and VALUE_S is ∂V/∂s.
_VALUE, _DRIFT, _GAIN, _PULL, _VALUE_S = range(5)
WORK_SHAPE = (5, HIGHEST_ORDER + 2, HIGHEST_ORDER + 2)


class Design(Record):
    """The constants of one such problem."""

    state_weight = real()  # q, 1/s²
    barrier_weight = real()  # q_z, 1/s²
    gamma = real()  # 1/s
    rest_barrier = real()  # β₀
    order = integer()


class Designs(Design, Table[Design]): ...


@kernel
def control(design: Design, x: float, z: float, slope: float, work: np.ndarray) -> tuple[float, int]:
    """The input u = −ḡᵀ∇V, and the order used, where the true barrier is β₀ + z and has the slope `slope` in x.

    b is chosen so that (1 + ez)² b = `slope`. The model's ḡ is then the true one, and it is not truncated.
    The series is local, so an order is used only while its terms beyond the first stay under ORDER_AGREEMENT of the
    first-order ones. An even order's V is unbounded below, so it is never the fallback.
    """
    b = slope / (1 + z / design.rest_barrier) ** 2
    solve_value(design, b, work)
    s = z - b * x
    pull = _law_terms(work, 1, x, -b * x, slope - b)
    push = _law_terms(work, 1, 0.0, z, slope - b)
    higher = 0.0
    used = 1
    correction = 0.0
    for order in range(2, design.order + 1):
        higher += _law_terms(work, order, x, s, slope - b)
        if (order % 2 == 1 or order == design.order) and abs(higher) <= ORDER_AGREEMENT * max(abs(pull), abs(push)):
            used = order
            correction = higher
    return pull + push + correction, used


@kernel
def _law_terms(work: np.ndarray, degree: int, x: float, s: float, input_gain: float) -> float:
    """−(∂V/∂x + `input_gain` ∂V/∂s), from the terms of V of `degree` + 1, by Horner's rule."""
    total = 0.0
    power = 1.0
    for j in range(degree + 1):
        i = degree - j
        total = total * x + ((i + 1) * work[_VALUE, i + 1, j] + input_gain * (j + 1) * work[_VALUE, i, j + 1]) * power
        power *= s
    return -total


@kernel
def solve_value(design: Design, b: float, work: np.ndarray) -> None:
    """V to degree order + 1, from 0 = DRIFT ∂V/∂s − ½ PULL² + ½ (q x² + q_z z²), where PULL = ∂V/∂x + GAIN ∂V/∂s."""
    gamma = design.gamma
    pole = math.sqrt(design.state_weight + design.barrier_weight * b * b)
    share = design.barrier_weight / (pole + gamma)
    coupling = share * b
    work[_VALUE, 2, 0] = pole / 2
    work[_VALUE, 1, 1] = coupling
    work[_VALUE, 0, 2] = share * (design.state_weight + 2 * pole * gamma + gamma * gamma) / (4 * gamma * (pole + gamma))
    _expand_plant(1 / design.rest_barrier, b, gamma, work)
    work[_PULL, 1, 0] = 0.0
    work[_PULL, 0, 1] = 0.0
    for degree in range(3, design.order + 2):
        # Complete the last known degree of PULL, and start the next without the part of V that is being sought.
        for j in range(degree - 1):
            i = degree - 2 - j
            work[_PULL, i, j] += (i + 1) * work[_VALUE, i + 1, j]
            work[_VALUE_S, i, j] = (j + 1) * work[_VALUE, i, j + 1]
        for j in range(degree):
            work[_VALUE_S, degree - 1 - j, j] = 0.0
            work[_PULL, degree - 1 - j, j] = _product(work, _GAIN, _VALUE_S, degree - 1 - j, j)
        for j in range(degree + 1):
            i = degree - j
            known = _product(work, _DRIFT, _VALUE_S, i, j) - _product(work, _PULL, _PULL, i, j) / 2
            if j > 0:
                known -= coupling * (i + 1) * work[_VALUE, i + 1, j - 1]
            work[_VALUE, i, j] = known / (i * pole + j * gamma)


@kernel
def _expand_plant(e: float, b: float, gamma: float, work: np.ndarray) -> None:
    """GAIN = b (2ez + e²z²) and DRIFT = −γ (1 + ez) (s − e b x z), for z = s + bx. Other terms stay zero."""
    c = e * b
    work[_GAIN, 1, 0] = 2 * c * b
    work[_GAIN, 0, 1] = 2 * c
    work[_GAIN, 2, 0] = c * c * b
    work[_GAIN, 1, 1] = 2 * c * c
    work[_GAIN, 0, 2] = c * e
    work[_DRIFT, 0, 1] = -gamma
    work[_DRIFT, 2, 0] = gamma * c * b
    work[_DRIFT, 0, 2] = -gamma * e
    work[_DRIFT, 3, 0] = gamma * c * c * b
    work[_DRIFT, 2, 1] = 2 * gamma * c * c
    work[_DRIFT, 1, 2] = gamma * c * e


@kernel
def _product(work: np.ndarray, left: int, right: int, i: int, j: int) -> float:
    """The coefficient of xⁱ sʲ in the product of two polynomials whose constant terms are zero."""
    total = 0.0
    for m in range(i + 1):
        for n in range(1 if m == 0 else 0, j if m == i else j + 1):
            # Unsigned, since testing each index for a minus sign would double the time.
            total += work[left, np.uintp(m), np.uintp(n)] * work[right, np.uintp(i - m), np.uintp(j - n)]
    return total
