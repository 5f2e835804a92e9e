"""Taylor series of SymPy expressions, by series arithmetic along the expression tree.

Repeated symbolic differentiation swells with the degree and the number of states. This costs a few truncated
products for each node of the tree, in only those variables that the expression holds.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

import numpy as np
import sympy
from sympy.core.relational import Relational

from bas_ros.theory.errors import DesignError
from bas_ros.theory.monomials import count, monomials
from bas_ros.theory.series import series_ring
from bas_ros.theory.symbolic import Held

_T = sympy.Dummy("t", real=True)  # the argument of a function of one variable


class _Singular(Exception):
    """Carries the innermost subexpression that has no series."""


def expand(
    expressions: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol], point: np.ndarray, degree: int, name: str
) -> list[np.ndarray]:
    """Series about `point`. Item d holds the coefficients of degree d, (len(expressions), monomials of degree d)."""
    parts = [np.zeros((len(expressions), count(len(symbols), d))) for d in range(degree + 1)]
    for row, expression in enumerate(expressions):
        if expression is sympy.S.Zero:
            continue
        present = expression.free_symbols
        used = np.array([i for i, symbol in enumerate(symbols) if symbol in present] or [0])
        expander = _Expander({symbols[i]: point[i] for i in used}, degree)
        try:
            with np.errstate(all="ignore"):
                series = expander.series(expression)
        except _Singular as singular:
            culprit = singular.args[0].replace(Held, lambda inner: inner)
            raise DesignError(
                f"{name} is not analytic at the equilibrium: {culprit} has no finite power series there"
            ) from None
        for d, part in enumerate(parts):
            columns = monomials(len(symbols), d).position(used[monomials(len(used), d).factors])
            part[row, columns] = expander.ring.part(series, d)
    return parts


class _Expander:
    def __init__(self, point: dict[sympy.Symbol, float], degree: int) -> None:
        self.ring = series_ring(len(point), degree)
        self._known = {symbol: self.ring.variable(i, value) for i, (symbol, value) in enumerate(point.items())}

    def series(self, node: sympy.Expr) -> np.ndarray:
        if node not in self._known:
            series = self._work_out(node)
            if not np.isfinite(series).all():
                raise _Singular(node)
            self._known[node] = series
        return self._known[node]

    def _work_out(self, node: sympy.Expr) -> np.ndarray:
        if node.is_Atom:
            return self.ring.constant(float(node) if node.is_extended_real else np.nan)
        if node.is_Add:
            return reduce(np.add, map(self.series, node.args))
        if node.is_Mul:
            return reduce(self.ring.multiply, map(self.series, node.args))
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, Held):
            return self.series(node.args[0])
        if isinstance(node, sympy.atan2):
            return self._angle(*map(self.series, node.args))
        if isinstance(node, sympy.Abs | sympy.sign | sympy.Heaviside | sympy.Max | sympy.Min | sympy.Piecewise):
            return self.series(self._branch(node))
        varying = [argument for argument in node.args if argument.free_symbols] or node.args[-1:]
        if len(varying) != 1 or not isinstance(node, sympy.Function):
            raise _Singular(node)
        inner = self.series(varying[0])
        function = node.func(*(_T if argument is varying[0] else argument for argument in node.args))
        return self.ring.compose(_function_series(function, inner[0], self.ring.degree), inner)

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> np.ndarray:
        if exponent.free_symbols:
            return self.series(sympy.exp(Held(exponent * sympy.log(Held(base)))))
        inner = self.series(base)
        power = self.series(exponent)[0]
        if inner[0] == 0 and power % 1 and self.ring.degree:
            raise _Singular(base**exponent)
        k = np.arange(self.ring.degree + 1)
        binomials = np.cumprod(np.append(1.0, (power - k[:-1]) / k[1:]))
        return self.ring.compose(np.where(binomials == 0, 0.0, binomials * inner[0] ** (power - k)), inner)

    def _angle(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """atan2(y, x), as its value at the point plus the arctangent of the turn from there."""
        across = x[0] * y - y[0] * x
        along = x[0] * x + y[0] * y
        reciprocal = self.ring.compose(_function_series(1 / _T, along[0], self.ring.degree), along)
        tangent = self.ring.multiply(across, reciprocal)
        turn = self.ring.compose(_function_series(sympy.atan(_T), 0.0, self.ring.degree), tangent)
        return turn + self.ring.constant(np.arctan2(y[0], x[0]))

    def _branch(self, node: sympy.Expr) -> sympy.Expr:
        """The piece of a piecewise function that holds at the point, which must not lie on a seam."""

        def side(difference: sympy.Expr) -> int:
            value = self.series(difference)[0]
            if value == 0 and self.ring.degree:
                raise _Singular(node)
            return int(np.sign(value))

        if isinstance(node, sympy.Piecewise):
            for piece, condition in node.args:
                tests = {test: test.func(side(test.lhs - test.rhs), 0) for test in condition.atoms(Relational)}
                if condition.xreplace(tests):
                    return piece
            raise _Singular(node)
        if isinstance(node, sympy.Max | sympy.Min):
            best, runner_up, *_ = sorted(node.args, key=lambda a: self.series(a)[0], reverse=node.func is sympy.Max)
            side(best - runner_up)
            return best
        sign = side(node.args[0])
        return sign * node.args[0] if isinstance(node, sympy.Abs) else node.func(sign, *node.args[1:])


@lru_cache(maxsize=4096)
def _function_series(function: sympy.Expr, point: float, degree: int) -> np.ndarray:
    """Series of a function of `_T`: its value, then the integral of its derivative's series. NaN if it has none."""
    try:
        value = float(_numeric(function)(np.float64(point)))
        if degree == 0:
            return np.array([value])
        slope = _Expander({_T: point}, degree - 1).series(function.diff(_T))
    except (_Singular, NameError, NotImplementedError):  # the last two: a function that SciPy does not have
        return np.full(degree + 1, np.nan)
    return np.append(value, slope / np.arange(1, degree + 1))


@lru_cache(maxsize=256)
def _numeric(function: sympy.Expr) -> Callable[[float], float]:
    return sympy.lambdify(_T, function)
