import pickle

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from support.paper import PENDULUM, SLOW_ZONES, pendulum_law, two_robot_law, x1, x2

from bas_ros.theory import System, embed, nlqr, regulator


@pytest.fixture(scope="module")
def law():
    return two_robot_law()


def test_a_batch_gives_what_its_points_give(law, monkeypatch):
    monkeypatch.setattr(regulator, "BATCH_ENTRIES", 400)  # four points to a piece
    batch = law.system.plant.equilibrium + np.random.default_rng(0).uniform(-0.3, 0.3, (2, 5, 4))
    for method in (law, law.value, law.residual):
        assert_allclose(method(batch), [[method(x) for x in row] for row in batch], atol=1e-13)
    assert law(batch).shape == (2, 5, 4) and law(np.zeros((0, 4))).shape == (0, 4)
    assert isinstance(law.value(batch[0, 0]), float)


def test_value_and_gradient_are_those_of_the_coefficients(law):
    xbar = np.random.default_rng(1).uniform(-1, 1, 7)
    expected = sum(c * np.prod(xbar ** np.array(powers)) for powers, c in law.coefficients().items())
    assert law.embedded_value(xbar) == pytest.approx(expected)
    steps = 1e-6 * np.eye(7)
    differences = (law.embedded_value(xbar + steps) - law.embedded_value(xbar - steps)) / 2e-6
    assert_allclose(law.gradient(xbar), differences, atol=1e-8)


@pytest.mark.parametrize("order", [1, 2])
def test_a_lower_order_is_the_law_of_that_order(law, order):
    lower, x = two_robot_law(order), [0.5, 0.4, -0.3, 0.6]
    assert_allclose(law(x, order), lower(x))
    assert law.value(x, order) == pytest.approx(lower.value(x))
    assert not np.allclose(law(x), lower(x))


def test_the_input_matrix_is_exact_so_the_law_grows_at_a_boundary(law):
    pushes = [law([0, 0.25 + gap, -1, 0.2], order=1)[1] for gap in (1e-3, 1e-6, 1e-9)]
    assert 0 < pushes[0] < pushes[1] / 1000 < pushes[2] / 1000**2


def test_a_barrier_of_weight_zero_has_no_effect():
    unweighted = nlqr(embed(PENDULUM, SLOW_ZONES), np.diag([1, 50, 0, 0]), 1)
    assert_allclose(unweighted([0.8, 0.5]), nlqr(PENDULUM, np.diag([1, 50]), 1)([0.8, 0.5]))


def test_an_analytic_cost_may_use_the_barrier_states():
    safe = pendulum_law().system
    (z,) = safe.barrier_states
    assert_allclose(nlqr(safe, x1**2 + 50 * x2**2 + z**2 / 2, 1)([0.8, 0.5]), pendulum_law()([0.8, 0.5]))
    law = nlqr(safe, 1 - sympy.cos(x1) + x2**2 * sympy.exp(x1) + sympy.sinh(z) ** 2, 1, order=4)
    far, close = law.residual([[0.004, 0.004], [0.002, 0.002]])
    assert np.log2(far / close) == pytest.approx(6, abs=0.3)


def test_names_of_states_do_not_matter():
    def control(names):
        a, b = sympy.symbols(names)
        safe = embed(System([a, b], [b, sympy.sin(a)], [0, 1]), [2 - sympy.Abs(a - 0.5)], "log")
        return nlqr(safe, np.eye(3), 1)([0.9, 0.2])

    for names in (["x1", "x0"], ["sin", "lambda"], [r"\theta", "z1"], ["state_1", "state_0"]):
        assert_allclose(control(names), control(["a", "b"]))


def test_a_law_survives_pickling(law):
    x = [0.5, 0.4, -0.3, 0.6]
    before = law(x)
    assert_allclose(pickle.loads(pickle.dumps(law))(x), before)
