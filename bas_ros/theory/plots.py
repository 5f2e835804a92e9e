"""The picture of several runs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from bas_ros.theory.drawing import STYLES, finish_plane, plane_axes
from bas_ros.theory.errors import DesignError
from bas_ros.theory.simulation import Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_paths(runs: Iterable[Trajectory], ax: Axes | None = None, plane: tuple[int, int] = (0, 1)) -> Axes:
    """Runs in the plane of two states, coloured by outcome, each with a ring at its start.

    The unsafe set is shaded, for the other states at the equilibrium. Limits already set on `ax` are kept.
    """
    runs = [runs] if isinstance(runs, Trajectory) else list(runs)
    if not runs:
        raise DesignError("there are no runs to plot")
    ax = plane_axes(runs[0].system.plant, ax, plane)
    for outcome, (colour, marker) in STYLES.items():
        for index, run in enumerate(run for run in runs if run.outcome == outcome):
            path = run.state[:, plane]
            if outcome == "diverged":  # drawn, but not allowed to stretch the axes a millionfold
                (line,) = ax.plot([], [], color=colour, linewidth=1.2)
                line.set_data(*path.T)
            else:
                (line,) = ax.plot(*path.T, color=colour, linewidth=1.2)
            line.set_label("" if index else outcome)
            ax.plot(*path[0], "o", color=colour, markerfacecolor="white", markersize=5)
            if outcome not in ("converged", "diverged"):
                ax.plot(*path[-1], marker, color=colour, markersize=6)
    return finish_plane(runs[0].system.plant, runs[0].constraints, ax, plane)
