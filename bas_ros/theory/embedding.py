"""The safety-embedded model: a system with its barrier states appended."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from bas_ros.theory.barriers import find_barrier
from bas_ros.theory.constraint import Constraint, read_margins
from bas_ros.theory.errors import DesignError
from bas_ros.theory.linear import LinearModel
from bas_ros.theory.symbolic import Compiled, entries, points, positive
from bas_ros.theory.system import DynamicsSeries, System, expand_dynamics
from bas_ros.theory.taylor import expand


def embed(
    system: System, constraints: Any, barrier: Any = "inverse", gamma: Any = 1.0, aggregate: bool = False
) -> EmbeddedSystem:
    """Append barrier states to a system, so that a law which stabilises the result keeps every h(x) > 0.

    Args:
        system: The system to keep safe.
        constraints: SymPy expressions h of the state, positive where safe, or inequalities.
        barrier: "inverse", "log", "atanh" or a `Barrier`; one for all, or one per constraint.
        gamma: 1/s, how fast a disturbed barrier state returns to its true value; one for all, or one per constraint.
        aggregate: Use one barrier state for the sum of all barriers, instead of one for each.
    """
    if not isinstance(system, System):
        raise DesignError(f"embed takes a System, not {system!r}")
    margins = read_margins(constraints, system, "constraints")
    barriers = _each([find_barrier(choice) for choice in entries(barrier)], len(margins), "barrier")
    gammas = _each([positive(rate, "gamma") for rate in entries(gamma)], len(margins), "gamma")
    for index, margin in enumerate(margins):
        at_rest = expand([margin], system.state, system.equilibrium, 0, f"constraints[{index}]")[0].item()
        if at_rest <= 0:
            raise DesignError(
                f"the equilibrium {system.equilibrium.tolist()} is unsafe: constraints[{index}], {margin}, "
                f"is {at_rest:.6g} there and must be positive"
            )
    each = [Constraint(system, *parts) for parts in zip(margins, barriers, gammas, strict=True)]
    return EmbeddedSystem(system, [each] if aggregate and each else [[constraint] for constraint in each])


def as_embedded(system: System | EmbeddedSystem) -> EmbeddedSystem:
    """A plain system is an embedded one with no barrier states."""
    if isinstance(system, System):
        return EmbeddedSystem(system, [])
    if not isinstance(system, EmbeddedSystem):
        raise DesignError(f"expected a System, or the result of embed, not {system!r}")
    return system


def _each(values: list[Any], constraints: int, name: str) -> list[Any]:
    if len(values) not in (1, constraints):
        raise DesignError(f"{name} must be one value or one per constraint ({constraints}), not {len(values)} values")
    return values * constraints if len(values) == 1 else values


class EmbeddedSystem:
    """dx̄/dt = f̄(x̄) + ḡ(x̄)u, in the embedded state x̄ = (x − equilibrium, z) of n + q entries. Made by `embed`."""

    def __init__(self, plant: System, groups: Sequence[Sequence[Constraint]]) -> None:
        """Each group of constraints shares one barrier state."""
        self.plant = plant
        self.constraints = tuple(constraint.margin for group in groups for constraint in group)
        self.barrier_states = tuple(sympy.Dummy(f"z{i + 1}") for i in range(len(groups)))
        self.state = plant.state + self.barrier_states
        self.equilibrium = np.append(plant.equilibrium, np.zeros(len(groups)))
        self.inputs: int = plant.input_matrix.cols
        self._groups = groups
        self._betas = [sympy.Add(*(constraint.value for constraint in group)) for group in groups]
        self._beta_at_rest = expand(self._betas, plant.state, plant.equilibrium, 0, "a barrier")[0][:, 0]
        self._beta = Compiled(plant.state, self._betas)
        self._margins = Compiled(plant.state, self.constraints)
        # In a shared state, a constraint's level is what the other barriers leave of z + β₀.
        levels = [
            [z + at_rest - beta + constraint.value for constraint in group]
            for z, at_rest, beta, group in zip(
                self.barrier_states, self._beta_at_rest, self._betas, groups, strict=True
            )
        ]
        self._drift, self._input_matrix = self._equations(levels)
        self._fields = Compiled(self.state, self._drift.row_join(self._input_matrix).flat())

    def __repr__(self) -> str:
        return f"<EmbeddedSystem with state {self.state} and {len(self.constraints)} constraint(s)>"

    def linearise(self) -> LinearModel:
        """Ā and B̄. The input cannot move the pole of a barrier state, which is stable."""
        return self.series(1).linear

    def margins(self, x: Any) -> np.ndarray:
        """h at states (..., n), one column per constraint."""
        return self._margins(points(x, len(self.plant.state), "the state"))

    def lift(self, x: Any) -> np.ndarray:
        """Safe states (..., n) -> embedded states (..., n + q), with z = β(x) − β₀."""
        x = points(x, len(self.plant.state), "the state")
        require_safe(x, self._margins(x), "the state")
        return np.concatenate([x - self.plant.equilibrium, self._beta(x) - self._beta_at_rest], axis=-1)

    def series(self, order: int) -> DynamicsSeries:
        """The Taylor coefficients of f̄ and ḡ that a law of this order depends on."""
        return expand_dynamics(self.state, self._drift, self._input_matrix, self.equilibrium, order)

    def tracked_values(self) -> list[sympy.Expr]:
        """β(x) − β₀ for each barrier state."""
        return [beta - at_rest for beta, at_rest in zip(self._betas, self._beta_at_rest, strict=True)]

    def fields(self, xbar: np.ndarray) -> np.ndarray:
        """f̄ beside ḡ, (..., n + q, 1 + m), at any embedded states (..., n + q)."""
        return self._fields(xbar + self.equilibrium).reshape(*xbar.shape, 1 + self.inputs)

    def lifted_input_matrix(self, x: np.ndarray) -> np.ndarray:
        """ḡ, (..., n + q, m), at the lift of states (..., n). Each level comes from x, as z + β₀ would cancel."""
        return self._lifted_input_matrix(x).reshape(*x.shape[:-1], len(self.state), self.inputs)

    @cached_property
    def _lifted_input_matrix(self) -> Compiled:
        _, input_matrix = self._equations([[constraint.value for constraint in group] for group in self._groups])
        return Compiled(self.plant.state, input_matrix.flat())

    def _equations(self, levels: list[list[sympy.Expr]]) -> tuple[sympy.Matrix, sympy.Matrix]:
        """f̄ and ḡ, given the level ζ of every constraint in every group."""
        drift = self.plant.drift.flat()
        input_matrix = self.plant.input_matrix.tolist()
        for group, group_levels in zip(self._groups, levels, strict=True):
            shares = list(zip(group, group_levels, strict=True))
            drift.append(sympy.Add(*(constraint.drift(level) for constraint, level in shares)))
            rows = [constraint.input_row(level) for constraint, level in shares]
            input_matrix.append([sympy.Add(*column) for column in zip(*rows, strict=True)])
        return sympy.Matrix(drift), sympy.Matrix(input_matrix)


def require_safe(x: np.ndarray, margins: np.ndarray, name: str) -> None:
    """Refuse states (..., n) unless all their margins (..., constraints) are positive."""
    if not (margins > 0).all():
        *row, index = np.argwhere(~(margins > 0))[0]
        raise DesignError(
            f"{name} {x[tuple(row)].tolist()} is unsafe: constraints[{index}] is {margins[(*row, index)]:.6g} there "
            "and must be positive"
        )
