"""The compiled per-robot law against the general solver, on the same problem stated in SymPy."""

import numpy as np
import pytest
import sympy

from bas_ros import System, embed, nlqr
from bas_ros.fleet.regulate.aggregate_barrier import Constraints, barrier_at, expand_barrier, set_constraint
from bas_ros.fleet.regulate.barrier_functions import BARRIERS
from bas_ros.fleet.regulate.planar_nlqr import BETA, HIGHEST_ORDER, WORK_SHAPE, law, solve_value

SYMBOLIC = {
    "inverse": lambda h: 1 / h,
    "log": lambda h: sympy.log(1 + 1 / h),
    "atanh": lambda h: 2 * sympy.atanh(sympy.exp(-h)),
}
BASE, SCALE, WEIGHT, BARRIER_WEIGHT, GAMMA = 2.0, 0.3, 4.0, 3.0, 1.5


def random_constraints(random, to_target):
    constraints = Constraints.blank(3)
    for constraint in constraints:
        set_constraint(constraint, random.uniform(0.05, 0.4), np.exp(1j * random.uniform(0, 7)), to_target, SCALE)
    return constraints


@pytest.mark.parametrize(("barrier", "order"), [*(("inverse", k) for k in range(1, 6)), ("log", 3), ("atanh", 5)])
def test_kernel_gives_the_general_solvers_law(barrier, order):
    random, kind = np.random.default_rng(order), BARRIERS.index(barrier)
    to_target = complex(*random.uniform(-0.3, 0.3, 2))
    constraints = random_constraints(random, to_target)

    x, y = sympy.symbols("x y")
    beta = BASE
    for gap, normal, bend, weight in constraints.tolist():
        beta += weight * SYMBOLIC[barrier](gap + normal.real * x + normal.imag * y + bend * (x**2 + y**2))
    system = System([x, y], [0, 0], sympy.eye(2), equilibrium=[to_target.real, to_target.imag])
    safe = embed(system, [1 / beta], barrier="inverse", gamma=GAMMA)
    expected = nlqr(safe, Q=np.diag([WEIGHT, WEIGHT, BARRIER_WEIGHT]), R=np.eye(2), order=order)([0.0, 0.0])

    here, slope = barrier_at(constraints, 3, kind, 0j, BASE)
    beta0, slope0 = barrier_at(constraints, 3, kind, to_target, BASE)
    axis, work = slope0 / abs(slope0), np.full(WORK_SHAPE, np.nan)
    expand_barrier(constraints, 3, kind, order, to_target, axis, work, np.zeros(HIGHEST_ORDER + 1))
    work[BETA, 0] = beta0
    solve_value(work, order, WEIGHT, BARRIER_WEIGHT, GAMMA)
    at = -to_target / axis
    desired_velocity = law(work, order, at, here - beta0 - abs(slope0) * at.real, slope / axis) * axis

    np.testing.assert_allclose([desired_velocity.real, desired_velocity.imag], expected, rtol=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_the_target_always_has_more_room_than_the_robot(seed):
    random = np.random.default_rng(seed)
    to_target = complex(*random.uniform(-1, 1, 2))
    constraints = random_constraints(random, to_target)
    assert BASE < barrier_at(constraints, 3, 0, to_target, BASE)[0] < barrier_at(constraints, 3, 0, 0j, BASE)[0]
