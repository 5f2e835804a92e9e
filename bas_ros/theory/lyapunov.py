"""The linear equation that each degree of the value function obeys: ∇V(x) · Ax = r(x).

V and r are homogeneous of one degree, so degree 2 is Lyapunov's equation, and the method is that of Bartels and
Stewart carried to any degree. In the Schur basis of A the equation is triangular. That basis is unitary, so repeated
or defective eigenvalues do no harm. A polynomial is handled here as a symmetric tensor, with one entry kept per
monomial: the coefficient over the number of orderings of its factors.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from bas_ros.theory.monomials import Monomials, monomials


class LyapunovSolver:
    """Solves ∇V(x) · Ax = r(x) at any degree, for one stable A."""

    def __init__(self, A: np.ndarray) -> None:
        triangle, basis = scipy.linalg.schur(A)
        if np.diag(triangle, -1).any():  # complex poles; otherwise stay with the cheaper real arithmetic
            triangle, basis = scipy.linalg.rsf2csf(triangle, basis)
        self._triangle = np.triu(triangle)
        self._basis = basis

    def solve(self, right_side: np.ndarray, degree: int) -> np.ndarray:
        """The coefficients of V from those of r."""
        terms = monomials(len(self._basis), degree)
        tensor = _change_variables(right_side / terms.orderings, terms, self._basis)
        tensor = self._substitute(tensor, terms)
        return _change_variables(tensor, terms, self._basis.conj().T).real * terms.orderings

    def _substitute(self, right_side: np.ndarray, terms: Monomials) -> np.ndarray:
        """Solve Σₖ Σⱼ T[j, iₖ] V[i₁ … j … i_d] = r[i₁ … i_d], with j in slot k and T upper triangular.

        An entry depends only on entries whose indices have a smaller sum, so all with one sum are found at once.
        """
        factors = terms.factors
        lower = terms.lower
        without = np.column_stack([lower.position(np.delete(factors, k, axis=1)) for k in range(terms.degree)])
        pivots = np.diag(self._triangle)[factors].sum(axis=1)
        sums = factors.sum(axis=1)
        solution = np.zeros_like(right_side)
        for wave in np.split(np.argsort(sums, kind="stable"), np.cumsum(np.bincount(sums))[:-1]):
            known = np.einsum("wkj,wkj->w", solution[lower.times[without[wave]]], self._triangle.T[factors[wave]])
            solution[wave] = (right_side[wave] - known) / pivots[wave]
        return solution


def _change_variables(tensor: np.ndarray, terms: Monomials, matrix: np.ndarray) -> np.ndarray:
    """The tensor of y ↦ p(matrix · y) from that of p, one index at a time.

    Midway it is symmetric in the indices done (rows) and in those still to do (columns), so it never needs all nᵈ.
    """
    size = terms.variables
    mixed = tensor[None, :]
    for done in range(1, terms.degree + 1):
        rows = monomials(size, done)
        columns = monomials(size, terms.degree - done)
        turned = (mixed[:, columns.times].reshape(-1, size) @ matrix).reshape(len(mixed), len(columns), size)
        mixed = turned[rows.parent, :, rows.last]
    return mixed[:, 0]
