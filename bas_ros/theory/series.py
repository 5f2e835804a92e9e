"""Arithmetic on power series cut at a degree. A series is one vector: its homogeneous parts, end to end."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from bas_ros.theory.monomials import CACHED_TABLES, count, product_table


class SeriesRing:
    """The series in so many variables, up to and including a degree. Sums are plain sums of vectors."""

    def __init__(self, variables: int, degree: int) -> None:
        self.degree = degree
        self._starts = np.cumsum([0] + [count(variables, d) for d in range(degree + 1)])
        terms = []
        for left in range(degree + 1):
            for right in range(degree + 1 - left):
                table = product_table(variables, left, right)
                starts = self._starts[[left, right, left + right], None]
                terms.append(np.stack([*np.indices(table.shape), table]).reshape(3, -1) + starts)
        self._left, self._right, self._product = np.hstack(terms)

    def constant(self, value: float) -> np.ndarray:
        series = np.zeros(self._starts[-1])
        series[0] = value
        return series

    def variable(self, index: int, value: float) -> np.ndarray:
        """The series of a variable, about its `value`."""
        series = self.constant(value)
        if self.degree:
            series[1 + index] = 1.0
        return series

    def multiply(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.bincount(self._product, left[self._left] * right[self._right])

    def compose(self, outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
        """F(inner) by Horner's rule, where `outer` is the series of F about the constant term of `inner`."""
        offset = inner - self.constant(inner[0])
        result = self.constant(outer[-1])
        for coefficient in outer[-2::-1]:
            result = self.multiply(result, offset)
            result[0] += coefficient
        return result

    def part(self, series: np.ndarray, degree: int) -> np.ndarray:
        """The coefficients of one degree."""
        return series[self._starts[degree] : self._starts[degree + 1]]


@lru_cache(maxsize=CACHED_TABLES)
def series_ring(variables: int, degree: int) -> SeriesRing:
    return SeriesRing(variables, degree)
