"""Serve the robots' requests for routes and passages, one at a time, within a budget of work per tick."""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from bas_ros.fleet.guide.following.paths import PASSAGE, ROUTE, Paths
from bas_ros.fleet.guide.planning.roadmap_cache import RoadmapCache
from bas_ros.fleet.guide.planning.shortcut import distance_from_path
from bas_ros.fleet.guide.traffic.push_aside import Impassable, Passage
from bas_ros.fleet.guide.traffic.reservations import ReservationQueue
from bas_ros.fleet.records import Bodies, Clock, Params
from bas_ros.fleet.tuning.guide import (
    BUSY_COST,
    CONVOY_RANGE,
    FAILURES_TO_BLOCK,
    FAULT_TIMEOUT,
    LEAST_PAD,
    PAD,
    PLANNING_RANGE,
    RETRY_TIME,
    SEARCH_OVERHEAD,
    WORK_PER_TICK,
)
from bas_ros.world.margins import standing_clearance

_SAME_ROUTE = 0.3  # m of difference in length
_NOWHERE = 1e12  # m: the place of a body that a plan leaves out


class Scheduler:
    def __init__(
        self,
        roadmaps: RoadmapCache,
        bodies: Bodies,
        paths: Paths,
        reservations: ReservationQueue,
        params: Params,
        clock: Clock,
    ) -> None:
        self._roadmaps = roadmaps
        self._bodies = bodies
        self._paths = paths
        self._reservations = reservations
        self._params = params
        self._clock = clock
        self._queues: dict[int, dict[int, None]] = {ROUTE: {}, PASSAGE: {}}  # rows, in order of asking
        self._job: Iterator[int] | None = None
        self._serving = ROUTE, -1  # that job's queue and row
        self._random = np.random.default_rng(0)
        self.failures = np.zeros(len(bodies), int)  # passages that have failed since the robot's last good one
        self._failed_at = np.zeros(len(bodies))
        self.blockers: dict[int, list[int]] = {}  # by blocked robot: the bodies to blame, or none for the walls

    def ask(self, row: int, need: int) -> None:
        self._queues[need][row] = None
        self._paths.states.queued[row] = True

    def note_failure(self, row: int) -> None:
        self.failures[row] += 1
        self._failed_at[row] = self._clock.now

    def keeps_failing(self) -> np.ndarray:
        """(B,) bool: the robot's passages have been given up again and again, and lately."""
        return (self.failures >= FAILURES_TO_BLOCK) & (self._clock.now - self._failed_at < 2 * FAULT_TIMEOUT)

    def interrupt(self) -> None:
        """Start the present job afresh, because what it took for granted has changed."""
        self._job = None

    def requeue(self, row: int) -> None:
        """Start a robot's request afresh, behind the others, so that goals that keep changing cannot starve them."""
        for need, queue in self._queues.items():
            if row in queue:
                queue[row] = queue.pop(row)
                if self._serving == (need, row):
                    self.interrupt()

    def bend_to_goal(self, row: int) -> None:
        """Move the end of a robot's route to where its goal now is. If a wall is in the way, it needs a new route."""
        body = self._bodies[row]
        if self._roadmaps.is_clear(self._paths.ahead(row)[-2], body.goal, body.passing_clearance):
            self._paths.move_end(row, body.goal)
        else:
            self._paths.states.detached[row] = True

    def work(self) -> None:
        budget = WORK_PER_TICK
        while budget > 0 and any(self._queues.values()):
            if self._job is None:
                self._job = self._serve(ROUTE if self._queues[ROUTE] else PASSAGE)
            done = next(self._job, None)
            if done is None:
                self._job = None
            budget -= done or 1

    def _serve(self, need: int) -> Iterator[int]:
        row = next(iter(self._queues[need]))
        body = self._bodies[row]
        self._serving = (need, row)
        if body.active and body.has_goal and not body.parked and not self._is_booked(row):
            self._roadmaps.cover(np.array([body.position, body.goal]))
            if need == PASSAGE:
                for other in (yield from self._bound_deeper(row)):
                    yield from self._attempt(other, self._passage(other))
            yield from self._attempt(row, self._route(row) if need == ROUTE else self._passage(row))
        self._paths.states.queued[row] = False
        del self._queues[need][row]

    def _attempt(self, row: int, job: Iterator[int]) -> Iterator[int]:
        path_state = self._paths.states[row]
        try:
            yield from job
            path_state.blocked = False
        except Impassable as failure:
            path_state.blocked = True
            path_state.retry_at = self._clock.now + RETRY_TIME
            self.blockers[row] = failure.rows
            self.note_failure(row)

    def _bound_deeper(self, row: int) -> Generator[int, None, list[int]]:
        """The robots that could not get home once this one had, deepest goal first."""
        bodies = self._bodies
        goal = self._bodies.goal[row]
        lane_width = self._bodies.lane_width[row]
        if not self._roadmaps.in_lane(goal, lane_width) or abs(goal - bodies.position[row]) > PLANNING_RANGE:
            return []
        near = np.flatnonzero(bodies.has_goal & bodies.active & (np.abs(bodies.goal - goal) < PLANNING_RANGE))
        near = near[self._roadmaps.in_lane(bodies.goal[near], lane_width)]
        return (yield from self._problem(row, PAD).bound_deeper(near))

    def _free_near(self, place: complex, within: float) -> list[int]:
        """The robots near a place that are under way and have no moves, nearest first."""
        path_states = self._paths.states
        distances = np.abs(self._bodies.position - place)
        free = (
            (path_states.rank < 0) & (path_states.vertex_count > 0) & ~path_states.blocked & ~self._bodies.unresponsive
        )
        rows = np.flatnonzero((distances < within) & free & self._bodies.active)
        return [row for row in rows[np.argsort(distances[rows], kind="stable")].tolist() if not self._is_booked(row)]

    def _is_booked(self, row: int) -> bool:
        return any(move.row == row for move in self._reservations.moves)

    def _route(self, row: int) -> Iterator[int]:
        path = yield from self._problem(row, PAD).route()
        if path is None:
            raise Impassable
        path_state = self._paths.states[row]
        before = path_state.copy()
        self._paths.assign(row, path)
        if before.vertex_count and not before.detached and abs(path_state.remaining - before.remaining) < _SAME_ROUTE:
            # Asking again and again for much the same route must not hide that the robot is getting nowhere.
            path_state.stalled_for = before.stalled_for
            path_state.least_remaining = before.least_remaining
        if path[-1] != self._bodies.goal[row]:  # it drifted during the search
            self.bend_to_goal(row)

    def _passage(self, row: int) -> Iterator[int]:
        if conflicts := self._goal_conflicts(row):
            raise Impassable(conflicts)
        failures = self.failures[row]
        if failures == 0:
            try:
                passage = self._problem(row, PAD, optimistic=True)
                self._reservations.extend((yield from passage.plan()))
                self._call_convoy(row, passage.lane)
                return
            except Impassable:
                yield SEARCH_OVERHEAD
        # What failed once would fail again: vary the margin, and who is asked to move.
        passage = self._problem(row, (LEAST_PAD, 1.5 * PAD, PAD)[failures % 3])
        passage.costs *= self._random.uniform(0.2, 3, len(passage.costs))
        passage.clear_start = failures > 0 and failures % 2 == 0
        self._reservations.extend((yield from passage.plan()))

    def _goal_conflicts(self, row: int) -> list[int]:
        """The robots, parked just ahead, whose goals leave this one no room. Each would evict the other for ever."""
        bodies = self._bodies
        body = self._bodies[row]
        if not body.final or abs(body.goal - body.position) > body.lookahead:
            return []
        needed = standing_clearance(bodies.radius, self._params.position_error)
        return np.flatnonzero(bodies.parked & (np.abs(bodies.goal - body.goal) <= needed + needed[row])).tolist()

    def _call_convoy(self, leader: int, lane: np.ndarray) -> None:
        """Serve next, nearest first, the robots that are about to take the same lane the same way."""
        if not len(lane):
            return
        near = self._free_near(lane[0], CONVOY_RANGE)
        followers = [row for row in near if _runs_along(self._paths.ahead(row), lane, self._bodies.radius[row])]
        self._paths.states.queued[followers] = True
        self._queues[PASSAGE] = dict.fromkeys([leader, *followers, *self._queues[PASSAGE]])

    def _problem(self, row: int, pad: float, optimistic: bool = False) -> Passage:
        """The fleet as it will stand when the reservation queue's moves are over.

        An optimistic problem leaves out the robots that will most likely have driven off by then.
        """
        bodies = self._bodies
        spots = np.where(bodies.seen, bodies.position, _NOWHERE)
        solid = bodies.seen & (~(bodies.guided & bodies.fresh) | bodies.unresponsive)
        solid[row] = False
        costs = np.ones(len(bodies))
        if optimistic:
            away = bodies.position - bodies.position[row]
            leaving = (bodies.velocity * away.conj()).real > 0.3 * bodies.max_speed * np.abs(away)
            spots[leaving & ~bodies.unresponsive & bodies.fresh] = _NOWHERE
        for move in self._reservations.moves:
            passing = optimistic and move.row == move.leader and move.path[-1] != bodies.goal[move.row]
            spots[move.row] = _NOWHERE if passing else move.path[-1]
            costs[move.row] = BUSY_COST
        return Passage(self._roadmaps, bodies, spots, solid, costs, pad + 3 * self._params.position_error, row)


def _runs_along(path: np.ndarray, lane: np.ndarray, tolerance: float) -> bool:
    """Whether a path passes the first of two points, heading toward the second."""
    for k in range(len(path) - 1):
        if distance_from_path(path[k : k + 2], lane[0]) < tolerance:
            return bool(((path[k + 1] - path[k]) * np.conj(lane[1] - lane[0])).real > 0)
    return False
