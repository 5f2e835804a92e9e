"""The running cost ½(Q(x̄) + uᵀRu), checked and expanded."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from bas_ros.theory.embedding import EmbeddedSystem
from bas_ros.theory.errors import DesignError
from bas_ros.theory.monomials import count, dot, monomials
from bas_ros.theory.symbolic import Compiled, expression, numbers
from bas_ros.theory.taylor import expand

ROUNDING = 1e-10  # relative to a weight's largest entry: asymmetry or a negative eigenvalue below this is rounding


class Cost:
    """Q, given as a matrix or an analytic expression, and R."""

    def __init__(self, system: EmbeddedSystem, Q: Any, R: Any, degree: int) -> None:
        size = len(system.state)
        self._equilibrium = system.equilibrium
        self._analytic: Compiled | None = None
        self.series: list[np.ndarray]  # item d: the coefficients of degree d of Q(x̄), up to `degree`
        self.quadratic: np.ndarray  # (n + q, n + q), half the Hessian of Q(x̄)
        if isinstance(Q, sympy.Expr) and not Q.is_Matrix and Q.free_symbols:
            Q = expression(Q, system.state, "Q")
            self._analytic = Compiled(system.state, [Q])
            self.series = [part[0] for part in expand([Q], system.state, system.equilibrium, degree, "Q")]
            self.quadratic = monomials(size, 2).gradient(self.series[2]) / 2
            if np.abs(np.concatenate(self.series[:2])).max() > ROUNDING * max(1.0, np.abs(self.quadratic).max()):
                raise DesignError("Q and its gradient must vanish at the equilibrium: it can have no linear term")
        else:
            rows = f"{len(system.plant.state)} state(s), then {len(system.barrier_states)} barrier state(s)"
            self.quadratic = _symmetric(Q, size, "Q", rows)
            self.series = [np.zeros(count(size, d)) for d in range(degree + 1)]
            self.series[2] = dot(size, np.eye(size), 1, self.quadratic, 1)
        least = np.linalg.eigvalsh(self.quadratic)[0]
        if least < -ROUNDING * np.abs(self.quadratic).max():
            raise DesignError(f"Q is not positive semi-definite at the equilibrium: it has the eigenvalue {least:.6g}")
        self.R = _symmetric(R, system.inputs, "R", f"{system.inputs} input(s)")
        spectrum = np.linalg.eigvalsh(self.R)
        if spectrum[0] <= len(spectrum) * np.finfo(float).eps * spectrum[-1]:
            raise DesignError(f"R is not positive definite: it has the eigenvalue {spectrum[0]:.6g}")
        self.R_inverse = np.linalg.inv(self.R)

    def of_state(self, xbar: np.ndarray) -> np.ndarray:
        """Q(x̄), exactly, at embedded states (..., n + q)."""
        if self._analytic is not None:
            return self._analytic(xbar + self._equilibrium)[..., 0]
        return (xbar @ self.quadratic * xbar).sum(axis=-1)


def _symmetric(values: Any, size: int, name: str, rows: str) -> np.ndarray:
    given = numbers(values, name)
    matrix = np.atleast_2d(given)
    if matrix.shape != (size, size):
        raise DesignError(f"{name} must be a {size} × {size} matrix, for {rows}, but its shape is {given.shape}")
    if np.abs(matrix - matrix.T).max() > ROUNDING * np.abs(matrix).max():
        raise DesignError(f"{name} must be symmetric")
    return (matrix + matrix.T) / 2
