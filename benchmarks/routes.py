"""Shortest routes for a lone robot: the yardstick for stretch, and the peers' guide."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from bas_ros.world.scenario import Scenario

MOVES = ((1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (2, -1), (1, 2), (1, -2))  # 16-connected: at most 3 % too long
FINEST = 0.05  # m between grid points
MOST_POINTS = 120_000
GUIDE_GAP = 0.13  # m from a wall that the guide prefers: the peers' own margins, and a little more
TIGHT_COST = 4.0  # of a metre nearer the wall than that
LOOK_AHEAD = 5  # grid steps


class Routes:
    """Each robot's way to its goal, as if it were alone. On an empty floor that is a straight line."""

    def __init__(self, scenario: Scenario) -> None:
        self._starts = np.array([robot.start[:2] for robot in scenario.robots])
        self.goals = np.array([robot.goal[:2] for robot in scenario.robots])
        self._radii = np.array([robot.radius for robot in scenario.robots])
        self._speeds = np.array([robot.max_speed for robot in scenario.robots])
        self._grid = _Grid(scenario) if scenario.obstacles or scenario.map else None

    @cached_property
    def lone_time(self) -> float:
        """Seconds that the slowest robot would need alone, at top speed."""
        lengths = np.linalg.norm(self.goals - self._starts, axis=1)
        if self._grid:
            costs, _ = self._grid.solve(self.goals, self._radii.min(), np.inf)
            lengths = costs[np.arange(len(costs)), self._grid.index(self._starts)]
        return float((lengths / self._speeds).max())

    def targets(self, points: np.ndarray) -> np.ndarray:
        """(N, 2): a little further along each robot's route from `points` (N, 2)."""
        if not self._grid:
            return self.goals
        cells = self._grid.index(points)
        rows = np.arange(len(points))
        for _ in range(LOOK_AHEAD):
            after = self._next_cell[rows, cells]
            cells = np.where(after < 0, cells, after)
        return np.where(after[:, None] < 0, self.goals, self._grid.points[cells])

    @cached_property
    def _next_cell(self) -> np.ndarray:
        return self._grid.solve(self.goals, self._radii.max() + GUIDE_GAP, TIGHT_COST)[1]


def lone_distances(scenario: Scenario, points: np.ndarray) -> np.ndarray:
    """(K, K) the m that the smallest robot drives between each two of (K, 2) points."""
    if not (scenario.obstacles or scenario.map):
        return np.linalg.norm(points[:, None] - points, axis=2)
    grid = _Grid(scenario)
    return grid.solve(points, min(robot.radius for robot in scenario.robots), np.inf)[0][:, grid.index(points)]


class _Grid:
    def __init__(self, scenario: Scenario) -> None:
        x0, y0, x1, y1 = scenario.walls.extent
        self._cell = max(FINEST, np.sqrt((x1 - x0) * (y1 - y0) / MOST_POINTS))
        mesh = np.meshgrid(np.arange(x0, x1, self._cell), np.arange(y0, y1, self._cell), indexing="ij")
        self._shape = mesh[0].shape
        self.points = np.stack(mesh, axis=-1).reshape(-1, 2)
        inner = np.arange(len(self.points)).reshape(self._shape)[2:-2, 2:-2].ravel()
        self._ends = np.concatenate([[inner, inner + i * self._shape[1] + j] for i, j in MOVES], axis=1)
        self._room = scenario.walls.clearance(self.points)[self._ends].min(axis=0)

    def index(self, points: np.ndarray) -> np.ndarray:
        cells = np.rint((points - self.points[0]) / self._cell).astype(int)
        return np.ravel_multi_index(tuple(cells.T), self._shape, mode="clip")

    def solve(self, goals: np.ndarray, width: float, tight_cost: float) -> tuple[np.ndarray, np.ndarray]:
        """Each point's cost to each goal, and the next point toward it. Nearer a wall than `width` costs extra."""
        lengths = np.linalg.norm(np.subtract(*self.points[self._ends]), axis=1)
        costs = lengths * np.where(self._room < width, tight_cost, 1)
        usable = np.isfinite(costs) & (self._room > self._cell)
        graph = sparse.csr_matrix((costs[usable], self._ends[:, usable]), shape=(len(self.points),) * 2)
        return dijkstra(graph, directed=False, indices=self.index(goals), return_predecessors=True)
