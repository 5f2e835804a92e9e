"""The barrier functions of `theory`, as numbers for the kernels."""

from __future__ import annotations

import math

from bas_ros.fleet.core.jit import kernel

BARRIERS = ("inverse", "log", "atanh")
INVERSE, LOG, ATANH = range(3)


@kernel
def barrier_value(kind: int, h: float) -> float:
    """B(h): 1/h, log(1 + 1/h) or 2 atanh(e^−h)."""
    if kind == INVERSE:
        return 1 / h
    return math.log1p(1 / h) if kind == LOG else 2 * math.atanh(math.exp(-h))


@kernel
def barrier_slope(kind: int, h: float) -> float:
    """B′(h): −1/h², −1/(h + h²) or −1/sinh h."""
    if kind == INVERSE:
        return -1 / (h * h)
    return -1 / (h * (h + 1)) if kind == LOG else -1 / math.sinh(h)


@kernel
def _barrier_curvature(kind: int, h: float) -> float:
    """B″(h) = B′(h)² times 2h, 1 + 2h or cosh h."""
    factor = 2 * h if kind == INVERSE else 1 + 2 * h if kind == LOG else math.cosh(h)
    return factor * barrier_slope(kind, h) ** 2


@kernel
def barrier_term(kind: int, h: float, least: float) -> tuple[float, float]:
    """One constraint's share of a barrier state, and its slope, for h < 1: (B(h) − B(1) − B′(1) (h − 1)) 2/B″(1).

    It starts from zero at h = 1 as (1 − h)² does, whatever B is, so a constraint comes into play without a jolt.
    Below `least` it goes on as a straight line, so that the law stays finite for a robot that is found beyond h = 0.
    """
    inside = max(h, least)
    slope = barrier_slope(kind, inside)
    value = barrier_value(kind, inside) + slope * (h - inside)
    scale = 2 / _barrier_curvature(kind, 1.0)
    edge_slope = barrier_slope(kind, 1.0)
    return scale * (value - barrier_value(kind, 1.0) - edge_slope * (h - 1)), scale * (slope - edge_slope)
