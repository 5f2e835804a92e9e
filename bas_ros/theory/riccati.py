"""Degree 2 of the value function: the linear quadratic regulator."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from bas_ros.theory.errors import DesignError
from bas_ros.theory.linear import STABILITY_MARGIN, LinearModel


def solve_riccati(model: LinearModel, Q: np.ndarray, R: np.ndarray) -> np.ndarray:
    """The stabilising P of AᵀP + PA − PBR⁻¹BᵀP + Q = 0, for a stabilisable model."""
    try:
        P = scipy.linalg.solve_continuous_are(model.A, model.B, Q, R)
        poles = np.linalg.eigvals(model.A - model.B @ np.linalg.solve(R, model.B.T @ P))
        if poles.real.max() < -STABILITY_MARGIN * np.abs(poles).max():
            return P
    except (np.linalg.LinAlgError, ValueError):
        pass
    raise DesignError(
        "the Riccati equation has no stabilising solution: Q must weigh every mode that neither grows nor decays by "
        "itself. If it does, the problem is scaled too unevenly, as when the equilibrium all but touches a boundary"
    )
