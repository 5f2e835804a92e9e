import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.paper import PENDULUM, SLOW_ZONES, pendulum_law, two_robot_law, x1, x2

from bas_ros.theory import System, embed, estimate_region, nlqr, place, simulate, simulation

CROSSINGS = ([-1.5, -1, 0.5, -1], [-0.5, 1, 1.5, 1])  # each robot starts on the side where the other's goal is
DECAY = place(System([x1], [0], [1]), [-1])  # ẋ = −x
ESCAPE = place(System([x1], [x1**3], [1]), [-1])  # ẋ = x³ − x, which converges only from |x| < 1


def test_the_pendulum_is_safe_and_converges_from_twenty_starts():
    assert estimate_region(pendulum_law(), [-4, -4], [4, 4], samples=20).share == 1


def test_the_two_robots_are_safe_and_converge_from_twenty_starts():
    assert estimate_region(two_robot_law(), *CROSSINGS, samples=20).share == 1


def test_the_pendulum_needs_its_barrier_state():
    run = simulate(nlqr(PENDULUM, np.diag([1, 50]), 1), [3.5, 0], watch=SLOW_ZONES)
    assert run.outcome == "crossed" and run.margins[-1].min() == pytest.approx(0, abs=1e-5)


def test_an_even_order_pulls_the_robots_into_a_boundary():
    assert set(estimate_region(two_robot_law(order=2), *CROSSINGS, samples=3).outcomes) == {"crossed"}


def test_a_run_follows_the_closed_form_until_it_converges():
    run = simulate(DECAY, [2], tolerance=1e-2)
    assert run.outcome == "converged" and run.time[-1] == pytest.approx(np.log(200))
    assert_allclose(run.state[:, 0], 2 * np.exp(-run.time), rtol=1e-6)
    assert_allclose(run.control, -run.state)


@pytest.mark.parametrize("barrier", ["inverse", "log", "atanh"])
def test_a_crossing_is_reported_with_its_time_though_z_escapes_there(barrier):
    blind = place(embed(System([x1], [0], [1]), [(x1 - 1) ** 2 - 0.01], barrier), [-1], barrier_gain=0)
    run = simulate(blind, [2])
    assert run.outcome == "crossed" and run.time[-1] == pytest.approx(np.log(2 / 1.1), rel=1e-4)


def test_an_escape_in_finite_time_is_reported_as_divergence():
    run = simulate(ESCAPE, [2])
    assert run.outcome == "diverged" and run.time[-1] == pytest.approx(np.log(4 / 3) / 2)


@pytest.mark.parametrize("barrier", ["inverse", "log"])
def test_a_barrier_state_too_far_off_to_return_diverges(barrier):
    law = place(embed(System([x1], [0], [1]), [1 - x1], barrier), [-1], barrier_gain=0)
    assert simulate(law, [0.5], z0=[-5]).outcome == "diverged"


def test_a_run_that_is_out_of_time_or_stuck_is_unsettled():
    assert simulate(DECAY, [2], duration=1).outcome == "unsettled"
    stuck = simulate(ESCAPE, [1])
    assert stuck.outcome == "unsettled" and stuck.time[-1] == pytest.approx(50)


def test_a_run_that_cannot_be_integrated_says_so(monkeypatch):
    monkeypatch.setattr(simulation, "STEP_LIMIT", 5)
    assert simulate(DECAY, [2]).outcome == "failed"


def test_a_start_on_the_equilibrium_has_converged():
    run = simulate(DECAY, [0])
    assert run.outcome == "converged" and run.time.tolist() == [0]


def test_the_sampled_region_matches_a_known_one():
    region = estimate_region(ESCAPE, [-2], [2], samples=20, seed=3)
    inside = np.abs(region.starts[:, 0]) < 1
    assert region.outcomes.tolist() == np.where(inside, "converged", "diverged").tolist()
    assert 0 < region.share == inside.mean() < 1
    assert region.radius == np.abs(region.starts[~inside]).min()


def test_starts_are_safe_and_repeat_with_the_seed():
    law = place(System([x1, x2], [0, 0], np.eye(2)), [-1, -1])
    first, again, other = (
        estimate_region(law, [-2, -2], [2, 2], 5, seed=seed, watch=[x1 < 0.1]).starts for seed in (1, 1, 2)
    )
    assert first.shape == (5, 2) and (first[:, 0] < 0.1).all()
    assert np.array_equal(first, again) and not np.array_equal(first, other)
