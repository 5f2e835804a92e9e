"""A regulator written out as polynomials in the original state, with z = β(x) − β₀ substituted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy

from bas_ros.theory.embedding import EmbeddedSystem
from bas_ros.theory.monomials import monomials
from bas_ros.theory.symbolic import Held
from bas_ros.theory.taylor import expand


@dataclass(frozen=True)
class Expansion:
    """Taylor polynomials in x − equilibrium. For reading only: cut off like this, u no longer grows at a boundary."""

    value: sympy.Expr  # V, to degree order + 1
    control: tuple[sympy.Expr, ...]  # u, one per input, to degree order


def expand_law(system: EmbeddedSystem, value: dict[int, np.ndarray], R_inverse: np.ndarray) -> Expansion:
    """`value` holds the coefficients of V(x̄) by degree."""
    plant = system.plant
    degree = max(value)
    offsets = [Held(x - rest) for x, rest in zip(plant.state, plant.equilibrium, strict=True)]

    def taylor(function: sympy.Expr, lowest: int, highest: int) -> sympy.Expr:
        parts = expand([function], plant.state, plant.equilibrium, highest, "the law")
        return _polynomial({d: parts[d][0] for d in range(lowest, highest + 1)}, offsets)

    # On z = β(x) − β₀, the chain rule makes ḡᵀ∇V(x̄) equal to gᵀ∇W(x).
    W = taylor(_polynomial(value, offsets + [Held(z) for z in system.tracked_values()]), 2, degree)
    gradient = sympy.Matrix([W.diff(x) for x in plant.state])
    control = [taylor(u, 1, degree - 1) for u in -sympy.Matrix(R_inverse) * plant.input_matrix.T * gradient]
    plain = {held: held.args[0] for held in offsets}
    return Expansion(W.xreplace(plain), tuple(u.xreplace(plain) for u in control))


def _polynomial(parts: dict[int, np.ndarray], variables: list[sympy.Expr]) -> sympy.Expr:
    return sympy.Add(
        *(
            sympy.Mul(coefficient, *(variables[i] for i in factors))
            for degree, part in parts.items()
            for coefficient, factors in zip(part.tolist(), monomials(len(variables), degree).factors, strict=True)
            if coefficient
        )
    )
