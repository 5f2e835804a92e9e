"""Plan one robot's way past the others: who steps aside, where to, and in what order.

The leader takes its cheapest path, on which other robots count as tolls. Each robot left in the way goes to
the nearest refuge off that path, having first cleared its own way there in the same manner. A robot with no
way out but through the leader, as in a blind aisle, is let out first, and the leader tries again.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from bas_ros.fleet.core.geometry import CAPSULE
from bas_ros.fleet.guide.planning.astar import Searching
from bas_ros.fleet.guide.planning.roadmap_cache import Floor
from bas_ros.fleet.guide.planning.shortcut import GRAZE, TOLL, distance_from_path, distances_from_path
from bas_ros.fleet.guide.traffic.exits import up_to_exit
from bas_ros.fleet.guide.traffic.reservations import Move
from bas_ros.fleet.tuning import (
    CALLER_TOLL,
    DEAD_END_TOLL,
    LANE_COST,
    MOST_MOVES,
    MOST_REVERSALS,
    MOVE_TOLERANCE,
    PLANNING_RANGE,
    ROBOT_TOLL,
    SOLID_TOLL,
)

_NO_TOLLS = np.zeros(0, TOLL)
_MOST_IN_A_LANE = 8  # robots whose goals are put in order at once
_PLUG = 2 / 3  # of a lane's half-width: a toll of this radius closes the lane to robot centres


@dataclass
class Impassable(Exception):
    """No passage was found. `rows` are the bodies to blame; none means the walls."""

    rows: list[int] = field(default_factory=list)


class _Trapped(Impassable):
    """A robot can step aside only through one that is waiting for it to do so."""


@dataclass
class Passage:
    floor: Floor
    bodies: np.ndarray
    spots: np.ndarray  # (B,) where each body will be when the moves so far are over
    solid: np.ndarray  # (B,) bool: it cannot be asked to move
    costs: np.ndarray  # (B,) what having it move is worth, as a multiple of ROBOT_TOLL
    pad: float  # m to keep between bodies
    leader: int
    insistent: bool = False  # robots that hem the leader in where it starts must make room too
    moves: list[Move] = field(default_factory=list)
    lane: np.ndarray = field(default_factory=lambda: np.zeros(0, complex))  # as `up_to_exit` gives it
    _dead_end: complex | None = None  # the leader's goal, if it will close a lane by standing there

    def route(self) -> Searching:
        """The leader's path to its goal round solid bodies and parked robots, with no regard to those that move."""
        row, near = self.leader, self._near(self.leader)
        return self._to_goal(row, self._tolls(row, near[self.solid[near] | self.bodies["parked"][near]], ()))

    def bound_deeper(self, others: np.ndarray) -> Generator[int, None, list[int]]:
        """Those of `others` whose way home leads over the leader's goal, and not the reverse; farthest beyond first."""
        leader, goals, radii = self.leader, self.bodies["goal"], self.bodies["radius"]
        away = np.abs(self.spots[others] - goals[others])
        others = others[(away > radii[others]) & (away < 2 * PLANNING_RANGE) & ~self.solid[others] & (others != leader)]
        own, deeper = (yield from self._to_goal(leader, _NO_TOLLS)) if len(others) else None, []
        for other in others[np.argsort(np.abs(goals[others] - goals[leader]))][:_MOST_IN_A_LANE].tolist():
            touching = radii[leader] + radii[other]
            if own is not None and distance_from_path(own, goals[other]) > touching:
                path = yield from self._to_goal(other, _NO_TOLLS)
                if path is not None and distance_from_path(path, goals[leader]) < touching:
                    deeper.append(other)
        return deeper[::-1]

    def plan(self) -> Generator[int, None, list[Move]]:
        """The moves, in order, that take the leader to its goal or to open ground past the trouble."""
        row = self.leader
        for _ in range(MOST_REVERSALS):
            path = yield from self._to_goal(row, self._tolls(row, self._near(row), ()))
            if path is None:
                raise Impassable
            near, lane_width = self._near(row), self.bodies["lane_width"][row]
            crowd = self.spots[near], self._apart(row, near) + self.pad
            path, self.lane = up_to_exit(path, self.floor, lane_width, float(self._apart(row, row)), *crowd)
            self._dead_end = path[-1] if self.floor.in_lane(path[-1], lane_width) else None
            spots, count = self.spots.copy(), len(self.moves)
            try:
                yield from self._make_move(row, path, [])
                return self.moves
            except _Trapped:
                self.spots, self.moves, self._dead_end = spots, self.moves[:count], None
            first = self._in_the_way(row, path)[0]
            way_out = yield from self._to_refuge(first, [(row, path)], escaping=True)
            yield from self._make_move(first, way_out, [])
        raise Impassable([first])

    def _make_move(
        self, row: int, path: np.ndarray, callers: list[tuple[int, np.ndarray]]
    ) -> Generator[int, None, None]:
        """Clear `path` and add the move along it. `callers` are the robots, with their paths, that wait for this."""
        blockers = self._in_the_way(row, path)
        if solid := [other for other in blockers if self.solid[other]]:
            raise Impassable(solid)
        if any(caller in blockers for caller, _ in callers):
            raise _Trapped([row])
        callers = [*callers, (row, path)]
        while blockers:
            if len(self.moves) + len(callers) > MOST_MOVES:
                raise Impassable(blockers[:3])
            aside = yield from self._to_refuge(blockers[0], callers)
            yield from self._make_move(blockers[0], aside, callers)
            blockers = self._in_the_way(row, path)
        self.moves.append(Move.along(row, path, self.leader, self.bodies["radius"][row], self.pad))
        self.spots[row] = path[-1]

    def _to_goal(self, row: int, tolls: np.ndarray) -> Searching:
        body = self.bodies[row]
        return self.floor.search.route(
            self.spots[row], body["goal"], body["radius"], self.bodies["wall_room"][row], tolls
        )

    def _to_refuge(
        self, row: int, callers: list[tuple[int, np.ndarray]], escaping: bool = False
    ) -> Generator[int, None, np.ndarray]:
        body = self.bodies[row]
        tolls = self._tolls(row, self._near(row), () if escaping else [caller for caller, _ in callers])
        if escaping:
            tolls["cost"][self._near(row) != self.leader] += DEAD_END_TOLL
        if self._dead_end is not None and row != self.leader:
            tolls = np.concatenate([tolls, (yield from self._dead_end_toll(row, self._dead_end))])
        keepout = np.concatenate([_capsules(path, self._apart(row, other) + MOVE_TOLERANCE) for other, path in callers])
        path = yield from self.floor.search.refuge(
            self.spots[row],
            body["goal"] if body["has_goal"] else self.spots[row],
            body["radius"],
            body["wall_room"],
            tolls,
            keepout,
            body["lane_width"],
            DEAD_END_TOLL / 2 if escaping else LANE_COST,
        )
        if path is None:
            raise (Impassable if escaping else _Trapped)([row])
        return path

    def _dead_end_toll(self, row: int, place: complex) -> Generator[int, None, np.ndarray]:
        """A toll on being shut in behind the leader's goal, unless that is where this robot is bound anyway."""
        toll = np.array([(place, self.bodies["lane_width"][row] * _PLUG, DEAD_END_TOLL)], TOLL)
        if self.bodies["has_goal"][row]:
            path = yield from self._to_goal(row, toll)
            if path is not None and distance_from_path(path, place) < toll["radius"][0] - GRAZE:
                return toll[:0]
        return toll

    def _near(self, row: int) -> np.ndarray:
        near = (np.abs(self.spots - self.spots[row]) < PLANNING_RANGE) | self.solid
        near[row] = False
        return np.flatnonzero(near)

    def _apart(self, row: int, others: np.ndarray | int | slice) -> np.ndarray:
        """The distance to keep between a robot's centre and those of others."""
        radius, berth = self.bodies["radius"], self.bodies["berth"]
        return radius[row] + radius[others] + np.maximum(berth[row], berth[others]) + self.pad

    def _radii(self, row: int, others: np.ndarray) -> np.ndarray:
        """As `_apart`, but no more than the robot has where it starts, or can have on its goal."""
        apart = self._apart(row, others)
        radii = np.minimum(apart, np.abs(self.spots[others] - self.spots[row]) - 0.002)
        if row == self.leader:
            if self.insistent:
                radii = np.where(self.solid[others], radii, apart)
            on_goal = np.abs(self.spots[others] - self.bodies["goal"][row])
            fits = on_goal > self.bodies["radius"][others] + self.bodies["wall_room"][row]
            radii = np.where(fits, np.minimum(radii, on_goal - 0.002), radii)
        return radii

    def _tolls(self, row: int, others: np.ndarray, callers: list[int] | tuple[()]) -> np.ndarray:
        tolls = np.empty(len(others), TOLL)
        tolls["centre"], tolls["radius"] = self.spots[others], self._radii(row, others)
        tolls["cost"] = np.where(self.solid[others], SOLID_TOLL, ROBOT_TOLL * self.costs[others])
        for caller in callers:
            tolls["cost"][others == caller] = CALLER_TOLL
        return tolls

    def _in_the_way(self, row: int, path: np.ndarray) -> list[int]:
        """The bodies that stand on a robot's path, nearest first."""
        distances = distances_from_path(path, self.spots)
        distances[row] = np.inf
        others = np.flatnonzero(distances < self._apart(row, slice(None)))
        others = others[distances[others] < self._radii(row, others) - GRAZE]
        return others[np.argsort(np.abs(self.spots[others] - path[0]), kind="stable")].tolist()


def _capsules(path: np.ndarray, radius: np.ndarray) -> np.ndarray:
    capsules = np.empty(len(path) - 1, CAPSULE)
    capsules["a"], capsules["b"], capsules["radius"] = path[:-1], path[1:], radius
    return capsules
