"""Time and memory of `nlqr` against states and order, with a dense solve of the same equations as the peer.

Run `python -m benchmarks.solver [--quick]`. It prints Markdown.
"""

from __future__ import annotations

import argparse
import itertools
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy
from sympy.core.cache import clear_cache

from bas_ros.theory import System, embed, nlqr
from bas_ros.theory.embedding import EmbeddedSystem
from bas_ros.theory.lyapunov import LyapunovSolver
from bas_ros.theory.monomials import count, monomials, product_table
from bas_ros.theory.series import series_ring

DENSE_LIMIT = 3500  # unknowns: the dense matrix is then 100 MB, and takes about a second to factor
REPEATS = 3  # the fastest counts, as the least disturbed
HEADINGS = """\
| Problem | States | Order | Unknowns, top degree | Set-up (ms) | Solve (ms) | Memory (MB) | Top degree (ms) \
| Dense (ms) | Dense / ours |
|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|"""


def robots(team: int, obstacles: int) -> EmbeddedSystem:
    """Point robots with a log barrier state for each pair, and for each robot and obstacle."""
    state = sympy.symbols(f"x:{2 * team}")
    places = list(zip(state[::2], state[1::2], strict=True))
    constraints = [(x - u) ** 2 + (y - v) ** 2 - 0.1**2 for (x, y), (u, v) in itertools.combinations(places, 2)]
    constraints += [(x - 0.6 * k) ** 2 + (y + 0.5 * k) ** 2 - 0.25**2 for x, y in places for k in range(obstacles)]
    goals = [[1.5 * np.cos(0.2 + i), 1.5 * np.sin(0.2 + i)] for i in range(team)]
    return embed(System(state, [0] * 2 * team, np.eye(2 * team), goals), constraints, "log")


def pendulums(links: int) -> EmbeddedSystem:
    """A ring of coupled inverted pendulums with two barrier states. Its closed loop has complex poles."""
    angles = sympy.symbols(f"a:{links}")
    rates = sympy.symbols(f"r:{links}")
    torques = [sympy.sin(angle) + 2 * sympy.sin(angles[i - 1] - angle) for i, angle in enumerate(angles)]
    inputs = sympy.zeros(links).col_join(sympy.diag(*map(sympy.cos, angles)))
    return embed(System(angles + rates, [*rates, *torques], inputs), [1 - sum(angles), 2 + sum(rates)])


CASES: list[tuple[str, Callable[[], EmbeddedSystem], tuple[int, ...]]] = [
    ("2 robots, 1 obstacle", partial(robots, 2, 1), (3, 5, 7)),
    ("1 pendulum", partial(pendulums, 1), (3, 9, 15)),
    ("3 robots, 2 obstacles", partial(robots, 3, 2), (3, 5)),
    ("9 pendulums", partial(pendulums, 9), (3, 4)),
    ("3 robots, 5 obstacles", partial(robots, 3, 5), (3,)),
    ("4 robots, 5 obstacles", partial(robots, 4, 5), (3,)),
]


def forget() -> None:
    clear_cache()
    for table in (monomials, product_table, series_ring):
        table.cache_clear()


def milliseconds(action: Callable[[], object], before: Callable[[], None] = lambda: None) -> float:
    times = []
    for _ in range(REPEATS):
        before()
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return 1e3 * min(times)


def peak_megabytes(action: Callable[[], object]) -> float:
    forget()
    tracemalloc.start()
    action()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def dense_operator(A: np.ndarray, degree: int) -> np.ndarray:
    """The matrix of V ↦ ∇V · Ax on the coefficients of one degree."""
    lower = monomials(len(A), degree - 1)
    size = count(len(A), degree)
    matrix = np.zeros((size, size))
    weights = (lower.exponents() + 1.0)[:, :, None] * A
    np.add.at(matrix, (lower.times[:, None, :], lower.times[:, :, None]), weights)
    return matrix


def top_degree_cells(A: np.ndarray, degree: int) -> list[str]:
    right_side = np.random.default_rng(0).normal(size=count(len(A), degree))
    ours = milliseconds(lambda: LyapunovSolver(A).solve(right_side, degree))
    if len(right_side) > DENSE_LIMIT:
        return [f"{ours:.1f}", "–", "–"]
    solve_dense = partial(np.linalg.solve, dense_operator(A, degree), right_side)
    expected = solve_dense()
    np.testing.assert_allclose(LyapunovSolver(A).solve(right_side, degree), expected, atol=1e-7 * abs(expected).max())
    dense = milliseconds(solve_dense)
    return [f"{ours:.1f}", f"{dense:.1f}", f"{dense / ours:.2f}"]


def measure(name: str, build: Callable[[], EmbeddedSystem], order: int) -> list[str]:
    safe = build()
    size = len(safe.state)
    linear = safe.linearise()
    solve = partial(nlqr, safe, np.eye(size), np.eye(safe.inputs), order)
    sizes = [name, str(size), str(order), f"{count(size, order + 1):,}"]
    costs = [f"{milliseconds(build, forget):.0f}", f"{milliseconds(solve, forget):.0f}", f"{peak_megabytes(solve):.1f}"]
    return sizes + costs + top_degree_cells(linear.A - linear.B @ solve().gain, order + 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the first row, to see that it runs")
    quick = parser.parse_args().quick
    rows = [(name, build, order) for name, build, orders in CASES for order in orders]
    print(HEADINGS)
    for row in rows[:1] if quick else rows:
        print(f"| {' | '.join(measure(*row))} |", flush=True)


if __name__ == "__main__":
    main()
