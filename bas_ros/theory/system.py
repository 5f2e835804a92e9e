"""A control-affine system, stated in SymPy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from bas_ros.theory.errors import DesignError
from bas_ros.theory.linear import LinearModel
from bas_ros.theory.symbolic import entries, expression, numbers
from bas_ros.theory.taylor import expand

REST_TOLERANCE = 1e-9  # largest |f| at an equilibrium, relative to f's terms: rounding passes, a mistyped digit not


@dataclass(frozen=True)
class DynamicsSeries:
    """Taylor coefficients about the equilibrium. Item d of each list is the part of degree d."""

    drift: list[np.ndarray]  # (n, monomials)
    input_matrix: list[np.ndarray]  # (n, m, monomials)

    @property
    def linear(self) -> LinearModel:
        return LinearModel(self.drift[1], self.input_matrix[0][..., 0])


def expand_dynamics(
    state: tuple[sympy.Symbol, ...], drift: sympy.Matrix, input_matrix: sympy.Matrix, point: np.ndarray, order: int
) -> DynamicsSeries:
    """As much of f and g as a law of this order depends on: f to degree `order`, g to one less."""
    f = expand(drift.flat(), state, point, order, "the model")
    # At least to degree 1, since it takes a slope to show a kink.
    g = expand(input_matrix.flat(), state, point, max(order - 1, 1), "the model")
    return DynamicsSeries(f, [part.reshape(*input_matrix.shape, -1) for part in g[:order]])


class System:
    """ẋ = f(x) + g(x)u, with n states and m inputs.

    Args:
        state: The n SymPy symbols of x.
        drift: f, n expressions of the state.
        input_matrix: g, n rows of m expressions. With one input a flat list will do.
        equilibrium: (n,) the state to steer to, where f must vanish. The origin by default.
    """

    def __init__(self, state: Any, drift: Any, input_matrix: Any, equilibrium: Any = None) -> None:
        self.state: tuple[sympy.Symbol, ...] = tuple(entries(state))
        size = len(self.state)
        if not size or not all(isinstance(s, sympy.Symbol) for s in self.state) or len(set(self.state)) < size:
            raise DesignError(f"state must be a list of distinct SymPy symbols, not {state!r}")
        self.drift = self._matrix([[entry] for entry in entries(drift)], "drift")
        rows = input_matrix.tolist() if isinstance(input_matrix, sympy.MatrixBase) else entries(input_matrix)
        self.input_matrix = self._matrix([entries(row) for row in rows], "input_matrix")
        self.equilibrium = np.zeros(size) if equilibrium is None else numbers(equilibrium, "equilibrium").ravel()
        if len(self.equilibrium) != size:
            raise DesignError(f"equilibrium must have one number per state ({size}), not {len(self.equilibrium)}")
        self._require_rest()

    def __repr__(self) -> str:
        return f"<System with state {self.state} and {self.input_matrix.cols} input(s)>"

    def linearise(self) -> LinearModel:
        """A = ∂f/∂x and B = g, at the equilibrium."""
        return expand_dynamics(self.state, self.drift, self.input_matrix, self.equilibrium, 1).linear

    def _matrix(self, rows: list[list[Any]], name: str) -> sympy.ImmutableMatrix:
        if len(rows) != len(self.state):
            raise DesignError(f"{name} must have one row per state ({len(self.state)}), not {len(rows)}")
        widths = [len(row) for row in rows]
        if min(widths) != max(widths) or not widths[0]:
            raise DesignError(f"each row of {name} must have one entry per input, but their lengths are {widths}")
        return sympy.ImmutableMatrix(
            [[expression(entry, self.state, f"{name}[{i}]") for entry in row] for i, row in enumerate(rows)]
        )

    def _require_rest(self) -> None:
        for row, rate in enumerate(self.drift):
            terms = expand(sympy.Add.make_args(rate), self.state, self.equilibrium, 0, f"drift[{row}]")[0]
            if abs(terms.sum()) > REST_TOLERANCE * max(1.0, np.abs(terms).sum()):
                raise DesignError(
                    f"the drift must vanish at the equilibrium {self.equilibrium.tolist()}, but drift[{row}] is "
                    f"{terms.sum():.6g} there; pass the true `equilibrium`, or add the input that holds it to the drift"
                )
