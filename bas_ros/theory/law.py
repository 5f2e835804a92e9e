"""What every feedback law has in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from bas_ros.theory.embedding import EmbeddedSystem


class Law(ABC):
    """Feedback on the embedded state x̄ = (x − equilibrium, z)."""

    def __init__(self, system: EmbeddedSystem, gain: np.ndarray) -> None:
        self.system = system
        self.gain = gain  # (m, n + q): near the equilibrium, u ≈ −gain · x̄

    @property
    def poles(self) -> np.ndarray:
        """(n + q,) poles of the linearised closed loop, the slowest last."""
        linear = self.system.linearise()
        poles = np.linalg.eigvals(linear.A - linear.B @ self.gain)
        # Rounding splits a double pole by about the square root of the precision, sometimes into a complex pair.
        is_real = np.abs(poles.imag) <= 1e-6 * np.abs(poles)
        return np.real_if_close(np.sort(np.where(is_real, poles.real, poles)))

    @abstractmethod
    def __call__(self, x: Any) -> np.ndarray:
        """u (..., m) at safe states (..., n) of the original system."""

    @abstractmethod
    def feedback(self, xbar: np.ndarray, input_matrix: np.ndarray) -> np.ndarray:
        """u (..., m) at any embedded states (..., n + q), given ḡ there, (..., n + q, m)."""
