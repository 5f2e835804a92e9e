"""Where each robot is bound, and which goals are refused."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bas_ros.errors import GoalRefused
from bas_ros.fleet.guide.planning.roadmap_cache import RoadmapCache
from bas_ros.fleet.records import Bodies
from bas_ros.world.margins import standing_clearance
from bas_ros.world.scenario import Scenario

_FARTHEST = 1e8  # m: beyond any map's coordinates, even UTM


class Goals:
    def __init__(self, scenario: Scenario, roadmaps: RoadmapCache, bodies: Bodies) -> None:
        self._scenario = scenario
        self._roadmaps = roadmaps
        self._bodies = bodies
        self._rows = {robot.name: row for row, robot in enumerate(scenario.robots)}
        self.poses = np.full((len(scenario.robots), 3), np.nan)  # x, y, yaw
        self.waypoints_left = np.zeros(len(scenario.robots), int)
        self._legs: list[list[complex]] = [[] for _ in scenario.robots]  # the waypoints still ahead, then the goal
        for row, robot in enumerate(scenario.robots):
            if robot.goal is not None:
                self._assign(row, robot.goal, robot.waypoints)

    def row_of(self, name: str) -> int:
        if name not in self._rows:
            raise GoalRefused(f"There is no robot named {name!r}; the robots are {', '.join(self._rows)}.")
        return self._rows[name]

    def change(self, row: int, goal: Sequence[float] | None, waypoints: Sequence[Sequence[float]]) -> bool:
        """Give a robot a goal, or none; return whether that is news. A refusal changes nothing."""
        name = self._scenario.robots[row].name
        if goal is None:
            if len(waypoints):
                raise GoalRefused(f"{name}: waypoints need a goal to lead to.")
        else:
            places = [*(_place(name, point, (2,)) for point in waypoints), _place(name, goal, (2, 3))]
            if places == self._legs[row] and np.array_equal((*goal, np.nan)[:3], self.poses[row], equal_nan=True):
                return False
            self._check(row, places)
        self._assign(row, goal, waypoints)
        return True

    def next_leg(self, row: int) -> None:
        del self._legs[row][0]
        self.load(row)

    def load(self, row: int) -> None:
        """Put the robot's present leg in its record."""
        body = self._bodies[row]
        legs = self._legs[row]
        body.has_goal = bool(legs)
        body.final = len(legs) == 1
        body.parked = False
        body.facing = False
        body.goal = legs[0] if legs else 0j
        body.goal_yaw = self.poses[row, 2]
        self.waypoints_left[row] = max(len(legs) - 1, 0)

    def _assign(self, row: int, goal: Sequence[float] | None, waypoints: Sequence[Sequence[float]]) -> None:
        self.poses[row] = np.nan if goal is None else (*goal, np.nan)[:3]
        self._legs[row] = [] if goal is None else [complex(point[0], point[1]) for point in (*waypoints, goal)]
        self.load(row)

    def _check(self, row: int, places: list[complex]) -> None:
        robots = self._scenario.robots
        body = self._bodies[row]
        name = robots[row].name
        clearances = self._scenario.walls.clearance(np.array([(place.real, place.imag) for place in places]))
        needed = standing_clearance(self._bodies.radius[: len(robots)], self._scenario.uncertainty.position)
        for place, clearance in zip(places, clearances, strict=True):
            if clearance <= 0:
                raise GoalRefused(f"{name}: {_spell(place)} is inside an obstacle or off the map.")
            if clearance <= needed[row]:
                raise GoalRefused(
                    f"{name}: {_spell(place)} is only {clearance:.2f} m from a wall; "
                    f"its radius and the error of its pose need {needed[row]:.2f} m."
                )
        apart = np.abs(self.poses[:, 0] + 1j * self.poses[:, 1] - places[-1])
        needed += needed[row]
        for other in np.flatnonzero(apart <= needed):
            if other != row:
                raise GoalRefused(
                    f"{name}: {_spell(places[-1])} is only {apart[other]:.2f} m from the goal of {robots[other].name}; "
                    f"their radii and the errors of their poses need {needed[other]:.2f} m."
                )
        stops = [complex(body.position), *places] if body.seen else places
        for start, end in zip(stops, stops[1:], strict=False):
            if not self._roadmaps.connects(start, end, body.passing_clearance):
                raise GoalRefused(
                    f"{name}: {_spell(end)} is out of reach from {_spell(start)}; "
                    f"no way between the walls is {2 * body.passing_clearance:.2f} m wide."
                )


def _place(name: str, point: Sequence[float], sizes: tuple[int, ...]) -> complex:
    try:
        if len(point) in sizes and all(math.isfinite(value) and abs(value) < _FARTHEST for value in point):
            return complex(point[0], point[1])
    except TypeError:
        pass
    raise GoalRefused(
        f"{name}: {point!r} is not a place; give x, y and, for a goal, optionally yaw, as finite numbers."
    )


def _spell(place: complex) -> str:
    return f"({place.real:.2f}, {place.imag:.2f})"
