"""A sampled estimate of the starts from which a law is safe and converges. The theory promises only that some exist."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from bas_ros.theory.drawing import finish_plane, mark_starts, plane_axes
from bas_ros.theory.embedding import EmbeddedSystem
from bas_ros.theory.errors import DesignError
from bas_ros.theory.law import Law
from bas_ros.theory.simulation import ClosedLoop
from bas_ros.theory.symbolic import numbers, whole_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DRAWS_PER_SAMPLE = 1000  # a box of which less than one part in this many is safe is taken for a mistake


@dataclass(frozen=True, repr=False)
class Region:
    """What became of S safe starts. Evidence, not proof: a failure may lie between them."""

    system: EmbeddedSystem
    constraints: tuple[sympy.Expr, ...]
    starts: np.ndarray  # (S, n)
    outcomes: np.ndarray  # (S,) str, each as in `Trajectory.outcome`

    def __repr__(self) -> str:
        tally = zip(*np.unique(self.outcomes, return_counts=True), strict=True)
        return f"<Region of {len(self.starts)} starts: {', '.join(f'{count} {name}' for name, count in tally)}>"

    @property
    def share(self) -> float:
        """The fraction of starts that stayed safe and converged."""
        return float(np.mean(self.outcomes == "converged"))

    @property
    def radius(self) -> float:
        """Distance from the equilibrium to the nearest start that did not converge; inf if all did."""
        distances = np.linalg.norm(self.starts - self.system.plant.equilibrium, axis=1)
        return float(distances[self.outcomes != "converged"].min(initial=np.inf))

    def plot(self, ax: Axes | None = None, plane: tuple[int, int] = (0, 1)) -> Axes:
        """The starts, marked by outcome, in the plane of two states."""
        ax = plane_axes(self.system.plant, ax, plane)
        mark_starts(ax, self.starts[:, plane], self.outcomes)
        return finish_plane(self.system.plant, self.constraints, ax, plane)


def estimate_region(
    law: Law,
    lower: Any,
    upper: Any,
    samples: int = 200,
    *,
    seed: int = 0,
    duration: float | None = None,
    tolerance: float = 1e-3,
    watch: Any = (),
) -> Region:
    """Simulate from `samples` starts, drawn uniformly from the safe part of the box `lower` ≤ x ≤ `upper`, each (n,).

    The same seed draws the same starts. `duration`, `tolerance` and `watch` are as for `simulate`.
    """
    loop = ClosedLoop(law, duration, tolerance, watch)
    size = len(law.system.plant.state)
    samples = whole_number(samples, "samples")
    lower = numbers(lower, "lower").ravel()
    upper = numbers(upper, "upper").ravel()
    if not len(lower) == len(upper) == size or (lower > upper).any():
        raise DesignError(f"lower and upper must each have one number per state ({size}), with lower ≤ upper")
    random = np.random.default_rng(seed)
    starts = np.zeros((0, size))
    for _ in range(DRAWS_PER_SAMPLE):
        drawn = random.uniform(lower, upper, (samples, size))
        with np.errstate(all="ignore"):
            starts = np.vstack([starts, drawn[(loop.margins(drawn) > 0).all(axis=1)]])[:samples]
        if len(starts) == samples:
            return Region(law.system, loop.constraints, starts, np.array([loop.run(x).outcome for x in starts]))
    raise DesignError(f"all or nearly all of the box from {lower.tolist()} to {upper.tolist()} is unsafe")
