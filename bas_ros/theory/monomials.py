"""Homogeneous polynomials as dense vectors of coefficients, and the index tables that do their algebra.

A monomial is the sorted list of its factors: x₀x₂² is (0, 2, 2). Those of one degree are ordered by their last
factor, then by the one before it, and so on.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import comb

import numpy as np
from scipy.special import factorial

CACHED_TABLES = 256  # of each kind: enough for all that one solve up to order 20 uses again


def count(variables: int, degree: int) -> int:
    """How many monomials of exactly this degree there are."""
    return comb(variables + degree - 1, degree) if degree else 1


@dataclass(frozen=True)
class Monomials:
    """The M monomials of one degree d in n variables. Get one from `monomials`, which shares the tables."""

    variables: int
    degree: int

    def __len__(self) -> int:
        return count(self.variables, self.degree)

    @property
    def lower(self) -> Monomials:
        return monomials(self.variables, self.degree - 1)

    @cached_property
    def last(self) -> np.ndarray:
        """(M,) the last factor of each."""
        return np.repeat(np.arange(self.variables), [count(i + 1, self.degree - 1) for i in range(self.variables)])

    @cached_property
    def parent(self) -> np.ndarray:
        """(M,) position of each in `lower`, once its last factor is taken off."""
        return np.concatenate([np.arange(count(i + 1, self.degree - 1)) for i in range(self.variables)])

    @cached_property
    def factors(self) -> np.ndarray:
        """(M, d) the variables that each is the product of, in rising order."""
        if self.degree == 0:
            return np.zeros((1, 0), dtype=np.intp)
        return np.column_stack([self.lower.factors[self.parent], self.last])

    @cached_property
    def times(self) -> np.ndarray:
        """(M, n) position, one degree up, of each monomial times each variable."""
        factors = np.empty((len(self), self.variables, self.degree + 1), dtype=np.intp)
        factors[..., :-1] = self.factors[:, None]
        factors[..., -1] = np.arange(self.variables)
        return monomials(self.variables, self.degree + 1).position(np.sort(factors))

    @cached_property
    def orderings(self) -> np.ndarray:
        """(M,) in how many ways the factors of each can be ordered: its multinomial coefficient."""
        powers = self.exponents().astype(int)  # for bytes, some SciPy versions answer in single precision
        return factorial(self.degree) / factorial(powers).prod(axis=1)

    def exponents(self) -> np.ndarray:
        """(M, n) the power of each variable."""
        powers = np.zeros((len(self), self.variables), dtype=np.uint8)
        for factor in self.factors.T:
            powers[np.arange(len(self)), factor] += 1
        return powers

    def position(self, factors: np.ndarray) -> np.ndarray:
        """Sorted factors (..., d) -> positions (...), by the combinatorial number system."""
        position = np.zeros(factors.shape[:-1], dtype=np.intp)
        for slot in range(self.degree):
            position += np.array([count(i, slot + 1) for i in range(self.variables)])[factors[..., slot]]
        return position

    def gradient(self, coefficients: np.ndarray) -> np.ndarray:
        """Coefficients (M,) of a polynomial -> those of its partial derivatives, (n, len(lower))."""
        return (coefficients[self.lower.times] * (self.lower.exponents() + 1.0)).T


@lru_cache(maxsize=CACHED_TABLES)
def monomials(variables: int, degree: int) -> Monomials:
    return Monomials(variables, degree)


@lru_cache(maxsize=CACHED_TABLES)
def product_table(variables: int, left: int, right: int) -> np.ndarray:
    """Position of the product of each monomial of degree `left` (rows) and each of degree `right` (columns)."""
    if right == 0:
        return np.arange(count(variables, left))[:, None]
    columns = monomials(variables, right)
    partial = product_table(variables, left, right - 1)[:, columns.parent]
    return monomials(variables, left + right - 1).times[partial, columns.last]


def dot(variables: int, left: np.ndarray, left_degree: int, right: np.ndarray, right_degree: int) -> np.ndarray:
    """Σᵢ leftᵢ(x) rightᵢ(x), for two vectors of homogeneous polynomials with one polynomial to a row."""
    table = product_table(variables, left_degree, right_degree)
    return np.bincount(table.ravel(), (left.T @ right).ravel())
