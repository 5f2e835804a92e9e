"""Values from the paper, from closed forms, and from a separate power-series solver."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from support.paper import DISC, LINEAR, pendulum_law, x1, x2

from bas_ros.theory import System, embed, nlqr, place

CUBIC = System([x1], [x1 - x1**3], [[1]])


def test_scalar_cubic_coefficients():
    twice = [2 * c for c in nlqr(CUBIC, Q=1, R=1, order=7).coefficients().values()]
    assert_allclose(twice, [2.41421356, 0, -0.85355339, 0, 0.05892557, 0, 0.02209709], rtol=0, atol=6e-9)


def test_the_highest_order_reaches_the_closed_form():
    x = np.linspace(-0.7, 0.7, 15)
    drift = x - x**3
    law = nlqr(CUBIC, Q=1, R=1, order=50)
    assert_allclose(-law(x[:, None])[:, 0], drift + np.sign(x) * np.hypot(drift, x), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("order", "twice"), [(1, 7533.490761), (2, 7062.146463), (3, 6957.187518), (5, 6913.678132), (7, 6909.298911)]
)
def test_lorenz(order, twice):
    a, b, c = state = sympy.symbols("a b c")
    lorenz = System(state, [10 * (b - a), 28 * a - b - a * c, a * b - 8 * c / 3], [1, 0, 0])
    assert 2 * nlqr(lorenz, np.eye(3), 1, order).value([10, 10, 10]) == pytest.approx(twice, abs=6e-7)


def test_pendulum_law_to_degree_three():
    (control,) = pendulum_law().series().control
    expected = {
        (1, 0): -2.414214,
        (0, 1): -3.723797,
        (3, 0): -0.732960,
        (2, 1): 5.508985,
        (1, 2): -32.729514,
        (0, 3): -68.470175,
    }
    found = sympy.Poly(control, x1, x2).as_dict()
    for exponents in {*found, *expected}:
        assert float(found.get(exponents, 0)) == pytest.approx(expected.get(exponents, 0), abs=6e-7)


@pytest.mark.parametrize("gamma", [0.5, 1, 2, 7])
def test_linearised_model_is_the_papers(gamma):
    model = embed(LINEAR, [DISC], "inverse", gamma).linearise()
    last_row = [(4 * gamma + 4) / 7.75**2, (4 * gamma - 24) / 7.75**2, -gamma]
    assert_allclose(model.A, [[1, -5, 0], [0, -1, 0], last_row], atol=1e-14)
    assert_allclose(model.B, [[0], [1], [4 / 7.75**2]], atol=1e-14)


def closed_loop_poles(gain, gamma):
    model = embed(LINEAR, [DISC], "inverse", gamma).linearise()
    return np.sort(np.linalg.eigvals(model.A - model.B @ [gain]))


def test_the_papers_first_gain_is_k_and_not_u():
    assert_allclose(closed_loop_poles([-4.43, 8.38, -5.63], 2), [-5.003, -3.002, -2], atol=6e-4)
    assert closed_loop_poles([4.43, -8.38, 5.63], 2)[-1] == pytest.approx(9.75, abs=6e-3)


def test_the_papers_second_gain_has_other_poles():
    assert_allclose(closed_loop_poles([-22.63, 7.14, 102.96], 1), [-7 - 3.86j, -7 + 3.86j, -1], atol=6e-3)


def test_placement_recovers_the_papers_first_gain():
    law = place(embed(LINEAR, [DISC], "inverse", 2), [-3, -5], barrier_gain=-5.63)
    assert_allclose(law.gain, [[-4.43, 8.38, -5.63]], atol=6e-3)
    assert_allclose(law.poles, [-5, -3, -2])
