"""Pictures of runs and regions. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from bas_ros.theory.errors import DesignError
from bas_ros.theory.region import Region
from bas_ros.theory.simulation import Trajectory
from bas_ros.theory.symbolic import Compiled
from bas_ros.theory.system import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Colour and marker of each outcome. The colours stay distinct for colour-blind readers.
STYLES = {
    "converged": ("#0072b2", "o"),
    "crossed": ("#d55e00", "X"),
    "diverged": ("#cc79a7", "^"),
    "unsettled": ("#e69f00", "s"),
    "failed": ("#000000", "D"),
}
UNSAFE_COLOUR = "0.82"
GRID_POINTS = 300  # along each axis, to shade the unsafe set: about one for every two pixels


def plot_paths(runs: Iterable[Trajectory], ax: Axes | None = None, plane: tuple[int, int] = (0, 1)) -> Axes:
    """Runs in the plane of two states, coloured by outcome, each with a ring at its start.

    The unsafe set is shaded, for the other states at the equilibrium. Limits already set on `ax` are kept.
    """
    runs = [runs] if isinstance(runs, Trajectory) else list(runs)
    if not runs:
        raise DesignError("there are no runs to plot")
    ax = _plane_axes(runs[0].system.plant, ax, plane)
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
    return _finish_plane(runs[0], ax, plane)


def plot_region(region: Region, ax: Axes | None, plane: tuple[int, int]) -> Axes:
    ax = _plane_axes(region.system.plant, ax, plane)
    for outcome, (colour, marker) in STYLES.items():
        starts = region.starts[region.outcomes == outcome][:, plane]
        if len(starts):
            ax.scatter(
                starts[:, 0], starts[:, 1], s=16, color=colour, marker=marker, label=f"{outcome} ({len(starts)})"
            )
    return _finish_plane(region, ax, plane)


def plot_signals(run: Trajectory) -> Figure:
    import matplotlib.pyplot as plt

    panels = [
        ("state", run.state, [_text(symbol.name) for symbol in run.system.plant.state]),
        ("input", run.control, [f"u{i + 1}" for i in range(run.system.inputs)]),
        ("barrier state", run.barrier_states, [symbol.name for symbol in run.system.barrier_states]),
        ("margin", run.margins, [f"h{i + 1}" for i in range(len(run.constraints))]),
    ]
    panels = [panel for panel in panels if panel[2]]
    size = (7, 0.6 + 1.7 * len(panels))
    figure, axes = plt.subplots(len(panels), sharex=True, figsize=size, layout="constrained")
    for ax, (title, values, names) in zip(axes, panels, strict=True):
        ax.legend(ax.plot(run.time, values), names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        ax.set_ylabel(title)
        ax.grid(alpha=0.3)
    axes[0].set_title(f"{run.outcome} at t = {run.time[-1]:.4g} s")
    axes[-1].set_xlabel("time (s)")
    return figure


def _plane_axes(plant: System, ax: Any, plane: tuple[int, int]) -> Axes:
    import matplotlib.pyplot as plt

    size = len(plant.state)
    if len(set(plane)) != 2 or len(plane) != 2 or not set(plane) <= set(range(size)):
        raise DesignError(f"plane must be the indices of two of the {size} state(s), not {plane}")
    if ax is None:
        _, ax = plt.subplots(layout="constrained")
    ax.set(xlabel=_text(plant.state[plane[0]].name), ylabel=_text(plant.state[plane[1]].name))
    ax.plot(*plant.equilibrium[list(plane)], "k*", markersize=9, zorder=3)
    return ax


def _finish_plane(source: Trajectory | Region, ax: Axes, plane: tuple[int, int]) -> Axes:
    """Shade the unsafe part of the view, and add the legend."""
    plant, limits = source.system.plant, (ax.get_xlim(), ax.get_ylim())
    mesh = np.meshgrid(*(np.linspace(*span, GRID_POINTS) for span in limits))
    states = np.tile(plant.equilibrium, (GRID_POINTS, GRID_POINTS, 1))
    states[..., plane] = np.stack(mesh, axis=-1)
    with np.errstate(all="ignore"):
        least = Compiled(plant.state, source.constraints)(states).min(axis=-1, initial=np.inf)
    if (least < 0).any():
        ax.contourf(*mesh, least, levels=[-np.inf, 0], colors=[UNSAFE_COLOUR], zorder=0)
        ax.fill([], [], color=UNSAFE_COLOUR, label="unsafe")
    ax.set(xlim=limits[0], ylim=limits[1])
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)  # beside, hiding nothing
    return ax


def _text(name: str) -> str:
    """A name that Matplotlib will not read as mathematics."""
    return name.replace("$", r"\$")
