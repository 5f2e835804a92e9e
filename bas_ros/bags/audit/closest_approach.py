"""How close bodies came, between the grid times as well as at them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bas_ros.world.scenario import Scenario
from bas_ros.world.walls import Walls

WALL = -1  # in place of a body's row

_SPAN = 40  # steps over which one choice of pairs worth measuring holds
_MOST_GAPS = 200_000  # pairs × steps measured at once, about 20 MB


@dataclass(frozen=True)
class Nearest:
    """For T steps and N robots, the least gap from each grid time to the next."""

    gap: np.ndarray  # (T, N) m; inf with nothing to measure against; NaN where the robot's place is unknown
    other: np.ndarray  # (T, N) the row of the body on the other side of the gap, or WALL


def clearances(points: np.ndarray, present: np.ndarray, walls: Walls, scenario: Scenario) -> Nearest:
    """From each robot's edge to the nearest body or wall. An absent robot counts only as an obstacle to the others.

    `points` is (T + 1, B, 2) and `present` is (T + 1, B), as in a `Block`.
    """
    count = len(scenario.robots)
    radii = np.array([body.radius for body in scenario.bodies])
    bodies = nearest(points, radii, count, np.ones(len(radii), dtype=bool))
    room = walls.clearance(points[:, :count]).reshape(-1, count)
    to_walls = np.fmin(room[:-1], room[1:]) - radii[:count]
    gap = np.where(present[:-1, :count] & present[1:, :count], np.fmin(bodies.gap, to_walls), np.nan)
    return Nearest(gap, np.where(to_walls < bodies.gap, WALL, bodies.other))


def nearest(points: np.ndarray, radii: np.ndarray, count: int, among: np.ndarray) -> Nearest:
    """From each of the first `count` discs to the nearest other of those that the (B,) mask `among` picks."""
    known = ~np.isnan(points[:, :count, 0])
    gap = np.where(known[:-1] | known[1:], np.inf, np.nan)
    other = np.zeros(gap.shape, dtype=int)
    spans = [(start, min(start + _SPAN, len(gap))) for start in range(0, len(gap), _SPAN)]
    while spans:
        start, end = spans.pop()
        span = points[start : end + 1]
        first, second = _pairs_that_matter(span, radii, count, among)
        if len(first) * (end - start) > _MOST_GAPS and end - start > 1:  # as where most poses begin or end
            middle = (start + end) // 2
            spans += [(start, middle), (middle, end)]
            continue
        if not len(first):
            continue
        gaps = _closest_approach(span[:, first] - span[:, second]) - radii[first] - radii[second]
        robots, starts, group = np.unique(first, return_index=True, return_inverse=True)
        least = np.fmin.reduceat(gaps, starts, axis=1)
        rows = slice(start, end)
        gap[rows, robots] = np.fmin(gap[rows, robots], least)
        other[rows, robots] = np.maximum.reduceat(np.where(gaps == least[:, group], second, 0), starts, axis=1)
    return Nearest(gap, other)


def _pairs_that_matter(span: np.ndarray, radii: np.ndarray, count: int, among: np.ndarray) -> tuple[np.ndarray, ...]:
    """Leaves out a pair only if some third body is nearer throughout, so the result stays exact."""
    low = np.fmin.reduce(span)
    high = np.fmax.reduce(span)
    middle = (low + high) / 2
    reach = np.hypot(*(high - low).T) / 2
    apart = np.hypot(middle[:count, None, 0] - middle[:, 0], middle[:count, None, 1] - middle[:, 1]) - radii
    apart[:, ~among] = np.nan
    np.fill_diagonal(apart, np.nan)
    play = reach[:count, None] + reach
    always_known = ~np.isnan(span[:, :, 0]).any(axis=0)
    at_most = np.fmin.reduce(np.where(always_known, apart + play, np.nan), axis=1, initial=np.inf)
    return np.nonzero(apart - play <= at_most[:, None])


def _closest_approach(offsets: np.ndarray) -> np.ndarray:
    """(T, P) least lengths of (T + 1, P, 2) offsets that change linearly. With one end unknown, the other's."""
    start = offsets[:-1]
    move = np.diff(offsets, axis=0)
    share = -(start * move).sum(axis=2) / np.maximum((move * move).sum(axis=2), np.finfo(float).tiny ** 0.5)
    between = np.linalg.norm(start + np.clip(share, 0, 1)[..., None] * move, axis=2)
    ends = np.linalg.norm(offsets, axis=2)
    return np.fmin(between, np.fmin(ends[:-1], ends[1:]))
