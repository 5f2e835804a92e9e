"""What must hold of any system, tried on seeded random ones."""

import numpy as np
import pytest
import scipy.linalg
import sympy
from numpy.testing import assert_allclose
from support.paper import random_problem, random_weight

from bas_ros.theory import System, embed, nlqr, simulate

SEEDS = range(6)
PAIRS = [("inverse", "log"), ("log", "atanh"), ("atanh", "inverse")]
#: As printed in the paper's table, not as the package writes them.
FORMULAS = {
    "inverse": lambda h: 1 / h,
    "log": lambda h: sympy.log((1 + h) / h),
    "atanh": lambda h: 2 * sympy.atanh(sympy.exp(-h)),
}


def design(seed, order, gamma=(1.5, 3)):
    system, constraints = random_problem(seed)
    safe = embed(system, constraints, PAIRS[seed % 3], gamma, aggregate=seed >= 3)
    Q, R = random_weight(len(safe.state), seed), random_weight(safe.inputs, seed)
    return nlqr(safe, Q, R, order), Q, R


def true_barrier_states(law, seed):
    system = law.system.plant
    betas = [FORMULAS[name](h) for name, h in zip(PAIRS[seed % 3], law.system.constraints, strict=True)]
    at_rest = dict(zip(system.state, system.equilibrium, strict=True))
    return [beta - beta.xreplace(at_rest) for beta in ([sum(betas)] if seed >= 3 else betas)]


def near(system, distance, count=30):
    directions = np.random.default_rng(0).normal(size=(count, len(system.state)))
    return system.equilibrium + distance * directions / np.linalg.norm(directions, axis=1, keepdims=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_residual_shrinks_at_the_promised_rate(seed):
    law, _, _ = design(seed, order=5)
    for order in range(1, 6):
        far, close = (np.linalg.norm(law.residual(near(law.system.plant, r), order)) for r in (0.02, 0.01))
        assert np.log2(far / close) == pytest.approx(order + 2, abs=0.25)


@pytest.mark.parametrize("seed", SEEDS)
def test_order_one_is_scipys_riccati_solution(seed):
    law, Q, R = design(seed, order=1)
    safe, step = law.system, 1e-6
    steps = step * np.eye(len(safe.state))  # by differences, so that the Taylor arithmetic has no part in it
    A = ((safe.fields(steps) - safe.fields(-steps))[..., 0] / (2 * step)).T
    B = safe.fields(np.zeros(len(A)))[:, 1:]
    P = scipy.linalg.solve_continuous_are(A, B, Q, R)
    assert_allclose(law.gradient(np.eye(len(A))), P, rtol=1e-6, atol=1e-7)
    assert_allclose(law.gain, np.linalg.solve(R, B.T @ P), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_barrier_state_tracks_its_barrier_and_returns_to_it(seed):
    law, _, _ = design(seed, order=3)
    plant = law.system.plant
    true_value = sympy.lambdify(plant.state, true_barrier_states(law, seed))
    start = near(plant, 0.05)[0]

    def error(run):
        return np.abs(run.barrier_states - np.transpose(true_value(*run.state.T))).max(axis=1)

    run = simulate(law, start, duration=20, tolerance=0)
    assert run.time[-1] == pytest.approx(20) and np.abs(run.barrier_states).max() > 1e-3
    assert error(run).max() < 1e-7
    disturbed = error(simulate(law, start, duration=20, tolerance=0, z0=run.barrier_states[0] + 0.02))
    assert disturbed[0] == pytest.approx(0.02) and disturbed[-1] < 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_embedded_and_penalised_series_agree_whatever_gamma(seed):
    law, Q, R = design(seed, order=4)
    plant = law.system.plant
    xbar = sympy.Matrix([*(np.array(plant.state) - plant.equilibrium), *true_barrier_states(law, seed)])
    penalised = nlqr(plant, (xbar.T * sympy.Matrix(Q) * xbar)[0], R, order=4)
    x = near(plant, 1.0)  # far out, where every degree counts
    for embedded in (law, design(seed, order=4, gamma=(20, 0.3))[0]):
        series = sympy.lambdify(plant.state, embedded.series().value)
        assert_allclose(series(*x.T), penalised.value(x), rtol=1e-7)


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_value_is_the_cost_of_the_closed_loop(seed):
    law, Q, R = design(seed, order=5)
    start = near(law.system.plant, 0.03)[0]
    run = simulate(law, start, tolerance=1e-7)
    xbar = law.system.lift(run.state)
    running = (xbar @ Q * xbar).sum(axis=1) + (run.control @ R * run.control).sum(axis=1)
    cost = np.diff(run.time) @ (running[1:] + running[:-1]) / 4
    assert cost == pytest.approx(law.value(start), rel=2e-3)


def test_a_defective_closed_loop_is_solved_as_accurately_as_any():
    a, b, c = state = sympy.symbols("a b c")
    jordan = System(state, [-a + b + c**2, -b + c + a * b, -c + sympy.sin(a) ** 2], [0, 0, a])
    law = nlqr(jordan, np.eye(3), 1, order=4)
    assert_allclose(law.poles, -1)
    far, close = (np.linalg.norm(law.residual(near(jordan, r))) for r in (0.02, 0.01))
    assert np.log2(far / close) == pytest.approx(6, abs=0.1)
