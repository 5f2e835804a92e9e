"""True clearance: how far each body stayed from every other body and from the walls."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from bas_ros.world.scenario import Scenario

FIRST_NEIGHBOURS = 4  # enough for nearly every body; the search doubles for the rest


def least_clearance(path: np.ndarray, radii: np.ndarray, scenario: Scenario) -> np.ndarray:
    """(B,) least gap in m of discs with `radii` (B,) over `path` (S, B, 2). inf for one that is alone, or NaN."""
    gaps = np.full(len(radii), np.inf)
    present = np.isfinite(path[..., 0]).all(axis=0)
    if present.any():
        path = path[:, present]
        radii = radii[present]
        travel = np.linalg.norm(path - path[-1], axis=2).max(axis=0)
        gaps[present] = np.minimum(_to_bodies(path, radii, travel), _to_walls(path, radii, travel, scenario))
    return gaps


def wall_clearance(scenario: Scenario, points: np.ndarray) -> np.ndarray:
    """(K,) m from each of (K, 2) points to the nearest wall or unmapped thing."""
    room = scenario.walls.clearance(points)
    if scenario.simulation.unmapped:
        return np.minimum(room, scenario.simulation.unmapped_walls.clearance(points))
    return room


def _to_bodies(path: np.ndarray, radii: np.ndarray, travel: np.ndarray) -> np.ndarray:
    """The nearest centre need not be the nearest rim, so look further until nothing further can be nearer."""
    count = len(radii)
    gaps = np.full(count, np.inf)
    tree = cKDTree(path[-1])
    rows = np.arange(count)
    neighbours = FIRST_NEIGHBOURS
    while len(rows) and count > 1:
        distance, other = tree.query(path[-1, rows], min(neighbours + 1, count))
        apart = np.linalg.norm(path[:, rows, None] - path[:, other], axis=3).min(axis=0)
        gaps[rows] = np.where(other == rows[:, None], np.inf, apart - radii[other]).min(axis=1)
        if neighbours + 1 >= count:
            break
        rows = rows[distance[:, -1] - travel[rows] - (travel + radii).max() < gaps[rows]]
        neighbours *= 2
    return gaps - radii


def _to_walls(path: np.ndarray, radii: np.ndarray, travel: np.ndarray, scenario: Scenario) -> np.ndarray:
    """Exact at both ends of the path, and all along it for bodies near enough to have touched."""
    gaps = wall_clearance(scenario, path[[0, -1]].reshape(-1, 2)).reshape(2, -1).min(axis=0) - radii
    near = np.flatnonzero(gaps < travel)
    if len(near):
        room = wall_clearance(scenario, path[:, near].reshape(-1, 2))
        gaps[near] = room.reshape(len(path), -1).min(axis=0) - radii[near]
    return gaps
