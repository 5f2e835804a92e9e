"""The paper's three examples, and random systems, for the tests of bas_ros.theory."""

import numpy as np
import sympy

from bas_ros.theory import System, embed, nlqr

x1, x2 = sympy.symbols("x1 x2")

LINEAR = System([x1, x2], [x1 - 5 * x2, -x2], [0, 1])
DISC = (x1 - 2) ** 2 + (x2 - 2) ** 2 - 0.5**2

PENDULUM = System([x1, x2], [x2, sympy.sin(x1) - 0.5 * (sympy.tanh(10 * x2) + x2)], [0, sympy.cos(x1)])
SLOW_ZONES = [(x1 - 2) ** 2 + x2**2 - 1, (x1 + 2) ** 2 + x2**2 - 1]


def pendulum_law(order=3):
    safe = embed(PENDULUM, SLOW_ZONES, barrier="inverse", gamma=5, aggregate=True)
    return nlqr(safe, Q=np.diag([1, 50, 0.5]), R=np.eye(1), order=order)


def two_robot_law(order=3, goals=(1, 0.2, -1, 0.2)):
    ax, ay, bx, by = state = sympy.symbols("ax ay bx by")
    apart = (ax - bx) ** 2 + (ay - by) ** 2 - 0.1**2
    constraints = [apart, ax**2 + ay**2 - 0.25**2, bx**2 + by**2 - 0.25**2]
    safe = embed(System(state, [0] * 4, np.eye(4), goals), constraints, barrier="log", gamma=[15, 0.5, 0.5])
    return nlqr(safe, Q=np.diag([1, 1, 1, 1, 0.001, 0.5, 0.5]), R=np.eye(4), order=order)


def random_problem(seed):
    """A nonlinear system of 2 or 3 states at rest off the origin, and two constraints that its equilibrium meets."""
    random = np.random.default_rng(seed)
    size, inputs = 2 + seed % 2, 1 + seed // 2 % 2
    state = sympy.symbols(f"s:{size}")
    equilibrium = random.uniform(-1, 1, size)
    offset = sympy.Matrix(state) - sympy.Matrix(equilibrium)

    def linear():
        return offset.dot(random.uniform(-1, 1, size).tolist())

    drift = [linear() + 0.3 * sympy.sin(linear()) * sympy.exp(linear()) + 0.3 * linear() * linear() for _ in state]
    input_matrix = [[random.uniform(-2, 2) + 0.3 * sympy.tanh(linear()) for _ in range(inputs)] for _ in state]
    constraints = [random.uniform(1, 2) + linear() + 0.2 * linear() ** 2 for _ in range(2)]
    return System(state, drift, input_matrix, equilibrium), constraints


def random_weight(size, seed):
    root = np.random.default_rng(seed).uniform(-1, 1, (size, size))
    return root @ root.T + np.eye(size)
