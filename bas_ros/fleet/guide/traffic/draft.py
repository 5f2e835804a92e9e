"""New plans for a few robots, tried out beside the timetable and then entered all together, or not at all.

A robot takes its quickest way through the others' plans. Any robot whose stand it runs over joins the draft and is
planned next, out of its way and on to its own goal: priority inheritance, in space and time. Where robots cannot
get away in time, as in a blind aisle, they are first sent to holding points, one after another.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field

import numpy as np

from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.guide.following.paths import PathStates
from bas_ros.fleet.guide.planning.distances import Obstacles, Steps
from bas_ros.fleet.guide.planning.routes import NO_OBSTACLES, Route, Router
from bas_ros.fleet.guide.traffic.safe_intervals import Query, SafeIntervalSearch
from bas_ros.fleet.guide.traffic.schedule import Schedule
from bas_ros.fleet.guide.traffic.shortcut import mark_displaced, shortcut
from bas_ros.fleet.guide.traffic.timetable import INSTANT, Timetable, Visits, conflicts
from bas_ros.fleet.records import Bodies
from bas_ros.fleet.tuning.guide import (
    CALL_TIME,
    CALLER_TOLL,
    CROWD_TOLL,
    DEAD_END_COST,
    GREED,
    LANE_COST,
    LEAVE_TIME,
    MOST_EXPANSIONS,
    MOST_SEARCHES,
    MOST_TURNS,
    PASSING_TOLL,
    SEARCH_OVERHEAD,
    WAITING_DISTANCE,
)

Work = Generator[int, None, None]

_NO_STEPS = Steps.blank(0)
_NO_NODES = np.zeros(0, np.int64)
_NEVER = 2**30


@dataclass
class Impassable(Exception):
    """No plan was found for `row`. `solid` are the bodies that bar its way and cannot move; None if it has a way."""

    row: int
    solid: list[int] | None = None


@dataclass(frozen=True)
class Planner:
    """What every draft works with."""

    bodies: Bodies
    path_states: PathStates
    schedule: Schedule
    router: Router
    search: SafeIntervalSearch = field(default_factory=SafeIntervalSearch)


class Draft:
    """Args:
    planner: What it works with.
    pad: The m that new plans keep between bodies, on top of the errors of their poses.
    now: In s.
    """

    def __init__(self, planner: Planner, pad: float, now: float) -> None:
        self._planner = planner
        self._bodies = planner.bodies
        self._schedule = planner.schedule
        self.pad = pad + planner.schedule.error_pad
        self.now = now
        self.plans = planner.schedule.table.plans.copy()
        self.members: list[int] = []
        self._halts = planner.path_states.halts.copy()
        self.latest: dict[int, float] = {}  # by row: when arriving is no longer of use
        self.greed = GREED
        self.expansions = MOST_EXPANSIONS  # that one search may take
        self.committed = False
        self._searches = 0
        self._solid = np.flatnonzero(self.plans.fixed & (self.plans.end - self.plans.first == 1))

    @property
    def table(self) -> Timetable:
        return self._schedule.table._replace(plans=self.plans)

    def stand(self, row: int) -> complex:
        return self._schedule.table.visits[self.plans[row].end - 1].place

    def join(self, row: int, whole: bool = False) -> None:
        """Make a robot a member and, unless it is to stay `whole`, cut its plan back to what it must keep."""
        plan = self.plans[row]
        if row not in self.members:
            self.members.append(row)
            actual = self._schedule.table.plans[row]
            actual.held = True
            plan.first = actual.first
            plan.granted = plan.kept = actual.granted
            if actual.first == actual.end:
                plan.first = self._schedule.add(self._schedule.stand_of(row), self.plans)
                plan.granted = plan.kept = plan.end = plan.first + 1
        plan.end = plan.end if whole else plan.kept
        plan.home = plan.home and self.stand(row) == self._bodies[row].goal
        if self._bodies[row].has_goal and not plan.home:
            plan.toll = PASSING_TOLL

    def commit(self) -> bool:
        """Enter the members' plans, unless one of them has been halted meanwhile."""
        if (self._planner.path_states.halts != self._halts)[self.members].any():
            return False
        for row in self.members:
            actual = self._schedule.table.plans[row]
            actual.first = self.plans[row].first
            actual.granted = self.plans[row].granted
            actual.end = self.plans[row].end
            self._schedule.start(row)
        self.committed = True
        return True

    def settle(self, rows: Sequence[int], aim: complex | None = None) -> Work:
        """Plan these robots in turn, and all that they displace. The first makes for `aim`, if that is given."""
        queue = list(rows)
        turns: Counter[int] = Counter()
        while queue:
            row = queue.pop(0)
            turns[row] += 1
            if turns[row] > MOST_TURNS:
                raise Impassable(row)
            self.join(row)
            body = self._bodies[row]
            if aim is not None and row == rows[0]:
                displaced = yield from self._send_to(row, aim)
            elif self._is_bound(row, rows[0]):
                displaced = yield from self._send_to(row, body.goal)
            else:
                displaced = self._extend(row, *(yield from self._to_holding_point(row, NO_OBSTACLES, LANE_COST)))
            for other in displaced:
                self.plans[other].toll = 0.0
                self.plans[other].home = False
            queue += [other for other in displaced if other not in queue]
            self.plans.toll += CROWD_TOLL * len(displaced)

    def clear_way(self, leader: int) -> Work:
        """Plan a robot, and all that it displaces, one move at a time, so that none has to get away in time.

        The robot whose goal is deepest goes first. Those on its way go to holding points, and so does the robot itself
        if it shuts them in.
        """
        self.join(leader)
        turns: Counter[tuple[int, int]] = Counter()
        while pending := [row for row in self.members if self._is_bound(row, leader) and not self.plans[row].home]:
            row = yield from self._deepest(pending)
            visits, displaced = yield from self._to_goal(row, self._bodies[row].goal, False)
            if displaced:
                turns[row, displaced[0]] += 1
                if turns[row, displaced[0]] > MOST_TURNS:
                    raise Impassable(row)
                self.plans[row].toll = CALLER_TOLL
                yield from self._step_aside(displaced[0], [visits], [])
            else:
                self._keep(row, visits)
                self.plans[row].home = True
                self.plans[row].toll = CALLER_TOLL

    def make_room(self, leader: int) -> Work:
        """Send off the robots that stand too near a robot for it to move. Then settle all."""
        self.join(leader)
        start = self._schedule.stand_of(leader)
        others = np.flatnonzero((self.plans.end - self.plans.first == 1) & ~self.plans.fixed)
        others = others[others != leader]
        obstacles = self.obstacles(leader, others)
        for other in others[np.abs(obstacles.centre - start.place) < obstacles.radius].tolist():
            yield from self._step_aside(other, [start], [leader])
        yield from self.settle(list(self.members))

    def route(self, row: int, goal: complex) -> Generator[int, None, Route]:
        """A robot's shortest way from the end of its kept visits, round the bodies that cannot move if there is one."""
        body = self._bodies[row]
        router = self._planner.router
        start = self._schedule.table.visits[max(self.plans[row].kept, self.plans[row].granted) - 1].place
        if not len(self._solid) and router.roadmaps.is_clear(start, goal, body.lane_width):
            return router.straight(start, goal)
        route = yield from router.shortest(row, body, start, goal, self.obstacles(row, self._solid), self.pad)
        if route is None:
            raise Impassable(row, [])
        return route

    def obstacles(self, row: int, others: np.ndarray) -> Obstacles:
        """The stands of other bodies, grown by the room that a robot keeps from them."""
        others = others[others != row]
        plans = self.plans[others]
        obstacles = Obstacles.blank(len(others))
        obstacles.centre = self._schedule.table.visits.place[plans.end - 1]
        obstacles.radius = (
            self.plans[row].radius + plans.radius + np.maximum(plans.margin, self.plans[row].margin) + self.pad
        )
        obstacles.solid = plans.fixed
        return obstacles

    def barriers(self, row: int, route: Route) -> list[int]:
        """The bodies that cannot move, and stand on a robot's goal or on its only way there."""
        others = self._solid[self._solid != row]
        if not len(others):
            return []
        obstacles = self.obstacles(row, others)
        barring = np.abs(obstacles.centre - route.points[-1]) < self.plans.standing[others] + self.plans[row].standing
        if (at := route.barred_at) is not None:
            barring |= np.abs(obstacles.centre - route.points[at]) < obstacles.radius
        return others[barring].tolist()

    def append(self, row: int, visits: Visits) -> None:
        """Add visits to the end of a member's plan."""
        plan = self.plans[row]
        whole = Visits.joined(self._schedule.table.visits[plan.first : plan.end], visits)
        shift = self._schedule.add(whole, self.plans) - plan.first
        plan.first += shift
        plan.granted += shift
        plan.kept += shift
        plan.end = plan.first + len(whole)

    def _send_to(self, row: int, goal: complex) -> Generator[int, None, list[int]]:
        """Plan a robot to a goal and, if it must leave that again for another, back. Return whom it displaces."""
        displaced = []
        if self.stand(row) != goal:
            may_call = goal == self._bodies[row].goal and self._bodies[row].final
            displaced = self._extend(row, *(yield from self._to_goal(row, goal, may_call)))
        if (deadline := self._deadline(row)) < math.inf:
            arrival = self._schedule.table.visits[self.plans[row].end - 1].time
            soonest = max(arrival + CALL_TIME, self.now)
            try:
                found = yield from self._to_goal(row, goal, False, max(soonest, deadline - LEAVE_TIME))
            except Impassable:
                self.join(row)
                displaced = []
                found = yield from self._to_goal(row, goal, False)
            displaced += self._extend(row, *found)
        self.plans[row].home = goal == self._bodies[row].goal
        return displaced

    def _step_aside(self, row: int, ways: list[Visits], callers: list[int]) -> Work:
        """Send a robot to a holding point off these ways, having cleared its own way there in the same manner."""
        self.join(row)
        keepout = Obstacles.joined(*(self._ground(way, row) for way in ways))
        steps = yield from self._ways_home(row, ways[0])
        while True:
            self.plans.fixed[callers] = True
            visits, displaced = yield from self._to_holding_point(row, keepout, DEAD_END_COST, steps)
            self.plans.fixed[callers] = False
            if not displaced:
                break
            yield from self._step_aside(displaced[0], [*ways, visits], [*callers, row])
        self._keep(row, visits)
        self.plans[row].home = False

    def _ways_home(self, row: int, way: Visits) -> Generator[int, None, Steps]:
        """Each node's distance to a robot's goal, once another robot stands at the end of this way."""
        body = self._bodies[row]
        if not body.has_goal or way[0].row == row or len(way) == 1:
            return _NO_STEPS
        plug = self._ground(way[-1:], row)
        plug.solid = True
        route = yield from self._planner.router.shortest(row, body, self.stand(row), body.goal, plug, self.pad)
        return route.distances.steps if route else _NO_STEPS

    def _keep(self, row: int, visits: Visits) -> None:
        self.append(row, visits[1:])
        self.plans[row].kept = self.plans[row].end

    def _is_bound(self, row: int, leader: int) -> bool:
        """Whether the robot must end on its goal. One that could not get there before need only get out of the way."""
        return self._bodies[row].has_goal and (row == leader or not self._planner.path_states[row].blocked)

    def _deepest(self, rows: list[int]) -> Generator[int, None, int]:
        """The robot whose goal lies on the fewest routes of the others, and whose route passes most of their goals."""
        goals = self._bodies.goal[rows]
        passes = np.zeros((len(rows), len(rows)), bool)
        for k, row in enumerate(rows if len(rows) > 1 else ()):
            route = yield from self.route(row, goals[k])
            passes[k] = (
                np.abs(route.points[:, None] - goals).min(axis=0) < self.plans.radius[rows] + self.plans[row].radius
            )
            yield SEARCH_OVERHEAD
        return rows[int(np.argmin(len(rows) * (passes & ~passes.T).sum(axis=0) - passes.sum(axis=1)))]

    def _ground(self, way: Visits, row: int) -> Obstacles:
        mover = self.plans[way[0].row]
        ground = Obstacles.blank(len(way) if way[0].row != row else 0)
        ground.centre = way.place[: len(ground)]
        ground.radius = mover.radius + self.plans[row].radius + max(mover.margin, self.plans[row].margin) + self.pad
        return ground

    def _extend(self, row: int, visits: Visits, displaced: list[int]) -> list[int]:
        self.append(row, visits[1:])
        return displaced

    def _deadline(self, row: int) -> float:
        return _deadline(self.table, self.plans[row].end - 1)

    def _query(self, row: int) -> Query:
        self._searches += 1
        if self._searches > MOST_SEARCHES:
            raise Impassable(row)
        start = self._schedule.table.visits[self.plans[row].end - 1]
        query = Query.new()
        query.row = row
        query.start = start.place
        query.heading = start.heading
        query.time = max(start.time, self.now)
        query.deadline = self._deadline(row)
        query.now = self.now
        query.pad = self.pad
        query.greed = self.greed
        query.most = self.expansions
        return query

    def _to_goal(
        self, row: int, goal: complex, may_call: bool, not_before: float = -math.inf
    ) -> Generator[int, None, tuple[Visits, list[int]]]:
        body = self._bodies[row]
        router = self._planner.router
        route = yield from self.route(row, goal)
        if barriers := self.barriers(row, route):
            raise Impassable(row, barriers)
        query = self._query(row)
        query.time = max(query.time, not_before)
        query.goal = goal
        query.bound = route.distances.bound
        query.may_call = may_call
        query.latest = self.latest.get(row, math.inf) if not_before == -math.inf else math.inf
        roadmap = router.roadmaps.floor.roadmap
        starts = router.joining(body, query.start, self.pad)
        span = abs(goal - query.start)
        if (
            span < WAITING_DISTANCE
            or span < 2 * roadmap.cell
            and router.roadmaps.is_clear(query.start, goal, body.radius)
        ):
            starts = np.append(starts, len(roadmap.nodes))
        joined = starts, router.joining(body, goal, self.pad)
        visits, displaced = yield from self._search(query, route.distances.steps, joined, NO_OBSTACLES)
        visits[1].not_before = not_before
        return visits, displaced

    def _to_holding_point(
        self, row: int, keepout: Obstacles, lane_cost: float, steps: Steps = _NO_STEPS
    ) -> Generator[int, None, tuple[Visits, list[int]]]:
        query = self._query(row)
        query.holding_point = True
        query.lane_cost = lane_cost
        joined = self._planner.router.joining(self._bodies[row], query.start, self.pad), _NO_NODES
        return self._search(query, steps, joined, keepout)

    def _search(
        self, query: Query, steps: Steps, joined: tuple[np.ndarray, np.ndarray], keepout: Obstacles
    ) -> Generator[int, None, tuple[Visits, list[int]]]:
        """The visits that a query leads to, pulled taut, and the robots that they displace, nearest first."""
        body = self._bodies[query.row]
        roadmaps = self._planner.router.roadmaps
        visits = yield from self._planner.search.run(
            query, body, self.table, roadmaps.floor.roadmap, roadmaps.walls, steps, joined, keepout
        )
        if visits is None:
            raise Impassable(query.row)
        table = self.table
        met_at = np.full(len(self.plans), _NEVER)
        mark_displaced(visits, table, self.now, met_at)
        shortcut(visits, body, roadmaps.walls, table, met_at < _NEVER, self.now)
        met_at[:] = _NEVER
        mark_displaced(visits, table, self.now, met_at)
        yield 3 * len(visits)
        displaced = np.flatnonzero(met_at < _NEVER)
        return visits, displaced[np.argsort(met_at[displaced], kind="stable")].tolist()


@kernel
def _deadline(table: Timetable, index: int) -> float:
    """The s by which a robot must be off this visit: just before the earliest later one that conflicts with it."""
    visit = table.visits[index]
    deadline = math.inf
    for k in range(conflicts(table, visit.row, visit.place, visit.pad, visit.resting)):
        other = table.visits[table.found[k]]
        if table.found[k] >= table.plans[other.row].granted and other.time > visit.time:
            deadline = min(deadline, other.time - INSTANT)
    return deadline
