"""Barrier functions B(η), each with the two functions that its barrier state's equation needs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import sympy
from sympy.codegen.cfunctions import expm1, log1p

from bas_ros.theory.errors import DesignError
from bas_ros.theory.symbolic import Compiled, derivative, expression

TRIAL_MARGINS = (0.3, 1.7)  # where a user's barrier is checked; not 1, at which wrong powers agree
TINY_MARGINS = (1e-6, 1e-12)  # between which B must still grow, as a logarithm does and a bounded function does not
LEAST_GROWTH = 0.01  # of B between those, relative; a logarithm grows by 1, and log log by 0.26


class Barrier(ABC):
    """A function B of the margin η = h(x) > 0 that grows without bound as η falls to 0.

    With the level ζ = z + β₀, its barrier state obeys ż = slope · ḣ − γ · correction. A new barrier needs only
    `value`. Each method takes and returns SymPy expressions.
    """

    @abstractmethod
    def value(self, margin: sympy.Expr) -> sympy.Expr:
        """B(η)."""

    def slope(self, level: sympy.Expr, margin: sympy.Expr) -> sympy.Expr:
        """φ₀: equal to B′(η) wherever ζ = B(η)."""
        return derivative(self.value(margin), margin)

    def correction(self, level: sympy.Expr, margin: sympy.Expr) -> sympy.Expr:
        """φ₁: zero wherever ζ = B(η), and rising with ζ there."""
        return level - self.value(margin)


class InverseBarrier(Barrier):
    """B(η) = 1/η."""

    def value(self, margin: sympy.Expr) -> sympy.Expr:
        return 1 / margin

    def slope(self, level: sympy.Expr, margin: sympy.Expr) -> sympy.Expr:
        return -(level**2)

    def correction(self, level: sympy.Expr, margin: sympy.Expr) -> sympy.Expr:
        return level * (margin * level - 1)


class LogBarrier(Barrier):
    """B(η) = log((1 + η)/η), written so that a large η loses no digits."""

    def value(self, margin: sympy.Expr) -> sympy.Expr:
        return log1p(1 / margin)

    def slope(self, level: sympy.Expr, margin: sympy.Expr) -> sympy.Expr:
        return -4 * sympy.sinh(level / 2) ** 2

    def correction(self, level: sympy.Expr, margin: sympy.Expr) -> sympy.Expr:
        return expm1(level) * (margin * expm1(level) - 1)


class AtanhBarrier(Barrier):
    """B(η) = 2 atanh(e^−η), written so that a small η loses no digits and a large one does not overflow."""

    def value(self, margin: sympy.Expr) -> sympy.Expr:
        return log1p(-2 * sympy.exp(-margin) / expm1(-margin))

    def slope(self, level: sympy.Expr, margin: sympy.Expr) -> sympy.Expr:
        return -sympy.sinh(level)

    def correction(self, level: sympy.Expr, margin: sympy.Expr) -> sympy.Expr:
        return sympy.tanh(level / 2) - sympy.exp(-margin)


BARRIERS: dict[str, Barrier] = {"inverse": InverseBarrier(), "log": LogBarrier(), "atanh": AtanhBarrier()}

#: The symbols that a barrier's methods are called with. The margin and level of a constraint then replace them.
LEVEL = sympy.Dummy("level", real=True)
MARGIN = sympy.Dummy("margin", positive=True)


def find_barrier(choice: Any) -> Barrier:
    """The barrier of that name, or the user's own once it has passed its checks."""
    if isinstance(choice, Barrier):
        _check(choice)
        return choice
    if isinstance(choice, str) and choice in BARRIERS:
        return BARRIERS[choice]
    raise DesignError(f"unknown barrier {choice!r}; use {', '.join(map(repr, BARRIERS))} or an instance of a Barrier")


def _check(barrier: Barrier) -> None:
    name = type(barrier).__name__
    value = expression(barrier.value(MARGIN), [MARGIN], f"{name}.value")
    slope = expression(barrier.slope(LEVEL, MARGIN), [LEVEL, MARGIN], f"{name}.slope")
    correction = expression(barrier.correction(LEVEL, MARGIN), [LEVEL, MARGIN], f"{name}.correction")
    checked = [value, derivative(value, MARGIN), slope, correction, derivative(correction, LEVEL)]
    evaluate = Compiled([MARGIN], [item.xreplace({LEVEL: value}) for item in checked])
    with np.errstate(all="ignore"):
        near, nearer = evaluate(np.array(TINY_MARGINS)[:, None])[:, 0]
        _, true_slopes, slopes, corrections, rises = evaluate(np.array(TRIAL_MARGINS)[:, None]).T
    if not (nearer == np.inf or nearer > near + LEAST_GROWTH * abs(near)):
        raise DesignError(f"{name}.value must grow without bound as the margin falls to 0")
    if not np.allclose(slopes, true_slopes):
        raise DesignError(f"{name}.slope must equal the derivative of its value wherever level = value(margin)")
    if not (np.allclose(corrections, 0) and (rises > 0).all()):
        raise DesignError(f"{name}.correction must be zero, and rise with the level, wherever level = value(margin)")
