"""Plan one robot's way past the others: who steps aside, where to, and in what order.

The leader takes its cheapest path, on which other robots count as penalties. Each robot left in the way goes to
the nearest holding point off that path, having first cleared its own way there in the same manner. A robot with no
way out but through the leader, as in a blind aisle, is let out first, and the leader tries again.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from bas_ros.fleet.core.geometry import Capsules
from bas_ros.fleet.guide.planning.astar import Searching
from bas_ros.fleet.guide.planning.roadmap_cache import RoadmapCache
from bas_ros.fleet.guide.planning.shortcut import GRAZE, Penalties, distance_from_path, distances_from_path
from bas_ros.fleet.guide.traffic.exits import up_to_exit
from bas_ros.fleet.guide.traffic.reservations import Move
from bas_ros.fleet.records import Bodies
from bas_ros.fleet.tuning.guide import (
    CALLER_PENALTY,
    DEAD_END_PENALTY,
    LANE_COST,
    MOST_MOVES,
    MOST_REVERSALS,
    MOVE_TOLERANCE,
    PLANNING_RANGE,
    ROBOT_PENALTY,
    SOLID_PENALTY,
)

_NO_PENALTIES = Penalties.blank(0)
_MOST_IN_A_LANE = 8  # robots whose goals are put in order at once
_PLUG = 2 / 3  # of a lane's half-width: a penalty of this radius closes the lane to robot centres


@dataclass
class Impassable(Exception):
    """No passage was found. `rows` are the bodies to blame; none means the walls."""

    rows: list[int] = field(default_factory=list)


class _Trapped(Impassable):
    """A robot can step aside only through one that is waiting for it to do so."""


@dataclass
class Passage:
    roadmaps: RoadmapCache
    bodies: Bodies
    spots: np.ndarray  # (B,) where each body will be when the moves so far are over
    solid: np.ndarray  # (B,) bool: it cannot be asked to move
    costs: np.ndarray  # (B,) what having it move is worth, as a multiple of ROBOT_PENALTY
    pad: float  # m to keep between bodies
    leader: int
    clear_start: bool = False  # robots that hem the leader in where it starts must make room too
    moves: list[Move] = field(default_factory=list)
    lane: np.ndarray = field(default_factory=lambda: np.zeros(0, complex))  # as `up_to_exit` gives it
    _dead_end: complex | None = None  # the leader's goal, if it will close a lane by standing there

    def route(self) -> Searching:
        """The leader's path to its goal round solid bodies and parked robots, with no regard to those that move."""
        row = self.leader
        near = self._near(self.leader)
        return self._to_goal(row, self._penalties(row, near[self.solid[near] | self.bodies.parked[near]], ()))

    def bound_deeper(self, others: np.ndarray) -> Generator[int, None, list[int]]:
        """Those of `others` whose way home leads over the leader's goal, and not the reverse; farthest beyond first."""
        leader = self.leader
        goals = self.bodies.goal
        radii = self.bodies.radius
        away = np.abs(self.spots[others] - goals[others])
        others = others[(away > radii[others]) & (away < 2 * PLANNING_RANGE) & ~self.solid[others] & (others != leader)]
        own = (yield from self._to_goal(leader, _NO_PENALTIES)) if len(others) else None
        deeper = []
        for other in others[np.argsort(np.abs(goals[others] - goals[leader]))][:_MOST_IN_A_LANE].tolist():
            touching = radii[leader] + radii[other]
            if own is not None and distance_from_path(own, goals[other]) > touching:
                path = yield from self._to_goal(other, _NO_PENALTIES)
                if path is not None and distance_from_path(path, goals[leader]) < touching:
                    deeper.append(other)
        return deeper[::-1]

    def plan(self) -> Generator[int, None, list[Move]]:
        """The moves, in order, that take the leader to its goal or to open ground past the trouble."""
        row = self.leader
        for _ in range(MOST_REVERSALS):
            path = yield from self._to_goal(row, self._penalties(row, self._near(row), ()))
            if path is None:
                raise Impassable
            near = self._near(row)
            lane_width = self.bodies.lane_width[row]
            crowd = self.spots[near], self._apart(row, near) + self.pad
            path, self.lane = up_to_exit(path, self.roadmaps, lane_width, float(self._apart(row, row)), *crowd)
            self._dead_end = path[-1] if self.roadmaps.in_lane(path[-1], lane_width) else None
            spots = self.spots.copy()
            count = len(self.moves)
            try:
                yield from self._make_move(row, path, [])
                return self.moves
            except _Trapped:
                self.spots = spots
                self.moves = self.moves[:count]
                self._dead_end = None
            first = self._in_the_way(row, path)[0]
            way_out = yield from self._to_holding_point(first, [(row, path)], escaping=True)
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
            aside = yield from self._to_holding_point(blockers[0], callers)
            yield from self._make_move(blockers[0], aside, callers)
            blockers = self._in_the_way(row, path)
        self.moves.append(Move.along(row, path, self.leader, self.bodies.radius[row], self.pad))
        self.spots[row] = path[-1]

    def _to_goal(self, row: int, penalties: Penalties) -> Searching:
        body = self.bodies[row]
        return self.roadmaps.search.route(
            self.spots[row], body.goal, body.radius, self.bodies.passing_clearance[row], penalties
        )

    def _to_holding_point(
        self, row: int, callers: list[tuple[int, np.ndarray]], escaping: bool = False
    ) -> Generator[int, None, np.ndarray]:
        body = self.bodies[row]
        penalties = self._penalties(row, self._near(row), () if escaping else [caller for caller, _ in callers])
        if escaping:
            penalties.cost[self._near(row) != self.leader] += DEAD_END_PENALTY
        if self._dead_end is not None and row != self.leader:
            penalties = Penalties.joined(penalties, (yield from self._dead_end_penalty(row, self._dead_end)))
        keepout = Capsules.joined(
            *(_capsules(path, self._apart(row, other) + MOVE_TOLERANCE) for other, path in callers)
        )
        path = yield from self.roadmaps.search.holding_point(
            self.spots[row],
            body.goal if body.has_goal else self.spots[row],
            body.radius,
            body.passing_clearance,
            penalties,
            keepout,
            body.lane_width,
            DEAD_END_PENALTY / 2 if escaping else LANE_COST,
        )
        if path is None:
            raise (Impassable if escaping else _Trapped)([row])
        return path

    def _dead_end_penalty(self, row: int, place: complex) -> Generator[int, None, Penalties]:
        """A penalty on being shut in behind the leader's goal, unless that is where this robot is bound anyway."""
        penalty = Penalties.blank(1)
        penalty.centre = place
        penalty.radius = self.bodies.lane_width[row] * _PLUG
        penalty.cost = DEAD_END_PENALTY
        if self.bodies.has_goal[row]:
            path = yield from self._to_goal(row, penalty)
            if path is not None and distance_from_path(path, place) < penalty.radius[0] - GRAZE:
                return penalty[:0]
        return penalty

    def _near(self, row: int) -> np.ndarray:
        near = (np.abs(self.spots - self.spots[row]) < PLANNING_RANGE) | self.solid
        near[row] = False
        return np.flatnonzero(near)

    def _apart(self, row: int, others: np.ndarray | int | slice) -> np.ndarray:
        """The distance to keep between a robot's centre and those of others."""
        radius = self.bodies.radius
        extra_margin = self.bodies.extra_margin
        return radius[row] + radius[others] + np.maximum(extra_margin[row], extra_margin[others]) + self.pad

    def _radii(self, row: int, others: np.ndarray) -> np.ndarray:
        """As `_apart`, but no more than the robot has where it starts, or can have on its goal."""
        apart = self._apart(row, others)
        radii = np.minimum(apart, np.abs(self.spots[others] - self.spots[row]) - 0.002)
        if row == self.leader:
            if self.clear_start:
                radii = np.where(self.solid[others], radii, apart)
            on_goal = np.abs(self.spots[others] - self.bodies.goal[row])
            fits = on_goal > self.bodies.radius[others] + self.bodies.passing_clearance[row]
            radii = np.where(fits, np.minimum(radii, on_goal - 0.002), radii)
        return radii

    def _penalties(self, row: int, others: np.ndarray, callers: list[int] | tuple[()]) -> Penalties:
        penalties = Penalties.blank(len(others))
        penalties.centre = self.spots[others]
        penalties.radius = self._radii(row, others)
        penalties.cost = np.where(self.solid[others], SOLID_PENALTY, ROBOT_PENALTY * self.costs[others])
        for caller in callers:
            penalties.cost[others == caller] = CALLER_PENALTY
        return penalties

    def _in_the_way(self, row: int, path: np.ndarray) -> list[int]:
        """The bodies that stand on a robot's path, nearest first."""
        distances = distances_from_path(path, self.spots)
        distances[row] = np.inf
        others = np.flatnonzero(distances < self._apart(row, slice(None)))
        others = others[distances[others] < self._radii(row, others) - GRAZE]
        return others[np.argsort(np.abs(self.spots[others] - path[0]), kind="stable")].tolist()


def _capsules(path: np.ndarray, radius: np.ndarray) -> Capsules:
    capsules = Capsules.blank(len(path) - 1)
    capsules.a = path[:-1]
    capsules.b = path[1:]
    capsules.radius = radius
    return capsules
