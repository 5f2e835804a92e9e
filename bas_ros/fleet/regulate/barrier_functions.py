"""The barrier functions of `theory`, as numbers and Taylor coefficients for the kernels."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.jit import kernel

BARRIERS = ("inverse", "log", "atanh")
INVERSE, LOG, ATANH = range(3)


@kernel
def barrier_value(kind: int, h: float) -> float:
    if kind == INVERSE:
        return 1 / h
    return math.log1p(1 / h) if kind == LOG else 2 * math.atanh(math.exp(-h))


@kernel
def _inverse_slope_coefficient(kind: int, h: float, degree: int) -> float:
    """One Taylor coefficient, at h, of −1 / B′. That is h², h + h² or sinh h: simpler than B′ itself."""
    if kind == ATANH:
        h = min(h, 200.0)  # B′ is zero to rounding long before sinh overflows
        return (math.cosh(h) if degree % 2 else math.sinh(h)) / math.gamma(degree + 1)
    linear = 1.0 if kind == LOG else 0.0
    return (h * (h + linear), 2 * h + linear, 1.0)[degree] if degree < 3 else 0.0


@kernel
def barrier_slope(kind: int, h: float) -> float:
    return -1 / _inverse_slope_coefficient(kind, h, 0)


@kernel
def barrier_taylor(kind: int, h: float, order: int, out: np.ndarray) -> None:
    """Write B's Taylor coefficients at h, of degrees 0 to `order`."""
    out[0] = barrier_value(kind, h)
    out[1] = barrier_slope(kind, h)
    for degree in range(1, order):
        total = 0.0
        for k in range(1, degree + 1):
            total += _inverse_slope_coefficient(kind, h, k) * (degree - k + 1) * out[degree - k + 1]
        out[degree + 1] = out[1] * total / (degree + 1)
