import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bas_ros.theory.lyapunov import LyapunovSolver
from bas_ros.theory.monomials import dot, monomials

MATRICES = {
    "scalar": np.array([[-2.0]]),
    "repeated": -np.eye(4),
    "defective": np.eye(5, k=-1) - np.eye(5),
    "defective and complex": np.kron(np.eye(2), [[-1, 3], [-3, -1]]) + np.eye(4, k=2),
    "random": np.random.default_rng(0).normal(size=(6, 6)) - 4 * np.eye(6),
}


@pytest.mark.parametrize("degree", [2, 3, 6])
@pytest.mark.parametrize("name", MATRICES)
def test_the_solution_meets_its_equation(name, degree):
    random = np.random.default_rng(degree)
    size = len(MATRICES[name])
    turn = np.linalg.qr(random.normal(size=(size, size)))[0]
    A, terms = turn @ MATRICES[name] @ turn.T, monomials(size, degree)
    right_side = random.normal(size=len(terms))
    solution = LyapunovSolver(A).solve(right_side, degree)
    assert_allclose(dot(size, terms.gradient(solution), degree - 1, A, 1), right_side, atol=1e-11)


@pytest.mark.parametrize(("size", "degree"), [(1, 4), (3, 1), (4, 3), (2, 7)])
def test_each_monomial_has_one_position(size, degree):
    terms = monomials(size, degree)
    assert sorted(map(tuple, terms.factors)) == list(itertools.combinations_with_replacement(range(size), degree))
    assert terms.position(terms.factors).tolist() == list(range(len(terms)))
    assert terms.orderings.sum() == pytest.approx(size**degree)
