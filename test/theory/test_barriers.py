import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from bas_ros.theory import Barrier, DesignError, System, embed, nlqr, simulate
from bas_ros.theory.barriers import BARRIERS

x, y = sympy.symbols("x y")
PLANE = System([x, y], [0, 0], np.eye(2))
#: B, φ₀ and φ₁ as the paper's table prints them.
TABLE = {
    "inverse": (lambda h: 1 / h, lambda z: -(z**2), lambda z, h: h * z**2 - z),
    "log": (
        lambda h: mpmath.log((1 + h) / h),
        lambda z: -4 * mpmath.sinh(z / 2) ** 2,
        lambda z, h: h * (mpmath.exp(z) - 1) ** 2 - mpmath.exp(z) + 1,
    ),
    "atanh": (
        lambda h: 2 * mpmath.atanh(mpmath.exp(-h)),
        lambda z: -mpmath.sinh(z),
        lambda z, h: mpmath.tanh(z / 2) - mpmath.exp(-h),
    ),
}


class InverseSquare(Barrier):
    def value(self, margin):
        return 1 / margin**2


def test_the_aggregated_state_obeys_the_papers_equation_off_its_true_value():
    names, gammas, slopes = list(TABLE), [1.0, 2.0, 3.0], np.array([[1, 0], [-1, 2], [0, -1]])
    safe = embed(System([x, y], [y, -x], np.eye(2)), [1 + x, 2 - x + 2 * y, 1.5 - y], names, gammas, aggregate=True)
    at, z = np.array([0.2, 0.3]), 0.4
    margins = [1, 2, 1.5] + slopes @ at
    values = [TABLE[name][0](h) for name, h in zip(names, margins, strict=True)]
    at_rest = sum(TABLE[name][0](h) for name, h in zip(names, [1, 2, 1.5], strict=True))
    expected = np.zeros(3)
    for name, gamma, slope, margin, value in zip(names, gammas, slopes, margins, values, strict=True):
        level = z + at_rest - (sum(values) - value)
        expected += float(TABLE[name][1](level)) * np.array([slope @ [at[1], -at[0]], *slope])
        expected[0] -= gamma * float(TABLE[name][2](level, margin))
    assert_allclose(safe.fields(np.append(at, z))[2], expected)


@pytest.mark.parametrize("name", TABLE)
def test_a_built_in_barrier_passes_the_checks_on_a_users_own(name):
    assert embed(PLANE, [1 - x], BARRIERS[name]).lift([0.5, 0]) == pytest.approx(
        [0.5, 0, float(TABLE[name][0](0.5) - TABLE[name][0](1))]
    )


@pytest.mark.parametrize("margin", [1e-100, 1e-17, 1e-8, 1.0, 50.0, 600.0, 1e9, 1e18])
@pytest.mark.parametrize("name", TABLE)
def test_no_digits_are_lost_near_the_boundary_or_far_from_it(name, margin):
    safe = embed(System([x], [0], [1], equilibrium=[1e30]), [x], name)
    with mpmath.workdps(400), np.errstate(over="raise", invalid="raise", divide="raise"):
        value = TABLE[name][0](mpmath.mpf(margin))
        assert_allclose(safe.lift([margin])[1], float(value - TABLE[name][0](mpmath.mpf(1e30))), rtol=1e-12)
        assert_allclose(safe.lifted_input_matrix(np.array([margin]))[1], float(TABLE[name][1](value)), rtol=1e-12)


@pytest.mark.parametrize("distance", [1e3, 1e12])
@pytest.mark.parametrize("name", TABLE)
def test_a_remote_boundary_leaves_the_law_as_it_was(name, distance):
    law = nlqr(embed(PLANE, [distance - x - y**2], name), np.eye(3), np.eye(2))
    assert_allclose(law([0.5, -1]), [-0.5, 1], rtol=1e-9)
    assert simulate(law, [0.5, -1]).outcome == "converged"


@pytest.mark.parametrize("name", TABLE)
def test_an_equilibrium_close_to_the_boundary_is_solved_for(name):
    gap = 1e-4
    law = nlqr(embed(PLANE, [gap - x], name), np.eye(3), np.eye(2))
    slope = float(TABLE[name][1](TABLE[name][0](mpmath.mpf(gap))))
    assert law([1e-6 * gap, 0])[0] == pytest.approx(-1e-6 * gap * np.hypot(1, slope), rel=1e-4)
    far, close = (law.residual([share * gap, 0]) for share in (0.02, 0.01))
    assert np.log2(far / close) == pytest.approx(5, abs=0.25)


@pytest.mark.parametrize("aggregate", [False, True])
@pytest.mark.parametrize("name", TABLE)
def test_a_run_from_close_to_the_boundary_converges(name, aggregate):
    safe = embed(PLANE, [1 - x, 1 - y], [name, "log"], aggregate=aggregate)
    law = nlqr(safe, np.eye(len(safe.state)), np.eye(2), order=1)  # whose V is positive however large z is
    assert simulate(law, [1 - 1e-6, 0.5]).outcome == "converged"


def test_a_crossing_from_close_to_the_boundary_is_called_one():
    law = nlqr(embed(PLANE, [1 - x], "atanh"), np.eye(3), np.eye(2), order=3)
    assert law.value([1 - 1e-6, 0.5]) < 0  # beyond where the series holds
    assert simulate(law, [1 - 1e-6, 0.5]).outcome == "crossed"


def test_a_users_barrier_needs_only_its_value():
    safe = embed(PLANE, [(x - 1) ** 2 + y**2 > 0.25, y < 2], [InverseSquare(), "log"], gamma=3)
    run = simulate(nlqr(safe, np.eye(4), np.eye(2), order=1), [2, 0.1])
    assert run.outcome == "converged"
    assert_allclose(run.barrier_states[:, 0], run.margins[:, 0] ** -2 - 0.75**-2, atol=1e-5)


@pytest.mark.parametrize(
    ("method", "formula", "message"),
    [
        ("value", lambda _, margin: 1 / (1 + margin), "grow without bound"),
        ("value", lambda _, margin: x / margin, "uses x"),
        ("slope", lambda _, level, margin: -(level**2), "derivative of its value"),
        ("correction", lambda _, level, margin: level, "must be zero"),
        ("correction", lambda _, level, margin: margin**-2 - level, "rise with the level"),
    ],
)
def test_a_wrong_barrier_is_refused(method, formula, message):
    with pytest.raises(DesignError, match=f"Mine.{method} .*{message}"):
        embed(PLANE, [1 - x], type("Mine", (InverseSquare,), {method: formula})())
