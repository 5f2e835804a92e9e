"""What the pictures of runs and regions are drawn with. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from bas_ros.theory.errors import DesignError
from bas_ros.theory.symbolic import Compiled
from bas_ros.theory.system import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Colour and marker of each outcome. The colours stay distinct for colour-blind readers.
STYLES = {
    "converged": ("#2f7ed8", "o"),
    "crossed": ("#dc2f3c", "X"),
    "diverged": ("#d65fa6", "^"),
    "unsettled": ("#f08c1a", "s"),
    "failed": ("#000000", "D"),
}
UNSAFE_COLOUR = "#d5dae2"
GRID_POINTS = 300  # along each axis, to shade the unsafe set: about one for every two pixels


def mark_starts(ax: Axes, points: np.ndarray, outcomes: np.ndarray) -> None:
    """Scatter (S, 2) points by their (S,) outcomes."""
    for outcome, (colour, marker) in STYLES.items():
        starts = points[outcomes == outcome]
        if len(starts):
            ax.scatter(
                starts[:, 0], starts[:, 1], s=16, color=colour, marker=marker, label=f"{outcome} ({len(starts)})"
            )


def plot_signals(title: str, time: np.ndarray, panels: list[tuple[str, np.ndarray, list[str]]]) -> Figure:
    """A panel for each label, (T, K) values and K names."""
    import matplotlib.pyplot as plt

    panels = [panel for panel in panels if panel[2]]
    size = (7, 0.6 + 1.7 * len(panels))
    figure, axes = plt.subplots(len(panels), sharex=True, figsize=size, layout="constrained")
    for ax, (label, values, names) in zip(axes, panels, strict=True):
        ax.legend(
            ax.plot(time, values), list(map(_text, names)), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
        ax.set_ylabel(label)
        ax.grid(alpha=0.3)
    axes[0].set_title(title)
    axes[-1].set_xlabel("time (s)")
    return figure


def plane_axes(plant: System, ax: Any, plane: tuple[int, int]) -> Axes:
    import matplotlib.pyplot as plt

    size = len(plant.state)
    if len(set(plane)) != 2 or len(plane) != 2 or not set(plane) <= set(range(size)):
        raise DesignError(f"plane must be the indices of two of the {size} state(s), not {plane}")
    if ax is None:
        _, ax = plt.subplots(layout="constrained")
    ax.set(xlabel=_text(plant.state[plane[0]].name), ylabel=_text(plant.state[plane[1]].name))
    ax.plot(*plant.equilibrium[list(plane)], "k*", markersize=9, zorder=3)
    return ax


def finish_plane(plant: System, constraints: Sequence[sympy.Expr], ax: Axes, plane: tuple[int, int]) -> Axes:
    """Shade the unsafe part of the view, and add the legend."""
    limits = ax.get_xlim(), ax.get_ylim()
    mesh = np.meshgrid(*(np.linspace(*span, GRID_POINTS) for span in limits))
    states = np.tile(plant.equilibrium, (GRID_POINTS, GRID_POINTS, 1))
    states[..., plane] = np.stack(mesh, axis=-1)
    with np.errstate(all="ignore"):
        least = Compiled(plant.state, constraints)(states).min(axis=-1, initial=np.inf)
    if (least < 0).any():
        ax.contourf(*mesh, least, levels=[-np.inf, 0], colors=[UNSAFE_COLOUR], zorder=0)
        ax.fill([], [], color=UNSAFE_COLOUR, label="unsafe")
    ax.set(xlim=limits[0], ylim=limits[1])
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)  # beside, hiding nothing
    return ax


def _text(name: str) -> str:
    """A name that Matplotlib will not read as mathematics."""
    return name.replace("$", r"\$")
