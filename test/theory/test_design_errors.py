import tracemalloc

import numpy as np
import pytest
import sympy
from support.paper import DISC, LINEAR, x1, x2

from bas_ros.theory import DesignError, System, embed, estimate_region, nlqr, place, plot_paths, simulate
from bas_ros.theory.albrekht import memory_needed
from bas_ros.theory.monomials import monomials, product_table

SAFE = embed(LINEAR, [DISC])
LAW = nlqr(SAFE, np.eye(3), 1)
I2, I3 = np.eye(2), np.eye(3)

MISTAKES = {
    r"equilibrium \[0.0, 0.0\] is unsafe: constraints\[1\], x1 - 1, is -1": lambda: embed(LINEAR, [DISC, x1 - 1]),
    r"unsafe: constraints\[0\], x2, is 0": lambda: embed(LINEAR, [x2]),
    r"drift must vanish .* drift\[1\] is 1 there": lambda: System([x1, x2], [x2, sympy.cos(x1)], [0, 1]),
    r"drift must vanish at the equilibrium \[3.14\]": lambda: System([x1], [sympy.sin(x1)], [1], [3.14]),
    "not stabilisable .* poles at 2 ": lambda: nlqr(System([x1, x2], [2 * x1, x1], [0, 1]), I2, 1),
    "not stabilisable .* poles at 0 ": lambda: place(embed(System([x1, x2], [0, 0], [0, 1]), [DISC]), [-1]),
    "not stabilisable .* poles at 1 ": lambda: nlqr(System([x1], [x1], [x1]), 1, 1),
    "R is not positive definite: .* 0": lambda: nlqr(SAFE, I3, 0),
    "R is not positive definite: .* -1": lambda: nlqr(System([x1], [0], [[1, 1]]), 1, [[1, 2], [2, 1]]),
    r"model is not analytic .* Abs\(x1\)": lambda: nlqr(System([x1], [x1 * abs(x1)], [1]), 1, 1),
    r"model is not analytic .* Abs\(x2\)": lambda: nlqr(embed(LINEAR, [1 - abs(x2)]), I3, 1, order=1),
    r"Q is not analytic .* Abs\(x1\)": lambda: nlqr(LINEAR, abs(x1) + x2**2, 1),
    r"the start \[2.0, 2.0\] is unsafe: constraints\[0\] is -0.25": lambda: simulate(LAW, [2, 2]),
    r"the state \[2.0, 2.5\] is unsafe": lambda: LAW([[0, 0], [2, 2.5]]),
    "too large: 3 states at order 1000000": lambda: nlqr(SAFE, I3, 1, order=10**6),
    "Q must weigh every mode": lambda: nlqr(System([x1], [0], [1]), 0, 1),
    "Q is not positive semi-definite": lambda: nlqr(SAFE, np.diag([1, 1, -1]), 1),
    r"Q must be a 3 × 3 matrix, for 2 state\(s\), then 1 barrier": lambda: nlqr(SAFE, I2, 1),
    "Q must be symmetric": lambda: nlqr(LINEAR, [[1, 1], [0, 1]], 1),
    "Q must hold real numbers": lambda: nlqr(LINEAR, sympy.diag(x1, 1), 1),
    "no linear term": lambda: nlqr(SAFE, x1**2 + 50 * x2**2 + 0.5 * SAFE.barrier_states[0], 1),
    "order must be a whole number from 1 up, not 0": lambda: nlqr(SAFE, I3, 1, order=0),
    "order must be a whole number from 1 up, not 2.5": lambda: nlqr(SAFE, I3, 1, order=2.5),
    "order must be from 1 to this law's 3": lambda: LAW([0, 0], order=4),
    "overflows at order": lambda: nlqr(System([x1], [1e200 * x1**2], [1]), 1, 1),
    r"must have shape \(2,\)": lambda: LAW([0, 0, 0]),
    "must be finite": lambda: LAW([0, np.nan]),
    "distinct SymPy symbols": lambda: System([x1, x1], [0, 0], [1, 1]),
    r"drift must have one row per state \(2\), not 1": lambda: System([x1, x2], [0], [1, 1]),
    "one entry per input": lambda: System([x1, x2], [0, 0], [[1], [1, 0]]),
    r"drift\[0\] uses x2, which is not a state": lambda: System([x1], [x1 * x2], [1]),
    "must be a SymPy expression or a number, not 'x1'": lambda: System([x1], ["x1"], [1]),
    "must be real and finite": lambda: System([x1], [0], [np.nan]),
    "equilibrium must have one number per state": lambda: System([x1], [0], [1], [0, 0]),
    "an expression or an inequality": lambda: embed(LINEAR, [sympy.Eq(x1, 1)]),
    "unknown barrier 'Log'; use 'inverse', 'log', 'atanh'": lambda: embed(LINEAR, [DISC], "Log"),
    "gamma must be a positive number": lambda: embed(LINEAR, [DISC], gamma=0),
    r"gamma must be one value or one per constraint \(1\)": lambda: embed(LINEAR, [DISC], gamma=[1, 2]),
    "embed takes a System": lambda: embed(SAFE, [DISC]),
    "give 2 pole": lambda: place(SAFE, [-1, -2, -3]),
    "negative real parts": lambda: place(SAFE, [-1, 2]),
    "conjugate pairs": lambda: place(SAFE, [-1 + 1j, -2]),
    r"barrier_gain must have shape \(1, 1\)": lambda: place(SAFE, [-1, -2], [1, 2]),
    "duration must be a positive number": lambda: simulate(LAW, [1, 1], duration=-1),
    "z0 must have one number per barrier state": lambda: simulate(LAW, [1, 1], z0=[0, 0]),
    "lower ≤ upper": lambda: estimate_region(LAW, [1, 1], [0, 0]),
    "nearly all of the box": lambda: estimate_region(LAW, [1.9, 1.9], [2.1, 2.1], samples=2),
    "plane must be the indices of two": lambda: plot_paths([simulate(LAW, [0, 0])], plane=(0, 2)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_the_error_names_the_cause(message):
    with pytest.raises(DesignError, match=message):
        MISTAKES[message]()


def chain(size):
    state = sympy.symbols(f"s:{size}")
    return System(state, [sympy.sin(state[i - 1]) - x for i, x in enumerate(state)], np.eye(size)[:, :2])


def peak_memory(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_problem_too_large_is_refused_with_its_size_before_any_work():
    system = chain(40)

    def attempt():
        with pytest.raises(DesignError, match=r"40 states at order 7 have 377,348,953 coefficients .* order 3 at most"):
            nlqr(system, np.eye(40), I2, order=7)

    assert peak_memory(attempt) < 1e6


@pytest.mark.parametrize(("size", "order"), [(20, 3), (6, 7)])
def test_the_estimate_that_refusals_rest_on_covers_a_real_solve(size, order):
    system = chain(size)
    monomials.cache_clear()
    product_table.cache_clear()
    assert peak_memory(lambda: nlqr(system, np.eye(size), I2, order)) < memory_needed(size, 2, order)
