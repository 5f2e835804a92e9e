"""Linear feedback on the embedded state, by pole placement.

The input cannot move a barrier state's pole: to first order z = Cx + e, where e decays by itself. So the n poles of
the plant fix only K_x + K_z C. The gain K_z on the barrier states is free, and it alone bends paths near a boundary.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bas_ros.theory.embedding import EmbeddedSystem, as_embedded
from bas_ros.theory.errors import DesignError
from bas_ros.theory.law import Law
from bas_ros.theory.linear import RANK_TOLERANCE, LinearModel
from bas_ros.theory.riccati import solve_riccati
from bas_ros.theory.symbolic import numbers
from bas_ros.theory.system import System
from bas_ros.theory.taylor import expand


class LinearLaw(Law):
    """u = −gain · x̄, which is nonlinear in x through z. Made by `place`."""

    def __repr__(self) -> str:
        return f"<LinearLaw with gain {self.gain.tolist()}>"

    def __call__(self, x: Any) -> np.ndarray:
        return -self.system.lift(x) @ self.gain.T

    def feedback(self, xbar: np.ndarray, input_matrix: np.ndarray) -> np.ndarray:
        return -xbar @ self.gain.T


def place(system: System | EmbeddedSystem, poles: Any, barrier_gain: Any = None) -> LinearLaw:
    """A linear law with the given poles. Those that the input cannot move, as of barrier states, stay as they are.

    Args:
        system: The result of `embed`, or a plain system.
        poles: 1/s, one for each controllable mode of the plant, usually n. Complex ones come in conjugate pairs.
        barrier_gain: (m, q) the gain on the barrier states, which the poles leave free. By default, that of the
            linear quadratic regulator with unit weights, which can be too weak to steer round anything.
    """
    embedded = as_embedded(system)
    plant = embedded.plant
    linear = plant.linearise()
    linear.require_stabilisable()
    basis = linear.controllable_basis()
    movable = LinearModel(basis.T @ linear.A @ basis, basis.T @ linear.B)
    plant_gain = _place(movable, _read_poles(poles, basis.shape[1])) @ basis.T
    on_barriers = _barrier_gain(embedded, barrier_gain)
    slopes = expand(embedded.tracked_values(), plant.state, plant.equilibrium, 1, "a barrier")[1]
    return LinearLaw(embedded, np.hstack([plant_gain - on_barriers @ slopes, on_barriers]))


def _read_poles(values: Any, movable: int) -> np.ndarray:
    try:
        poles = np.array(values, dtype=complex).ravel()
    except (TypeError, ValueError):
        raise DesignError(f"poles must be numbers, not {values!r}") from None
    if len(poles) != movable:
        raise DesignError(
            f"give {movable} pole(s), one for each mode that the input can move, not {len(poles)}; "
            "the pole of a barrier state is set by gamma"
        )
    if not (np.isfinite(poles).all() and (poles.real < 0).all()):
        raise DesignError(f"poles must be finite, with negative real parts, not {values}")
    if not np.array_equal(np.sort(poles), np.sort(poles.conj())):
        raise DesignError(f"complex poles must come in conjugate pairs, unlike {values}")
    return poles


def _barrier_gain(system: EmbeddedSystem, given: Any) -> np.ndarray:
    shape = (system.inputs, len(system.barrier_states))
    if given is None:
        linear = system.linearise()
        gain = linear.B.T @ solve_riccati(linear, np.eye(len(system.state)), np.eye(system.inputs))
        return gain[:, len(system.plant.state) :]
    gain = numbers(given, "barrier_gain")
    if gain.squeeze().shape != np.empty(shape).squeeze().shape:
        raise DesignError(f"barrier_gain must have shape {shape}, inputs by barrier states, not {gain.shape}")
    return gain.reshape(shape)


def _place(model: LinearModel, poles: np.ndarray) -> np.ndarray:
    """K that gives A − BK these poles, for a controllable model."""
    from scipy.signal import place_poles  # half a second to import, which users of nlqr should not pay

    if not len(poles):
        return np.zeros(model.B.T.shape)
    directions, sizes, mixes = np.linalg.svd(model.B, full_matrices=False)
    rank = int((sizes > RANK_TOLERANCE * sizes[0]).sum())
    B = directions[:, :rank]  # SciPy needs independent inputs
    to_inputs = mixes[:rank].T / sizes[:rank]
    repeats = np.unique(poles, return_counts=True)[1].max()
    if repeats <= rank:
        return to_inputs @ place_poles(model.A, B, poles if poles.imag.any() else poles.real).gain_matrix
    if rank > 1:
        raise DesignError(f"with {rank} independent inputs a pole can be asked for {rank} times at most, not {repeats}")
    return to_inputs @ _ackermann(model.A, B, poles)


def _ackermann(A: np.ndarray, B: np.ndarray, poles: np.ndarray) -> np.ndarray:
    """The one gain that places the poles with a single input. Unlike SciPy's method, it takes repeated poles."""
    powers = [np.linalg.matrix_power(A, k) for k in range(len(A) + 1)]
    characteristic = sum(c * power for c, power in zip(np.poly(poles).real[::-1], powers, strict=True))
    return np.linalg.solve(np.hstack([power @ B for power in powers[:-1]]), characteristic)[-1:]
