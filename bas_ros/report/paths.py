"""One picture of a run: where every body went."""

from __future__ import annotations

import io
import os
import textwrap
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from bas_ros.report import output, view
from bas_ros.report.draw_scene import Bodies, draw_floor
from bas_ros.sim.metrics import summarise
from bas_ros.sim.trace import Trace
from bas_ros.world.plain_text import printable

SIDE = 8.0  # inches along the floor's longer side
NARROWEST = 6.0  # inches: room for the headline
MOST_NAMES = 12  # more labels than this hide the paths


def draw_paths(trace: Trace, path: str | os.PathLike[str]) -> None:
    """Write a PNG, SVG, PDF or JPEG: starts hollow, ends solid, goals as crosses, contact ringed in red."""
    file = output.check_writable(path, output.PICTURE)
    x0, y0, x1, y1 = view.view_box(trace)
    width, height = SIDE * np.array([x1 - x0, y1 - y0]) / max(x1 - x0, y1 - y0)
    figure = Figure(figsize=(max(width, NARROWEST) + 0.7, height + 1.1), dpi=130, layout="constrained")
    axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)")
    draw_floor(axes, trace)
    if len(trace.times):
        _draw_run(axes, trace)

    summary = summarise(trace)
    least = "" if summary.least_clearance is None else f". Least clearance {summary.least_clearance:.3f} m"
    colour = view.OUTLINE if summary.ok else view.CONTACT
    axes.set_title(textwrap.fill(summary.headline + least, 90), color=colour, fontsize=10, parse_math=False)
    figure.suptitle(textwrap.fill(printable(summary.title), 60, max_lines=2), fontweight="bold", parse_math=False)
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a title in a script that the font lacks
        figure.savefig(content, format=file.suffix[1:].lower())
    output.save(file, content.getvalue())


def _draw_run(axes: Axes, trace: Trace) -> None:
    bodies, rows = trace.scenario.bodies, np.arange(trace.poses.shape[1])
    tracks = list(trace.poses[..., :2].swapaxes(0, 1))
    axes.add_collection(LineCollection(tracks, colors=view.colours(trace), linewidths=1.5 if len(rows) < 30 else 0.7))
    seen = np.isfinite(trace.poses[..., 0])
    last = trace.poses[-1 - seen[::-1].argmax(axis=0), rows]
    Bodies(axes, trace, hollow=True).place(trace.poses[seen.argmax(axis=0), rows])
    Bodies(axes, trace).place(last)

    touching = trace.clearance <= 0
    touched = np.flatnonzero(touching.any(axis=0))
    spots = trace.poses[touching.argmax(axis=0)[touched], touched]
    axes.scatter(spots[:, 0], spots[:, 1], s=700, facecolors="none", edgecolors=view.CONTACT, linewidths=2, zorder=4)
    if len(bodies) <= MOST_NAMES:
        for body, (x, y, _) in zip(bodies, last, strict=True):
            if np.isfinite(x):
                axes.text(x, y + 1.1 * body.radius, body.name, ha="center", va="bottom", size=8, parse_math=False)
