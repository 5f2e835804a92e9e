"""One robot's NLQR: Al'brekht's recursion for a planar integrator with one barrier state.

The plant is ẋ = u, with the inverse barrier state of the single constraint 1/β(x, y). With w = z − (β − β₀)
and ρ = 1 + w/β, that state obeys ż = ρ² ∇β·u − γρw. The cost is ½∫ q(x² + y²) + q_z z² + |u|².

The axes are turned so that ∇β(0) = (b, 0), and z is replaced by s = z − bx. Then the Riccati equation has a
closed form and the closed loop is triangular, so each higher degree of V is found by back-substitution.
A polynomial in (x, y, s) is one row of a work array, its terms sorted by degree.
"""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.jit import kernel

HIGHEST_ORDER = 5

_TERMS = [(d - j - k, j, k) for d in range(HIGHEST_ORDER + 2) for k in range(d + 1) for j in range(d - k + 1)]
POWERS = np.array(_TERMS, np.uint8)
FIRST = np.searchsorted(POWERS.sum(axis=1), np.arange(HIGHEST_ORDER + 3))  # where each degree begins
PLACE = np.zeros((HIGHEST_ORDER + 3,) * 3, np.uint8)  # powers -> term
PLACE[tuple(POWERS.T)] = np.arange(len(POWERS))
_SPLITS = [
    [(PLACE[tuple(part)], PLACE[tuple(whole - part)]) for part in POWERS[1:term] if (part <= whole).all()]
    for term, whole in enumerate(POWERS)
]
_FACTORS = np.array([pair for pairs in _SPLITS for pair in pairs], np.uint8)  # the ways to make each term
_FACTORS_FROM = np.cumsum([0, *map(len, _SPLITS)]).astype(np.uint16)

# Rows of the work array. The caller fills BETA and reads VALUE.
BETA, VALUE, _BETA_X, _BETA_Y, _W, _SIGMA, _TAU, _DRIFT, _GAIN_X, _GAIN_Y, _PULL_X, _PULL_Y, _VALUE_S = range(13)
WORK_SHAPE = (13, len(POWERS))
_X = 1  # the terms of degree 1
_Y = 2
_S = 3


@kernel
def _product(work: np.ndarray, left: int, right: int, term: int) -> float:
    """One coefficient of the product of two rows, leaving out their constant terms."""
    total = 0.0
    for k in range(_FACTORS_FROM[term], _FACTORS_FROM[term + 1]):
        total += work[left, _FACTORS[k, 0]] * work[right, _FACTORS[k, 1]]
    return total


@kernel
def _derivative(work: np.ndarray, row: int, term: int, axis: int) -> float:
    """One coefficient of a row's derivative along x, y or s (0, 1, 2)."""
    higher = PLACE[POWERS[term, 0] + (axis == 0), POWERS[term, 1] + (axis == 1), POWERS[term, 2] + (axis == 2)]
    return work[row, higher] * (POWERS[term, axis] + 1)


@kernel
def _expand_plant(work: np.ndarray, order: int, gamma: float) -> None:
    """ṡ = DRIFT + GAIN·u, where DRIFT = −γρw and GAIN = ρ²∇β − (b, 0). SIGMA is ρ − 1, and TAU is ρ² − 1."""
    slope = work[BETA, _X]
    for term in range(1, FIRST[order + 1]):
        w = work[_W, term] = (1.0 if term == _S else 0.0) if term <= _S else -work[BETA, term]
        work[_DRIFT, term] = -gamma * (w + _product(work, _SIGMA, _W, term))
        if term < FIRST[order]:
            work[_BETA_X, term] = _derivative(work, BETA, term, 0)
            work[_BETA_Y, term] = _derivative(work, BETA, term, 1)
            work[_SIGMA, term] = (w - _product(work, _SIGMA, BETA, term)) / work[BETA, 0]
            tau = work[_TAU, term] = 2 * work[_SIGMA, term] + _product(work, _SIGMA, _SIGMA, term)
            work[_GAIN_X, term] = work[_BETA_X, term] + tau * slope + _product(work, _TAU, _BETA_X, term)
            work[_GAIN_Y, term] = work[_BETA_Y, term] + _product(work, _TAU, _BETA_Y, term)


@kernel
def solve_value(work: np.ndarray, order: int, weight: float, barrier_weight: float, gamma: float) -> None:
    """Fill row VALUE to degree order + 1, given row BETA to degree `order`, with no y term."""
    slope = work[BETA, _X]
    pole_x = math.sqrt(weight + barrier_weight * slope**2)
    pole_y = math.sqrt(weight)
    coupling = barrier_weight * slope / (pole_x + gamma)
    for term in range(FIRST[3]):
        work[VALUE, term] = 0.0
    work[VALUE, PLACE[2, 0, 0]] = pole_x / 2
    work[VALUE, PLACE[0, 2, 0]] = pole_y / 2
    work[VALUE, PLACE[1, 0, 1]] = coupling
    work[VALUE, PLACE[0, 0, 2]] = (barrier_weight - coupling**2) / (4 * gamma)
    _expand_plant(work, order, gamma)
    for term in range(1, FIRST[2]):
        work[_PULL_X, term] = work[_PULL_Y, term] = 0.0
    for degree in range(3, order + 2):
        # PULL is ḡᵀ∇V = −u. Complete its last degree, and start the next without the unknown part of V.
        for term in range(FIRST[degree - 2], FIRST[degree - 1]):
            work[_PULL_X, term] += _derivative(work, VALUE, term, 0)
            work[_PULL_Y, term] += _derivative(work, VALUE, term, 1)
            work[_VALUE_S, term] = _derivative(work, VALUE, term, 2)
        for term in range(FIRST[degree - 1], FIRST[degree]):
            work[_VALUE_S, term] = 0.0
            work[_PULL_X, term] = _product(work, _GAIN_X, _VALUE_S, term)
            work[_PULL_Y, term] = _product(work, _GAIN_Y, _VALUE_S, term)
        for term in range(FIRST[degree], FIRST[degree + 1]):
            i = POWERS[term, 0]
            j = POWERS[term, 1]
            k = POWERS[term, 2]
            known = _hamiltonian(work, term)
            if k > 0:
                known -= coupling * (i + 1) * work[VALUE, PLACE[i + 1, j, k - 1]]
            work[VALUE, term] = known / (i * pole_x + j * pole_y + k * gamma)


@kernel
def _hamiltonian(work: np.ndarray, term: int) -> float:
    """One coefficient of DRIFT × ∂V/∂s − ½|PULL|²."""
    total = 0.0
    for k in range(_FACTORS_FROM[term], _FACTORS_FROM[term + 1]):
        a = _FACTORS[k, 0]
        b = _FACTORS[k, 1]
        pull = work[_PULL_X, a] * work[_PULL_X, b] + work[_PULL_Y, a] * work[_PULL_Y, b]
        total += work[_DRIFT, a] * work[_VALUE_S, b] - pull / 2
    return total


@kernel
def quadratic_value(work: np.ndarray, at: complex, s: float) -> float:
    """The order-1 value function. It is positive definite, so it grows without bound with the barrier state."""
    x = at.real
    y = at.imag
    planar = work[VALUE, PLACE[2, 0, 0]] * x * x + work[VALUE, PLACE[0, 2, 0]] * y * y
    return planar + (work[VALUE, PLACE[1, 0, 1]] * x + work[VALUE, PLACE[0, 0, 2]] * s) * s


@kernel
def law(work: np.ndarray, order: int, at: complex, s: float, beta_slope: complex) -> complex:
    """u = −ḡᵀ∇V, with V cut at degree order + 1 and ḡ exact: `beta_slope` is ∇β at the robot itself."""
    monomial = _W  # that row is free once V is known
    work[monomial, 0] = 1.0
    along_x = along_y = along_s = 0.0
    for term in range(1, FIRST[order + 1]):
        i = POWERS[term, 0]
        j = POWERS[term, 1]
        k = POWERS[term, 2]
        if i > 0:
            value = work[monomial, PLACE[i - 1, j, k]] * at.real
        elif j > 0:
            value = work[monomial, PLACE[i, j - 1, k]] * at.imag
        else:
            value = work[monomial, PLACE[i, j, k - 1]] * s
        work[monomial, term] = value
        along_x += _derivative(work, VALUE, term, 0) * value
        along_y += _derivative(work, VALUE, term, 1) * value
        along_s += _derivative(work, VALUE, term, 2) * value
    return -complex(along_x + along_s * (beta_slope.real - work[BETA, _X]), along_y + along_s * beta_slope.imag)
