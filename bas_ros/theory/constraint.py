"""One safety constraint, and its share of a barrier state's equation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy
from sympy.core.relational import Relational

from bas_ros.theory.barriers import LEVEL, MARGIN, Barrier
from bas_ros.theory.errors import DesignError
from bas_ros.theory.symbolic import Held, derivative, entries, expression
from bas_ros.theory.system import System


def read_margins(constraints: Any, system: System, name: str) -> list[sympy.Expr]:
    """Each constraint as an h that is positive where safe. An inequality such as x < 1 becomes 1 − x."""
    margins = []
    for index, item in enumerate(entries(constraints)):
        if isinstance(item, Relational):
            if isinstance(item, sympy.Eq | sympy.Ne):
                raise DesignError(f"{name}[{index}] must be an expression or an inequality, not {item}")
            item = item.gts - item.lts
        margins.append(expression(item, system.state, f"{name}[{index}]"))
    return margins


@dataclass(frozen=True)
class Constraint:
    """h(x) > 0 on a system."""

    system: System
    margin: sympy.Expr  # h
    barrier: Barrier
    gamma: float  # 1/s

    @cached_property
    def value(self) -> sympy.Expr:
        """B(h(x))."""
        return Held(self.barrier.value(MARGIN).xreplace({MARGIN: Held(self.margin)}))

    def drift(self, level: sympy.Expr) -> sympy.Expr:
        """φ₀ L_f h − γ φ₁, at the level ζ."""
        slope = self._at(self.barrier.slope(LEVEL, MARGIN), level)
        correction = self._at(self.barrier.correction(LEVEL, MARGIN), level)
        return slope * self._lie_derivatives[0] - self.gamma * correction

    def input_row(self, level: sympy.Expr) -> list[sympy.Expr]:
        """φ₀ L_g h, at the level ζ: one entry per input."""
        slope = self._at(self.barrier.slope(LEVEL, MARGIN), level)
        return [sympy.S.Zero if rate == 0 else slope * rate for rate in self._lie_derivatives[1:]]

    def _at(self, formula: sympy.Expr, level: sympy.Expr) -> sympy.Expr:
        return Held(formula.xreplace({LEVEL: Held(level), MARGIN: Held(self.margin)}))

    @cached_property
    def _lie_derivatives(self) -> list[sympy.Expr]:
        """The derivative of h along f, then along each column of g."""
        present = self.margin.free_symbols
        slopes = {i: derivative(self.margin, x) for i, x in enumerate(self.system.state) if x in present}
        fields = [self.system.drift.flat(), *self.system.input_matrix.T.tolist()]
        return [sympy.Add(*(slope * field[i] for i, slope in slopes.items() if field[i] != 0)) for field in fields]
