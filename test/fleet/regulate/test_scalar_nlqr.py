"""The compiled law against the general solver, on the same problem stated in SymPy."""

import numpy as np
import pytest
import sympy

from bas_ros import System, embed, nlqr
from bas_ros.fleet.regulate.barrier_functions import BARRIERS, barrier_term
from bas_ros.fleet.regulate.scalar_nlqr import Design, Series, control

WEIGHT, BARRIER_WEIGHT, GAMMA, REST = 4.0, 3.0, 1.5, 2.0


def design_of(order):
    design = Design.new()
    design.state_weight, design.barrier_weight, design.gamma = WEIGHT, BARRIER_WEIGHT, GAMMA
    design.rest_barrier, design.order = REST, order
    return design


@pytest.mark.parametrize("order", range(1, 6))
@pytest.mark.parametrize(("x", "z", "slope"), [(-0.2, 0.3, 1.4), (0.25, 0.1, -0.8)])
def test_the_kernel_gives_the_general_solvers_law(order, x, z, slope):
    b, state = slope / (1 + z / REST) ** 2, sympy.Symbol("x")
    safe = embed(System([state], [0], [[1]]), [(1 - b * state / REST) / REST], barrier="inverse", gamma=GAMMA)
    law = nlqr(safe, Q=np.diag([WEIGHT, BARRIER_WEIGHT]), R=np.eye(1), order=order)
    (expected,) = law.feedback(np.array([x, z]), np.array([[1.0], [slope]]))

    assert control(design_of(order), x, z, slope, Series.new()) == (pytest.approx(expected, rel=1e-8), order)


def test_far_from_the_equilibrium_the_order_falls_to_one():
    arguments = -1.0, 30.0, 900.0, Series.new()
    assert control(design_of(5), *arguments) == control(design_of(1), *arguments)


@pytest.mark.parametrize("order", range(1, 6))
def test_near_the_boundary_the_law_pushes_away_however_hard_the_wanted_motion_pulls(order):
    for h in np.geomspace(1e-6, 0.05, 30):
        for x in (-1.0, 0.0, 1.0):
            assert control(design_of(order), x, 1 / h, 1 / h**2, Series.new())[0] < 0


@pytest.mark.parametrize("kind", range(len(BARRIERS)))
def test_a_constraint_comes_in_smoothly_and_its_slope_is_its_derivative(kind):
    assert barrier_term(kind, 1.0, 0.1) == (0, 0)
    assert barrier_term(kind, 0.999, 0.1)[0] == pytest.approx(1e-6, rel=0.01)
    for h in (0.8, 0.2, 0.05, -3.0):
        difference = barrier_term(kind, h + 1e-6, 0.1)[0] - barrier_term(kind, h - 1e-6, 0.1)[0]
        assert barrier_term(kind, h, 0.1)[1] == pytest.approx(difference / 2e-6, rel=1e-5)
