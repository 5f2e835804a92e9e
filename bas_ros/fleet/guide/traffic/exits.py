"""Where a passage ends. Booking a robot's whole route would hold up others far away."""

from __future__ import annotations

import numpy as np

from bas_ros.fleet.guide.planning.roadmap_cache import RoadmapCache
from bas_ros.fleet.tuning.guide import PLANNING_RANGE

_SAMPLE = 0.1  # m between the points that are tried
_BEHIND = 1.6  # robot sizes of open path on either side of an exit, so that it plugs no door
_AHEAD = 0.5


def up_to_exit(
    path: np.ndarray, roadmaps: RoadmapCache, lane_width: float, size: float, others: np.ndarray, apart: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Cut a path at the first open ground beyond the robots, and any lane, just ahead.

    Args:
        path: Its vertices.
        floor: The ground it lies on.
        lane_width: The half-width (m) below which a passage takes one robot at a time.
        size: The distance (m) between the centres of two such robots that pass each other.
        others: (K,) where other bodies stand.
        apart: (K,) how near to each of them the path counts as crowded.

    Returns:
        The cut path, and two successive points at which it enters that lane, or none.
    """
    arcs = np.concatenate([[0], np.cumsum(np.abs(np.diff(path)))])
    samples = np.arange(0, arcs[-1], _SAMPLE)
    points = np.interp(samples, arcs, path)
    close = samples < PLANNING_RANGE / 2
    busy = roadmaps.in_lane(points, lane_width)
    entrance = np.flatnonzero((busy & close)[:-1])[:1]
    lane = points[np.concatenate([entrance, entrance + 1])]
    busy[close] |= (np.abs(points[close, None] - others) < apart).any(axis=1)

    busy_before = np.concatenate([[0], np.cumsum(busy)])
    index = np.arange(len(samples))
    first = np.maximum(index - round(_BEHIND * size / _SAMPLE), 0)
    end = np.minimum(index + round(_AHEAD * size / _SAMPLE) + 1, len(samples))
    far_enough = samples > samples[entrance].sum() + 2 * size
    exits = np.flatnonzero((busy_before[first] == busy_before[end]) & far_enough & (samples < arcs[-1] - size))
    return np.append(path[arcs < samples[exits[0]]], points[exits[0]]) if len(exits) else path, lane
