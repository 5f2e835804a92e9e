"""The nonlinear quadratic regulator."""

from __future__ import annotations

from typing import Any

import numpy as np

from bas_ros.theory.albrekht import require_tractable, solve_value
from bas_ros.theory.cost import Cost
from bas_ros.theory.embedding import EmbeddedSystem, as_embedded
from bas_ros.theory.errors import DesignError
from bas_ros.theory.expansion import Expansion, expand_law
from bas_ros.theory.law import Law
from bas_ros.theory.monomials import monomials
from bas_ros.theory.symbolic import points, whole_number
from bas_ros.theory.system import System

BATCH_ENTRIES = 2**20  # monomial values held at once (8 MB); a longer batch is evaluated in pieces


def nlqr(system: System | EmbeddedSystem, Q: Any, R: Any, order: int = 3) -> Regulator:
    """The law that minimises ½∫ Q(x̄) + uᵀRu dt, from the power series of the value function V.

    Args:
        system: The result of `embed`, or a plain system.
        Q: A positive semi-definite matrix over x̄ = (x − equilibrium, z), for Q(x̄) = x̄ᵀQx̄. Or an analytic SymPy
            expression of the states and `system.barrier_states`, with a minimum of 0 at the equilibrium.
        R: (m, m) positive definite.
        order: Of the law; V is kept to degree order + 1. Prefer odd orders: a V of odd degree is unbounded below.
    """
    embedded = as_embedded(system)
    order = whole_number(order, "order")
    require_tractable(len(embedded.state), embedded.inputs, order)
    cost = Cost(embedded, Q, R, order + 1)
    embedded.plant.linearise().require_stabilisable()  # barrier states add only stable poles
    dynamics = embedded.series(order)
    return Regulator(embedded, cost, solve_value(dynamics, cost, order), dynamics.linear.B)


class Regulator(Law):
    """u = −R⁻¹ḡ(x̄)ᵀ∇V(x̄), with ḡ exact and V a polynomial. Made by `nlqr`.

    Each method takes one point or a batch (..., size). Given an `order`, it uses the law of that lower order.
    """

    def __init__(self, system: EmbeddedSystem, cost: Cost, value: dict[int, np.ndarray], B: np.ndarray) -> None:
        size = len(system.state)
        self.order = len(value)
        self._cost = cost
        self._value = value
        self._terms = [monomials(size, degree - 1) for degree in value]
        self._gradient = [monomials(size, degree).gradient(part).T for degree, part in value.items()]
        super().__init__(system, cost.R_inverse @ B.T @ self._gradient[0])

    def __repr__(self) -> str:
        return f"<Regulator of order {self.order} for {self.system!r}>"

    def __call__(self, x: Any, order: int | None = None) -> np.ndarray:
        """u (..., m) at safe states (..., n) of the original system."""
        x = points(x, len(self.system.plant.state), "the state")
        gradient = self.gradient(self.system.lift(x), order)
        return self._control(gradient, self.system.lifted_input_matrix(x))

    def feedback(self, xbar: np.ndarray, input_matrix: np.ndarray) -> np.ndarray:
        return self._control(self._gradient_parts(xbar, self.order).sum(axis=0), input_matrix)

    def value(self, x: Any, order: int | None = None) -> Any:
        """V (...) at safe states (..., n) of the original system."""
        return self.embedded_value(self.system.lift(x), order)

    def residual(self, x: Any, order: int | None = None) -> Any:
        """∇V · (f̄ + ḡu) + ½uᵀRu + ½Q at safe states (..., n): the HJB residual, which the true V makes zero."""
        xbar = self.system.lift(x)
        u = self(x, order)
        drift = (self.gradient(xbar, order) * self.system.fields(xbar)[..., 0]).sum(axis=-1)
        return drift + (self._cost.of_state(xbar) - (u @ self._cost.R * u).sum(axis=-1)) / 2

    def embedded_value(self, xbar: Any, order: int | None = None) -> Any:
        """V (...) at embedded states (..., n + q)."""
        xbar = points(xbar, len(self.system.state), "the embedded state")
        parts = self._gradient_parts(xbar, self._order(order))
        # Euler's identity: x̄ · ∇V_d = d V_d.
        return sum((part * xbar).sum(axis=-1) / degree for degree, part in enumerate(parts, start=2))

    def gradient(self, xbar: Any, order: int | None = None) -> np.ndarray:
        """∇V (..., n + q) at embedded states (..., n + q)."""
        xbar = points(xbar, len(self.system.state), "the embedded state")
        return self._gradient_parts(xbar, self._order(order)).sum(axis=0)

    def coefficients(self) -> dict[tuple[int, ...], float]:
        """The polynomial V: the coefficient of each monomial of x̄, under its exponents."""
        return {
            tuple(exponents): coefficient
            for degree, part in self._value.items()
            for exponents, coefficient in zip(
                monomials(len(self.system.state), degree).exponents().tolist(), part.tolist(), strict=True
            )
        }

    def series(self) -> Expansion:
        """V and u as SymPy polynomials in the original state."""
        return expand_law(self.system, self._value, self._cost.R_inverse)

    def _order(self, order: int | None) -> int:
        if order is not None and order not in range(1, self.order + 1):
            raise DesignError(f"order must be from 1 to this law's {self.order}, not {order!r}")
        return self.order if order is None else int(order)

    def _control(self, gradient: np.ndarray, input_matrix: np.ndarray) -> np.ndarray:
        return -(gradient[..., None, :] @ input_matrix)[..., 0, :] @ self._cost.R_inverse

    def _gradient_parts(self, xbar: np.ndarray, order: int) -> np.ndarray:
        """(order, ..., n + q): the parts of ∇V of degree 1 to `order`."""
        rows = xbar.reshape(-1, xbar.shape[-1])
        parts = np.empty((order, *rows.shape))
        step = max(1, BATCH_ENTRIES // len(self._gradient[order - 1]))
        for start in range(0, len(rows), step):
            piece = values = rows[start : start + step]
            for k, terms in enumerate(self._terms[:order]):
                if k:
                    values = values.take(terms.parent, axis=1) * piece.take(terms.last, axis=1)
                parts[k, start : start + step] = values @ self._gradient[k]
        return parts.reshape(order, *xbar.shape)
