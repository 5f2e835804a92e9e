"""Serve the robots' requests for a way to their goals, one at a time, within a budget of work per tick."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from itertools import islice

import numpy as np

from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.wall_index import WallIndex
from bas_ros.fleet.guide.following.paths import Paths
from bas_ros.fleet.guide.planning.roadmap import meets_lane
from bas_ros.fleet.guide.planning.roadmap_cache import RoadmapCache
from bas_ros.fleet.guide.planning.routes import Route, Router
from bas_ros.fleet.guide.traffic.draft import Draft, Impassable, Planner, Work
from bas_ros.fleet.guide.traffic.improvement import improve
from bas_ros.fleet.guide.traffic.knots import untie
from bas_ros.fleet.guide.traffic.schedule import Schedule
from bas_ros.fleet.guide.traffic.shortcut import shortcut
from bas_ros.fleet.guide.traffic.timetable import Visits
from bas_ros.fleet.records import Bodies, Clock
from bas_ros.fleet.tuning.guide import (
    APPROACH_DISTANCE,
    CALLER_TOLL,
    CLEAR_DISTANCE,
    IMPROVEMENT_INTERVAL,
    IMPROVEMENT_WORK,
    LEAST_PAD,
    MOST_REFUSALS,
    PAD,
    PLANNING_RANGE,
    REPLAN_TIME,
    RETIME_INTERVAL,
    RETRY_TIME,
    SEARCH_OVERHEAD,
    SURVEY_SLICES,
    WIDE_PAD,
    WORK_PER_TICK,
)

_SAME_ROUTE = 0.3  # m of difference in length
_PATIENCE = 4  # a robot whose request failed waits this many times as long as that took, so that others are served
_FOREVER = 1e9  # s: a time by which every robot is on its stand


class Scheduler:
    """Attributes:
    blockers: By blocked robot: the bodies to blame, or none for the walls.
    barred: By robot that only things on the floor keep from its goal: the points of its route by the map alone.
    """

    def __init__(self, roadmaps: RoadmapCache, bodies: Bodies, paths: Paths, schedule: Schedule, clock: Clock) -> None:
        self._roadmaps = roadmaps
        self._bodies = bodies
        self._paths = paths
        self._states = paths.states
        self._schedule = schedule
        self._clock = clock
        self._planner = Planner(bodies, paths.states, schedule, Router(roadmaps))
        self._requests: dict[int, None] = {}  # rows, in order of asking
        self._job: Iterator[int] | None = None
        self._serving = -1  # the robot that the job is for
        self._halts = 0  # how often that had been halted when the job began
        self._roadmap = roadmaps.floor.roadmap
        self._surveying = False  # the last job was a share of a survey
        self._improving = False
        self._credit = 0  # work that improvements may take
        self._retimed_at = -math.inf
        self._random = np.random.default_rng(0)
        self.blockers: dict[int, list[int]] = {}
        self._in_the_way: list[int] = []
        self.barred: dict[int, np.ndarray] = {}

    def ask(self, row: int) -> None:
        self._requests[row] = None
        self._states[row].queued = True

    def bend_to_goal(self, row: int) -> None:
        """Move the end of a free robot's route to where its goal now is, unless a wall is in the way."""
        body = self._bodies[row]
        if self._roadmaps.is_clear(self._paths.ahead(row)[-2], body.goal, body.passing_clearance):
            self._paths.move_end(row, body.goal)

    def work(self, scheduled: bool) -> bool:
        """Do one tick's work, and return whether there was any. `scheduled`: some robot is on the timetable."""
        self._credit = min(self._credit + IMPROVEMENT_WORK, WORK_PER_TICK)
        if self._roadmap is not self._roadmaps.floor.roadmap:  # what a job has found out is of the old lattice
            self._roadmap = self._roadmaps.floor.roadmap
            self._end_job()
        if self._serving >= 0 and not self._is_wanted(self._serving, self._halts):
            if self._serving in self._requests:  # behind the others, so that a stream of goals starves nobody
                self._requests[self._serving] = self._requests.pop(self._serving)
            self._end_job()
        budget = WORK_PER_TICK
        while budget > 0:
            self._job = self._job or self._next_job(scheduled)
            if not self._job:
                break
            done = next(self._job, None)
            if done is None:
                self._end_job()
                done = SEARCH_OVERHEAD
            budget -= done
            self._credit -= done * self._improving
        return budget < WORK_PER_TICK

    def _end_job(self) -> None:
        self._job = None
        self._serving = -1
        self._schedule.table.plans.held = False

    def _is_wanted(self, row: int, halts: int) -> bool:
        """Whether the robot still needs what it did when it had been halted this many times."""
        body = self._bodies[row]
        return body.guided and body.active and body.has_goal and self._states[row].halts == halts

    def _take_up(self, row: int) -> None:
        self._serving = row
        self._halts = self._states[row].halts

    def _halt(self, row: int) -> None:
        """Halt a robot, and go on with the job."""
        self._schedule.halt(row)
        self._halts += row == self._serving

    def _next_job(self, scheduled: bool) -> Iterator[int] | None:
        now = self._clock.now
        self._improving = False
        self._surveying = bool(self._roadmaps.upkeep) and not self._surveying
        if self._surveying and self._roadmaps.upkeep:
            return islice(self._roadmaps.upkeep, SURVEY_SLICES)
        overdue = now - self._retimed_at > RETIME_INTERVAL * (2 if self._requests else 1)
        if overdue and (scheduled or self._schedule.size > 4 * len(self._bodies)):
            return self._retime()
        if self._requests:
            return self._serve(next(iter(self._requests)))
        if scheduled and self._credit > 0:
            due = np.where(self._states.scheduled, self._states.improve_at, math.inf)
            if due.min() <= now:
                self._improving = True
                return self._improve(int(due.argmin()))
        return None

    def _retime(self) -> Work:
        self._retimed_at = self._clock.now
        return self._schedule.retime()

    def _draft(self, pad: float) -> Draft:
        self._schedule.note_stands()
        return Draft(self._planner, pad, self._clock.now)

    def _improve(self, row: int) -> Work:
        self._take_up(row)
        draft = self._draft(PAD)
        delay = 0.0
        if draft.plans[row].home and not draft.plans[row].fixed:
            scheduled = self._states.scheduled.copy()
            delay = yield from improve(self._planner, draft, row, self._random)
            for member in draft.members:
                if draft.committed:
                    self._note_start(member, row, scheduled[member])
        shortest, longest = IMPROVEMENT_INTERVAL
        self._states[row].improve_at = self._clock.now + max(longest / max(delay, 1.0), shortest)

    def _serve(self, row: int) -> Work:
        body = self._bodies[row]
        path_state = self._states[row]
        began = self._clock.now
        self._take_up(row)
        wanted = self._is_wanted(row, self._halts) and not body.parked
        if wanted and self._roadmaps.cover(np.array([body.position, body.goal])):
            path_state.outdated = False
            try:
                yield from self._find_way(row)
                path_state.blocked = False
                self.barred.pop(row, None)
            except Impassable as failure:
                if not (self._roadmaps.upkeep and failure.solid == []):
                    yield from self._block(row, failure.solid)
                    path_state.retry_at = self._clock.now + max(RETRY_TIME, _PATIENCE * (self._clock.now - began))
        path_state.queued = False
        del self._requests[row]

    def _block(self, row: int, solid: list[int] | None) -> Work:
        path_state = self._states[row]
        if solid is not None or not path_state.scheduled:
            self._halt(row)
        path_state.blocked = True
        path_state.refusals += 1
        blamed = self._in_the_way if solid is None else solid
        self.blockers[row] = [other for other in blamed if self._bodies[other].ghost_of not in blamed]
        self.barred.pop(row, None)
        if solid == [] and self._roadmaps.has_things:
            route = yield from self._planner.router.route_by_map(self._bodies[row])
            if route:
                self.barred[row] = route.points

    def _find_way(self, row: int) -> Work:
        """Set a robot off on a route if the ground is open, and else on a plan."""
        path_state = self._states[row]
        path_state.retry_at = self._clock.now + REPLAN_TIME
        if not (path_state.scheduled or path_state.crowded or path_state.blocked) and (yield from self._route(row)):
            return
        pad = (PAD, WIDE_PAD, PAD, LEAST_PAD)[max(path_state.stalls - 1, 0) % 4]
        draft = self._draft(pad)
        draft.join(row)
        route = yield from draft.route(row, self._bodies[row].goal)
        if path_state.due_at == math.inf:
            path_state.due_at = self._clock.now + np.abs(np.diff(route.points)).sum() / draft.plans[row].speed
        try:
            yield from self._push_through(row, pad)
        except Impassable as failure:
            draft = self._draft(pad)
            self._in_the_way, aim = self._trouble_on(draft, row, route, failure)
            if aim is not None:
                yield from self._attempt(row, pad, lambda draft: draft.settle([row], aim))
                path_state.retry_at = self._clock.now + RETRY_TIME
            elif failure.solid is not None:
                raise
            else:
                yield from self._untie(row)

    def _push_through(self, row: int, pad: float) -> Work:
        """Plan a robot and those that it displaces, by ever more thorough means."""
        unwilling: list[int] = []

        def settle(draft: Draft) -> Work:
            draft.plans.toll[unwilling] = CALLER_TOLL
            draft.greed += 0.3 * len(unwilling)
            if self._states[row].stalls < 2 or unwilling:
                return draft.settle([row])
            draft.plans.toll *= self._random.uniform(0.2, 3, len(draft.plans))  # or it would stall the same way again
            return draft.make_room(row)

        for _ in range(MOST_REFUSALS):
            try:
                return (yield from self._attempt(row, pad, settle))
            except Impassable as failure:
                if failure.row != row and failure.row not in unwilling:
                    unwilling.append(failure.row)
                    if failure.solid is not None:
                        self._states[failure.row].blocked = True
                        self.blockers[failure.row] = failure.solid
                elif failure.solid is None and self._schedule.in_doubt:
                    yield from self._retime()
                else:
                    break
        try:
            yield from self._attempt(row, pad, lambda draft: draft.clear_way(row))
        except Impassable:
            try:
                yield from self._attempt(row, LEAST_PAD, lambda draft: draft.clear_way(row))
            except Impassable as failure:
                raise failure if failure.row == row else Impassable(row) from None

    def _untie(self, row: int) -> Work:
        if not self._states[row].scheduled:
            self._halt(row)
        tries = int(self._states[row].refusals)
        pad = (PAD, PAD, LEAST_PAD)[tries % 3]
        members = yield from self._attempt(row, pad, lambda draft: untie(self._planner, draft, row, tries))
        yield from self._retime()
        table = self._schedule.table
        self._states.retry_at[members] = table.visits.time[table.plans.end[members] - 1]

    def _attempt(self, row: int, pad: float, plan: Callable[[Draft], Work]) -> Generator[int, None, list[int]]:
        """Draft plans on behalf of a robot and enter them; return whose they are."""
        draft = self._draft(pad)
        try:
            yield from plan(draft)
        except Impassable:
            self._schedule.table.plans.held = False
            raise
        scheduled = self._states.scheduled.copy()
        if not draft.commit():
            return []
        for member in draft.members:
            self._note_start(member, row, scheduled[member])
        return draft.members

    def _trouble_on(
        self, draft: Draft, row: int, route: Route, failure: Impassable
    ) -> tuple[list[int], complex | None]:
        """The bodies that stand on a robot's route, nearest first, and where to go on to if they are far."""
        plans = draft.plans
        others = np.array(failure.solid or np.flatnonzero(plans.end > plans.first), int)
        others = others[others != row]
        obstacles = draft.obstacles(row, others)
        gaps = np.abs(route.points[:, None] - obstacles.centre) - obstacles.radius
        if failure.solid == [] or not (gaps < 0).any():
            return others[np.argsort(gaps[0], kind="stable")[:1]].tolist(), None
        met = np.flatnonzero((gaps < 0).any(axis=0))
        firsts = (gaps[:, met] < 0).argmax(axis=0)
        arcs = np.concatenate([[0], np.cumsum(np.abs(np.diff(route.points)))])
        short = arcs[firsts.min()] - APPROACH_DISTANCE
        aim = complex(route.points[np.searchsorted(arcs, short)]) if short > APPROACH_DISTANCE / 2 else None
        return others[met[np.argsort(firsts, kind="stable")]].tolist(), aim

    def _note_start(self, row: int, leader: int, was_scheduled: bool) -> None:
        """Note why a robot has a new plan, and where it may leave the timetable again."""
        body = self._bodies[row]
        path_state = self._states[row]
        plan = self._schedule.table.plans[row]
        visits = self._schedule.table.visits[plan.first : plan.end]
        if row != leader and (body.parked or not body.has_goal):
            path_state.makes_room_for = leader
        if visits[-1].place == body.goal:
            path_state.blocked = False
            path_state.refusals = 0
        path_state.crowded = False
        if path_state.scheduled and body.has_goal:
            rests = self._paths.vertices.rest[row, : len(visits)]
            waits = np.diff(visits.time[1:]) > -np.diff(rests[1:]) / plan.speed + plan.headway
            last = max(
                _last_lane(self._roadmaps.walls, visits.place.copy(), body.lane_width), *np.flatnonzero(waits) + 2, 0
            )
            path_state.improve_at = self._clock.now if last else math.inf
            path_state.release_at = rests[last] - (CLEAR_DISTANCE / 2 if was_scheduled and not last else CLEAR_DISTANCE)

    def _route(self, row: int) -> Generator[int, None, bool]:
        """Set a robot off round the walls and the bodies that stand, unless its way leads through a lane."""
        body = self._bodies[row]
        draft = self._draft(PAD)
        plans = draft.plans
        near = self._bodies.parked & (np.abs(self._bodies.position - body.position) < PLANNING_RANGE)
        standing = (plans.end - plans.first == 1) & (plans.fixed | near | ~self._bodies.has_goal)
        route = yield from self._planner.router.route(
            body, body.position, draft.obstacles(row, np.flatnonzero(standing)), draft.pad
        )
        if route is None:
            raise Impassable(row, [])
        if draft.barriers(row, route) or _last_lane(self._roadmaps.walls, route.points, body.lane_width):
            return False
        obstacles = draft.obstacles(row, others := np.flatnonzero(standing & (np.arange(len(plans)) != row)))
        standing[others] = (np.abs(route.points[1:-1, None] - obstacles.centre) >= obstacles.radius).all(axis=0)
        visits = Visits.blank(len(route.points))
        visits.place = route.points
        visits.time = _FOREVER
        visits.pad = draft.pad
        visits.row = row
        shortcut(visits, body, self._roadmaps.walls, draft.table, ~standing, draft.now)
        yield 3 * len(visits)
        if _last_lane(self._roadmaps.walls, visits.place.copy(), body.lane_width):
            return False
        self.set_free(row, visits.place)
        return True

    def set_free(self, row: int, points: np.ndarray) -> None:
        """Set a robot off along these points, outside the timetable."""
        path = _corners(points)
        path_state = self._states[row]
        before = path_state.copy()
        self._schedule.halt(row)
        self._paths.assign(row, path)
        if before.vertex_count and abs(path_state.remaining - before.remaining) < _SAME_ROUTE:
            # Asking again and again for much the same route must not hide that the robot is getting nowhere.
            path_state.stalled_for = before.stalled_for
            path_state.least_remaining = before.least_remaining
        if path[-1] != self._bodies[row].goal:  # it drifted during the search
            self.bend_to_goal(row)


def _corners(points: np.ndarray) -> np.ndarray:
    """The points at which a path turns, and its ends."""
    legs = np.diff(points)
    return points[np.concatenate([[True], np.abs((legs[:-1].conj() * legs[1:]).imag) > 1e-9, [True]])]


@kernel
def _last_lane(walls: WallIndex, points: np.ndarray, lane_width: float) -> int:
    """The point that ends the path's last leg through a lane, or 0 if it has none."""
    for k in range(len(points) - 1, 0, -1):
        if meets_lane(walls, points[k - 1], points[k], lane_width):
            return k
    return 0
