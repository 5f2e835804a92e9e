"""The ground that the scheduler works on: a roadmap over the part of the world that matters."""

from __future__ import annotations

import numpy as np

from bas_ros.fleet.core.wall_index import WallIndex, index_walls, segment_clearance
from bas_ros.fleet.guide.planning.astar import Search
from bas_ros.fleet.guide.planning.roadmap import MOST_NODES, build_roadmap, cell_for
from bas_ros.fleet.records import Bodies
from bas_ros.fleet.tuning.guide import PLANNING_RANGE, WALL_COMFORT
from bas_ros.world.scenario import Disc, Scenario

_CELL_SHARE = 0.7  # of the smallest robot's radius: fine enough to find the gaps between robots
_LEAST_CELL = 0.05  # m
_COARSE = 0.8  # a lattice is rebuilt when its cell would shrink to this share


class RoadmapCache:
    def __init__(self, scenario: Scenario, bodies: Bodies, walls: WallIndex) -> None:
        self._things = np.zeros((0, 5))
        self.version = 0  # counts the changes of the walls
        robots = bodies[: len(scenario.robots)]
        self._cell = max(_CELL_SHARE * robots.radius.min(), _LEAST_CELL)
        self._roomy = max(robots.radius.max() + WALL_COMFORT, robots.passing_clearance.max() + 0.01)
        self._widest = robots.lane_width.max() + 0.01
        self.set_map(scenario, walls)

    def set_things(self, capsules: np.ndarray) -> None:
        """Take all that stands on the floor but is not on the map, as (K, 5) rows of ax, ay, bx, by, radius."""
        self._things = capsules
        self.walls = index_walls(np.vstack([self._map, capsules]))
        self._build(self._low, self._high)
        self.version += 1

    def set_map(self, scenario: Scenario, walls: WallIndex) -> None:
        """Take the scenario's walls in place of those before."""
        self._map = scenario.walls.capsules
        self.walls = walls
        self.version += 1
        self._low = complex(np.inf, np.inf)
        self._high = complex(-np.inf, -np.inf)
        self._whole = False
        extent = scenario.walls.extent if scenario.walls.enclosed else None
        if extent and (scenario.map or (extent[2] - extent[0]) * (extent[3] - extent[1]) < MOST_NODES * self._cell**2):
            self._build(complex(*extent[:2]), complex(*extent[2:]))
            self._whole = True
        else:
            self.cover(np.array([complex(*point[:2]) for point in _landmarks(scenario)] or [0j]))
        self._first = [self._low, self._high]
        if len(self._things):
            self.set_things(self._things)

    def in_lane(self, points: np.ndarray, lane_width: float) -> np.ndarray:
        """Whether each point is in a passage whose half-width is less than `lane_width`."""
        roadmap = self.search.roadmap
        return roadmap.nodes.width[roadmap.index_of(points)] < lane_width

    def cover(self, points: np.ndarray) -> None:
        """Grow the roadmap of an open or vast world, if need be, so that it reaches well beyond these points."""
        if self._whole:
            return
        border = (PLANNING_RANGE + 2 * self._widest) * (1 + 1j)
        low, high = _box(points)
        if _box(np.array([low - border / 2, high + border / 2, self._low, self._high])) != (self._low, self._high):
            known = [self._low, self._high] if np.isfinite(self._low) else []
            self._build(*_box(np.array([low - border, high + border, *known])))
        elif self.search.roadmap.cell > self._cell:  # grown coarse for some far goal, it would miss doors near home
            low, high = _box(np.array([low - border, high + border, *self._first]))
            if cell_for(high - low, self._cell) < _COARSE * self.search.roadmap.cell:
                self._build(low, high)

    def is_clear(self, start: complex, end: complex, needed: float) -> bool:
        """Whether the straight way keeps `needed` m from the walls."""
        return segment_clearance(self.walls, start, end, needed) >= needed

    def connects(self, start: complex, goal: complex, needed: float) -> bool:
        """Whether the walls leave some way from `start` to `goal` that keeps `needed` m from them."""
        if len(self._things) or self.is_clear(start, goal, needed):
            return True
        self.cover(np.array([start, goal]))
        if needed not in self._regions:
            self._regions[needed] = self.search.roadmap.regions(needed)
        labels = [self._regions[needed][self.search.nodes_joining(point, needed)] for point in (start, goal)]
        return bool(np.isin(*labels).any())

    def _build(self, low: complex, high: complex) -> None:
        self._low = low
        self._high = high
        self.search = Search(build_roadmap(self.walls, low, high, self._cell, self._roomy, self._widest), self.walls)
        self._regions: dict[float, np.ndarray] = {}


def _box(points: np.ndarray) -> tuple[complex, complex]:
    return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())


def _landmarks(scenario: Scenario) -> list[tuple[float, ...]]:
    points: list[tuple[float, ...]] = []
    for robot in scenario.robots:
        points += [point for point in (robot.start, robot.goal, *robot.waypoints) if point]
    for obstacle in scenario.obstacles:
        if isinstance(obstacle, Disc):
            points += [tuple(np.add(obstacle.center, side * obstacle.radius)) for side in (-1, 1)]
        else:
            points += obstacle.vertices
    return points
