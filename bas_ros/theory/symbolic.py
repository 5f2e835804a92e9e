"""From what the user wrote to SymPy expressions, and from those to NumPy functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from bas_ros.theory.errors import DesignError

ROUND_TRIP_DIGITS = 17  # a double survives being printed with this many; SymPy would print 15


class Held(sympy.Function):
    """The identity, as a wall against SymPy's rewriting: it turns exp(x − 800.0) into 0 · exp(x), for one."""

    _imp_ = staticmethod(lambda value: value)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.One


def expression(value: Any, symbols: Iterable[sympy.Symbol], name: str) -> sympy.Expr:
    """`value` as a real scalar expression of `symbols` alone. Strings are refused: SymPy would run them."""
    try:
        result = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        result = None
    if not isinstance(result, sympy.Expr) or result.is_Matrix:
        raise DesignError(f"{name} must be a SymPy expression or a number, not {value!r}")
    unknown = (result.free_symbols - set(symbols)) | result.atoms(AppliedUndef)
    if unknown:
        names = ", ".join(sorted(map(str, unknown)))
        raise DesignError(f"{name} uses {names}, which is not a state; substitute a number for each parameter")
    if result.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise DesignError(f"{name} must be real and finite, not {result}")
    return result


def entries(values: Any) -> list[Any]:
    """The items of a list, array or SymPy matrix. Anything else is a single item."""
    if isinstance(values, np.ndarray):
        return entries(values.tolist())
    many = isinstance(values, Iterable | sympy.MatrixBase) and not isinstance(values, str)
    return list(values) if many else [values]


def numbers(values: Any, name: str) -> np.ndarray:
    """`values` as an array of finite floats."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise DesignError(f"{name} must hold real numbers, not {values!r}") from None
    if not np.isfinite(array).all():
        raise DesignError(f"{name} must be finite, not {array}")
    return array


def positive(value: Any, name: str) -> float:
    array = numbers(value, name)
    if array.size != 1 or array.item() <= 0:
        raise DesignError(f"{name} must be a positive number, not {value!r}")
    return array.item()


def whole_number(value: Any, name: str) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 1:
        raise DesignError(f"{name} must be a whole number from 1 up, not {value!r}")
    return int(value)


def points(values: Any, size: int, name: str) -> np.ndarray:
    """One point (size,) or a batch (..., size), as floats."""
    array = np.atleast_1d(numbers(values, name))
    if array.shape[-1] != size:
        raise DesignError(f"{name} must have shape ({size},), or (..., {size}) for a batch, not {array.shape}")
    return array


def derivative(function: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """∂function/∂symbol with every symbol taken as real, which SymPy must be told before it differentiates |x|."""
    if not function.has(sympy.Abs):
        return function.diff(symbol)
    real = {old: sympy.Dummy(real=True) for old in function.free_symbols | {symbol}}
    return function.xreplace(real).diff(real[symbol]).xreplace({new: old for old, new in real.items()})


class Compiled:
    """Expressions as a NumPy function of points, (..., n) -> (..., len(expressions)). Compiled at the first call."""

    def __init__(self, symbols: Sequence[sympy.Symbol], expressions: Iterable[sympy.Expr]) -> None:
        self._symbols = tuple(symbols)
        self._expressions = tuple(expressions)

    def __call__(self, at: np.ndarray) -> np.ndarray:
        if at.ndim == 1:
            return np.array(self._function(*at), dtype=float)
        result = np.empty((*at.shape[:-1], len(self._expressions)))
        for column, value in enumerate(self._function(*np.moveaxis(at, -1, 0))):
            result[..., column] = value
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, (self._symbols, self._expressions)  # generated code cannot be pickled

    @cached_property
    def _function(self) -> Callable[..., list[Any]]:
        whole = sympy.Tuple(*self._expressions)
        # Fresh names, since a state may be called `sin`, or `x0` like one of SymPy's common subexpressions.
        names = {symbol: sympy.Symbol(f"state_{i}") for i, symbol in enumerate(self._symbols)}
        digits = {number: sympy.Float(number, ROUND_TRIP_DIGITS) for number in whole.atoms(sympy.Float)}
        return sympy.lambdify(list(names.values()), list(whole.xreplace(names | digits)), cse=True)
