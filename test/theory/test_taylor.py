import math

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from sympy import Abs, Max, Min, Piecewise, atan2, cos, exp, log, sin, sqrt

from bas_ros.theory import DesignError
from bas_ros.theory.monomials import monomials
from bas_ros.theory.taylor import expand

x, unused, y = SYMBOLS = sympy.symbols("x unused y")
POINT = np.array([0.4, 9.0, -0.7])
DEGREE = 3


def series(function, point=POINT):
    return np.concatenate([part[0] for part in expand([function], SYMBOLS, point, DEGREE, "it")])


@pytest.mark.parametrize(
    "function",
    [
        sympy.pi * (x - 0.4) ** 2 * y,
        sin(x * y) / cos(x),
        exp(x) * log(2 + y),
        sqrt(x**2 + y**2),
        x**y + 2**x,
        sympy.tanh(3 * x) + sympy.tan(y) + sympy.sec(x),
        sympy.asin(x) * sympy.erf(y),
        atan2(y, -x),
        sympy.besselj(1, x + y),
    ],
    ids=str,
)
def test_series_equals_repeated_differentiation(function):
    expected = []
    for degree in range(DEGREE + 1):
        for powers in monomials(3, degree).exponents().tolist():
            derivative = function.diff(*zip(SYMBOLS, powers, strict=True))
            value = derivative.evalf(subs=dict(zip(SYMBOLS, POINT, strict=True)))
            expected.append(float(value) / math.prod(map(math.factorial, powers)))
    assert_allclose(series(function), expected, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize(
    ("function", "piece"),
    [
        (Abs(y) * x, -y * x),
        (Max(x**2, y, -1) + Min(x, y**3), x**2 + y**3),
        (sympy.sign(y) + x * sympy.Heaviside(x), x - 1),
        (Piecewise((x, y > 0), (sin(y), (x < 1) & (y < x)), (0, True)), sin(y)),
    ],
    ids=str,
)
def test_a_piecewise_function_is_expanded_on_its_piece(function, piece):
    assert_allclose(series(function), series(piece))


@pytest.mark.parametrize(
    "function",
    [
        Abs(x),
        x * Abs(x),
        sqrt(x**2 + y**2),
        x**3.5,
        1 / x,
        log(x),
        sqrt(x - 1),
        sympy.sign(x),
        sympy.floor(x),
        Max(x, y),
        atan2(y, x),
        sympy.acos(1 - x),
        Piecewise((x, x > 0), (0, True)),
    ],
    ids=str,
)
def test_a_singular_function_is_refused(function):
    with pytest.raises(DesignError, match="it is not analytic at the equilibrium"):
        series(function, np.zeros(3))
