"""An errand, and the reasons for which one is refused."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from bas_ros.errors import GoalRefused
from bas_ros.fleet.guide.planning.roadmap_cache import RoadmapCache
from bas_ros.fleet.records import Bodies
from bas_ros.world.margins import standing_clearance
from bas_ros.world.scenario import Scenario

_FARTHEST = 1e8  # m: beyond any map's coordinates, even UTM


class ErrandRefused(GoalRefused):
    """Tells whose goal it was, and which robots hold the place if that is the reason."""

    def __init__(self, robot: str, reason: str, holders: Sequence[str] = ()) -> None:
        super().__init__(robot, reason, holders)
        self.robot = robot
        self.reason = reason
        self.holders = holders

    def __str__(self) -> str:
        return f"{self.robot}: {self.reason}"


@dataclass(frozen=True)
class Errand:
    goal: tuple[float, ...]  # x, y and perhaps yaw
    waypoints: tuple[tuple[float, ...], ...] = ()

    @cached_property
    def places(self) -> tuple[complex, ...]:
        """The waypoints, then the goal."""
        return tuple(complex(point[0], point[1]) for point in (*self.waypoints, self.goal))


def read_errand(name: str, goal: Sequence[float] | None, waypoints: Iterable[Sequence[float]]) -> Errand | None:
    """What a caller gave for a robot, as plain numbers."""
    if not isinstance(waypoints, Iterable):
        raise ErrandRefused(name, f"waypoints must be a list of places, not {waypoints!r}.")
    route = tuple(_numbers(name, point, (2,)) for point in waypoints)
    if goal is None:
        if route:
            raise ErrandRefused(name, "waypoints need a goal to lead to.")
        return None
    return Errand(_numbers(name, goal, (2, 3)), route)


class GoalChecks:
    """Each check raises ErrandRefused, and changes nothing."""

    def __init__(self, scenario: Scenario, roadmaps: RoadmapCache, bodies: Bodies) -> None:
        self._walls = scenario.walls
        self._roadmaps = roadmaps
        self._bodies = bodies
        self._names = [robot.name for robot in scenario.robots]
        self._needed = standing_clearance(bodies.radius[: len(self._names)], scenario.uncertainty.position)

    def holders(self, row: int, place: complex, held: np.ndarray) -> list[int]:
        """The other robots whose goals, `held` (N,) with NaN for none, leave this one no room at `place`."""
        near = np.abs(held - place) <= self._needed + self._needed[row]
        return [other for other in np.flatnonzero(near).tolist() if other != row]

    def is_same_place(self, row: int, first: complex, second: complex) -> bool:
        return bool(abs(first - second) <= self._needed[row])

    def require_untaken(self, row: int, place: complex, held: np.ndarray) -> None:
        if holders := self.holders(row, place, held):
            other = holders[0]
            raise ErrandRefused(
                self._names[row],
                f"{spell(place)} is only {abs(held[other] - place):.2f} m from the goal of {self._names[other]}; "
                f"their radii and the errors of their poses need {self._needed[row] + self._needed[other]:.2f} m.",
                [self._names[holder] for holder in holders],
            )

    def require_reachable(self, row: int, places: Sequence[complex]) -> None:
        """That the robot has room to stand at each place, and that the walls leave it a way from each to the next."""
        name = self._names[row]
        clearances = self._walls.clearance(np.array([(place.real, place.imag) for place in places]))
        for place, clearance in zip(places, clearances, strict=True):
            if clearance <= 0:
                raise ErrandRefused(name, f"{spell(place)} is inside an obstacle or off the map.")
            if clearance <= self._needed[row]:
                raise ErrandRefused(
                    name,
                    f"{spell(place)} is only {clearance:.2f} m from a wall; "
                    f"its radius and the error of its pose need {self._needed[row]:.2f} m.",
                )
        body = self._bodies[row]
        for start, end in pairwise([complex(body.position), *places] if body.seen else places):
            if not self._roadmaps.connects(start, end, body.passing_clearance):
                raise ErrandRefused(
                    name,
                    f"{spell(end)} is out of reach from {spell(start)}; "
                    f"no way between the walls is {2 * body.passing_clearance:.2f} m wide.",
                )


def spell(place: complex) -> str:
    return f"({place.real:.2f}, {place.imag:.2f})"


def _numbers(name: str, point: Sequence[float], sizes: tuple[int, ...]) -> tuple[float, ...]:
    try:
        if len(point) in sizes and all(math.isfinite(value) and abs(value) < _FARTHEST for value in point):
            return tuple(map(float, point))
    except (TypeError, OverflowError):
        pass
    raise ErrandRefused(
        name, f"{point!r} is not a place; give x, y and, for a goal, optionally yaw, as finite numbers."
    )
