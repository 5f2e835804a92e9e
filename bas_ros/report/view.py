"""What every picture of a run has in common: its frame, its colours and its goals."""

from __future__ import annotations

import numpy as np

from bas_ros.sim.metrics import goals_of
from bas_ros.sim.trace import Trace

#: Robots take these in turn. Red is kept for contact, and grey for things that are only tracked.
PALETTE = ("#2f7ed8", "#f08c1a", "#1fa67a", "#9b6bd6", "#d65fa6", "#17a9c4", "#b39b14", "#a5714e")
TRACKED = "#8a94a3"
CONTACT = "#dc2f3c"
FLOOR = "#ffffff"
WALL = "#d5dae2"
OUTLINE = "#4b5565"
BORDER = 0.03  # of the longer side, left clear round everything
SLIMMEST = 0.3  # least ratio of the shorter side to the longer


def colours(trace: Trace) -> list[str]:
    """One per body."""
    robots = [PALETTE[row % len(PALETTE)] for row in range(len(trace.scenario.robots))]
    return robots + [TRACKED] * len(trace.scenario.tracked)


def goals_over_time(trace: Trace) -> np.ndarray:
    """(T, N, 2), or (1, N, 2) if they never change; NaN where there is none."""
    return goals_of(trace.scenario)[None, :, :2] if trace.goals is None or not len(trace.goals) else trace.goals


def view_box(trace: Trace) -> tuple[float, float, float, float]:
    """x0, y0, x1, y1 in m round the walls, the goals and everywhere a body went."""
    points = np.concatenate([trace.poses[..., :2].reshape(-1, 2), goals_over_time(trace).reshape(-1, 2)])
    radius = max(body.radius for body in trace.scenario.bodies)
    points = points[np.isfinite(points).all(axis=1)]
    corners = [points.min(axis=0) - 2 * radius, points.max(axis=0) + 2 * radius] if len(points) else []
    if trace.scenario.walls.extent:
        corners += list(np.reshape(trace.scenario.walls.extent, (2, 2)))
    low, high = (np.min(corners, axis=0), np.max(corners, axis=0)) if corners else (-np.ones(2), np.ones(2))
    longer = max((high - low).max(), 1.0)
    half = np.maximum(high - low, SLIMMEST * longer) / 2 + BORDER * longer
    (x0, y0), (x1, y1) = (low + high) / 2 - half, (low + high) / 2 + half
    return float(x0), float(y0), float(x1), float(y1)
