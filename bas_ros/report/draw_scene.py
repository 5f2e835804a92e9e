"""The floor, the goals and the bodies, drawn on matplotlib axes."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from bas_ros.report import view
from bas_ros.sim.trace import Trace

_CIRCLE = np.exp(2j * np.pi * np.arange(40) / 40)
_NOSE = np.array([0.75, -0.35 + 0.45j, -0.1, -0.35 - 0.45j])  # an arrowhead within the unit circle


def draw_floor(axes: Axes, trace: Trace) -> None:
    """Walls, and a cross on each robot's last goal."""
    walls = trace.scenario.walls
    outside, inside = (view.WALL, view.FLOOR) if walls.enclosed else (view.FLOOR, view.WALL)
    x0, y0, x1, y1 = view.view_box(trace)
    axes.set(xlim=(x0, x1), ylim=(y0, y1), aspect="equal", facecolor=outside)
    if walls.rings:
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in walls.rings))
        axes.add_artist(PathPatch(outline, facecolor=inside, edgecolor=view.OUTLINE, linewidth=0.9, zorder=0))
    goals = view.goals_over_time(trace)[-1] @ (1, 1j)
    arms = np.outer([0.4 * robot.radius for robot in trace.scenario.robots], (1 + 1j, -1 - 1j))
    for arm in (arms, 1j * arms):
        axes.add_collection(LineCollection(_xy(goals[:, None] + arm), colors=view.colours(trace), linewidths=1.3))


class Bodies:
    """Discs with an arrowhead for the heading. A body whose pose is NaN is not drawn."""

    def __init__(self, axes: Axes, trace: Trace, *, hollow: bool = False) -> None:
        colours = view.colours(trace)
        self._radii = np.array([body.radius for body in trace.scenario.bodies])[:, None]
        self.discs = PolyCollection([], facecolors="none" if hollow else colours, edgecolors=colours, linewidths=0.7)
        self.noses = PolyCollection([], facecolors=colours if hollow else view.FLOOR, linewidths=0)
        for part in (self.discs, self.noses):
            part.set(zorder=2 if hollow else 3, alpha=0.4 if hollow else 1.0)
            axes.add_collection(part)

    def place(self, poses: np.ndarray) -> None:
        """Move to `poses` (B, 3)."""
        centres = (poses[:, :2] @ (1, 1j))[:, None]
        self.discs.set_verts(_xy(centres + self._radii * _CIRCLE))
        self.noses.set_verts(_xy(centres + self._radii * np.exp(1j * poses[:, 2:]) * _NOSE))


def _xy(points: np.ndarray) -> list[np.ndarray]:
    return list(np.stack([points.real, points.imag], axis=-1))
