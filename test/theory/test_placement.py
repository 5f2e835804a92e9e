import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from support.paper import DISC, LINEAR, random_problem, x1, x2

from bas_ros.theory import System, embed, place


@pytest.mark.parametrize("seed", range(4))
def test_poles_are_placed_whatever_the_barrier_gain(seed):
    system, constraints = random_problem(seed)
    safe = embed(system, constraints, gamma=[7, 9])
    poles = [-1 + 2j, -1 - 2j, -3][: len(system.state)]
    chosen = np.random.default_rng(seed).normal(size=(safe.inputs, 2))
    for barrier_gain in (None, chosen):
        law = place(safe, poles, barrier_gain)
        assert_allclose(np.poly(law.poles), np.poly([*poles, -7, -9]), rtol=1e-8)
    assert_allclose(law.gain[:, -2:], chosen)


def test_the_barrier_mode_is_stabilisable_but_not_controllable():
    model = embed(LINEAR, [DISC], gamma=2).linearise()
    assert model.controllable_basis().shape == (3, 2)
    model.require_stabilisable()


def test_poles_may_repeat_and_equal_the_barrier_pole():
    assert_allclose(np.poly(place(embed(LINEAR, [DISC], gamma=2), [-2, -2]).poles), np.poly([-2] * 3))


def test_a_stable_mode_that_cannot_move_stays_and_inputs_may_be_redundant():
    system = System([x1, x2], [x1 + x2, -4 * x2], sympy.Matrix([[1, 2], [0, 0]]))
    assert_allclose(place(system, [-1]).poles, [-4, -1])


def test_the_law_is_linear_in_the_barrier_state():
    law = place(embed(LINEAR, [DISC], gamma=2), [-3, -5], barrier_gain=-5.63)
    assert_allclose(law([[1, 2]]), [-law.gain @ [1, 2, 1 / 0.75 - 1 / 7.75]])
