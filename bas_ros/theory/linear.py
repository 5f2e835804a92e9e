"""The linearised model, and which of its modes the input can move."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from bas_ros.theory.errors import DesignError

RANK_TOLERANCE = 1e-11  # relative size under which a direction is rounding error: some 1e5 ulp
STABILITY_MARGIN = 1e-11  # relative to the matrix: a pole nearer the imaginary axis counts as on it


@dataclass(frozen=True)
class LinearModel:
    """ẋ = Ax + Bu, with x the offset from the equilibrium."""

    A: np.ndarray  # (n, n)
    B: np.ndarray  # (n, m)

    def controllable_basis(self) -> np.ndarray:
        """(n, r) orthonormal basis of the states that the input can reach, grown one block of AᵏB at a time."""
        lengths = np.linalg.norm(self.B, axis=0)
        block = self.B[:, lengths > 0] / lengths[lengths > 0]
        scale = 1.0
        basis = np.zeros((len(self.A), 0))
        while block.size and basis.shape[1] < len(self.A):
            for _ in range(2):  # the second pass removes the rounding of the first
                block = block - basis @ (basis.T @ block)
            directions, sizes, _ = np.linalg.svd(block, full_matrices=False)
            new = directions[:, sizes > RANK_TOLERANCE * scale]
            basis = np.hstack([basis, new])
            block = self.A @ new
            scale = float(np.linalg.norm(self.A))
        return basis

    def require_stabilisable(self) -> None:
        reachable = self.controllable_basis()
        rest = scipy.linalg.qr(reachable)[0][:, reachable.shape[1] :] if reachable.size else np.eye(len(self.A))
        fixed = np.linalg.eigvals(rest.T @ self.A @ rest)
        unstable = fixed[fixed.real >= -STABILITY_MARGIN * np.linalg.norm(self.A)]
        if unstable.size:
            poles = ", ".join(f"{pole:.4g}" for pole in np.real_if_close(unstable))
            raise DesignError(
                f"the system is not stabilisable at the equilibrium: its linearisation has poles at {poles} "
                "that the input cannot move"
            )
