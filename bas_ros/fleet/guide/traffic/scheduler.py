"""Serve the robots' requests for routes and passages, one at a time, within a budget of work per tick."""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from bas_ros.fleet.core.records import Record
from bas_ros.fleet.guide.following.paths import PASSAGE, ROUTE, Tracks
from bas_ros.fleet.guide.planning.roadmap_cache import Floor
from bas_ros.fleet.guide.planning.shortcut import distance_from_path
from bas_ros.fleet.guide.traffic.push_aside import Impassable, Passage
from bas_ros.fleet.guide.traffic.reservations import Ledger
from bas_ros.fleet.tuning import (
    BUSY_COST,
    CONVOY_RANGE,
    FAULT_TIMEOUT,
    GUARD_MARGIN,
    LEAST_PAD,
    PAD,
    PLANNING_RANGE,
    RETRY_TIME,
    SEARCH_OVERHEAD,
    SETBACKS_TO_BLOCK,
    WORK_PER_TICK,
)

_SAME_ROUTE = 0.3  # m of difference in length
_NOWHERE = 1e12  # m: the place of a body that a plan leaves out


class Planner:
    def __init__(self, floor: Floor, bodies: np.ndarray, tracks: Tracks, ledger: Ledger, rules: Record) -> None:
        self._floor, self._bodies, self._tracks, self._ledger, self._rules = floor, bodies, tracks, ledger, rules
        self._queues: dict[int, dict[int, None]] = {ROUTE: {}, PASSAGE: {}}  # rows, in order of asking
        self._job: Iterator[int] | None = None
        self._serving = ROUTE, -1  # that job's queue and row
        self._random = np.random.default_rng(0)
        self.setbacks = np.zeros(len(bodies), int)  # passages that have failed since the robot's last good one
        self._setback_at = np.zeros(len(bodies))
        self.culprits: dict[int, list[int]] = {}  # by blocked robot: the bodies to blame, or none for the walls

    def ask(self, row: int, need: int) -> None:
        self._queues[need][row] = None
        self._tracks.records["queued"][row] = True

    def note_setback(self, row: int) -> None:
        self.setbacks[row] += 1
        self._setback_at[row] = self._rules["now"]

    def keeps_failing(self) -> np.ndarray:
        """(B,) bool: the robot's passages have been given up again and again, and lately."""
        return (self.setbacks >= SETBACKS_TO_BLOCK) & (self._rules["now"] - self._setback_at < 2 * FAULT_TIMEOUT)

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
        if self._floor.is_clear(self._tracks.ahead(row)[-2], body["goal"], body["wall_room"]):
            self._tracks.move_end(row, body["goal"])
        else:
            self._tracks.records["detached"][row] = True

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
        body, self._serving = self._bodies[row], (need, row)
        if body["active"] and body["has_goal"] and not body["parked"] and not self._is_booked(row):
            self._floor.cover(np.array([body["position"], body["goal"]]))
            if need == PASSAGE:
                for other in (yield from self._bound_deeper(row)):
                    yield from self._attempt(other, self._passage(other))
            yield from self._attempt(row, self._route(row) if need == ROUTE else self._passage(row))
        self._tracks.records["queued"][row] = False
        del self._queues[need][row]

    def _attempt(self, row: int, job: Iterator[int]) -> Iterator[int]:
        track = self._tracks.records[row]
        try:
            yield from job
            track["blocked"] = False
        except Impassable as failure:
            track["blocked"], track["retry_at"] = True, self._rules["now"] + RETRY_TIME
            self.culprits[row] = failure.rows
            self.note_setback(row)

    def _bound_deeper(self, row: int) -> Generator[int, None, list[int]]:
        """The robots that could not get home once this one had, deepest goal first."""
        bodies, goal, lane_width = self._bodies, self._bodies["goal"][row], self._bodies["lane_width"][row]
        if not self._floor.in_lane(goal, lane_width) or abs(goal - bodies["position"][row]) > PLANNING_RANGE:
            return []
        near = np.flatnonzero(bodies["has_goal"] & bodies["active"] & (np.abs(bodies["goal"] - goal) < PLANNING_RANGE))
        near = near[self._floor.in_lane(bodies["goal"][near], lane_width)]
        return (yield from self._survey(row, PAD).bound_deeper(near))

    def _free_near(self, place: complex, within: float) -> list[int]:
        """The robots near a place that are under way and have no moves, nearest first."""
        tracks, distances = self._tracks.records, np.abs(self._bodies["position"] - place)
        free = (tracks["rank"] < 0) & (tracks["corners"] > 0) & ~tracks["blocked"] & ~self._bodies["unresponsive"]
        rows = np.flatnonzero((distances < within) & free & self._bodies["active"])
        return [row for row in rows[np.argsort(distances[rows], kind="stable")].tolist() if not self._is_booked(row)]

    def _is_booked(self, row: int) -> bool:
        return any(move.row == row for move in self._ledger.moves)

    def _route(self, row: int) -> Iterator[int]:
        path = yield from self._survey(row, PAD).route()
        if path is None:
            raise Impassable
        track = self._tracks.records[row]
        before = track.copy()
        self._tracks.assign(row, path)
        if before["corners"] and not before["detached"] and abs(track["remaining"] - before["remaining"]) < _SAME_ROUTE:
            # Asking again and again for much the same route must not hide that the robot is getting nowhere.
            track["stalled_for"], track["least_remaining"] = before["stalled_for"], before["least_remaining"]
        if path[-1] != self._bodies["goal"][row]:  # it drifted during the search
            self.bend_to_goal(row)

    def _passage(self, row: int) -> Iterator[int]:
        if rivals := self._rivals(row):
            raise Impassable(rivals)
        setbacks = self.setbacks[row]
        if setbacks == 0:
            try:
                passage = self._survey(row, PAD, hopeful=True)
                self._ledger.extend((yield from passage.plan()))
                self._call_convoy(row, passage.lane)
                return
            except Impassable:
                yield SEARCH_OVERHEAD
        # What failed once would fail again: vary the margin, and who is asked to move.
        passage = self._survey(row, (LEAST_PAD, 1.5 * PAD, PAD)[setbacks % 3])
        passage.costs *= self._random.uniform(0.2, 3, len(passage.costs))
        passage.insistent = setbacks > 0 and setbacks % 2 == 0
        self._ledger.extend((yield from passage.plan()))

    def _rivals(self, row: int) -> list[int]:
        """The robots, parked just ahead, whose goals leave this one no room. Each would evict the other for ever."""
        bodies, body = self._bodies, self._bodies[row]
        if not body["final"] or abs(body["goal"] - body["position"]) > body["lookahead"]:
            return []
        gaps = np.abs(bodies["goal"] - body["goal"]) - bodies["radius"] - body["radius"]
        return np.flatnonzero(bodies["parked"] & (gaps <= 2 * (self._rules["position_error"] + GUARD_MARGIN))).tolist()

    def _call_convoy(self, leader: int, lane: np.ndarray) -> None:
        """Serve next, nearest first, the robots that are about to take the same lane the same way."""
        if not len(lane):
            return
        near = self._free_near(lane[0], CONVOY_RANGE)
        followers = [row for row in near if _runs_along(self._tracks.ahead(row), lane, self._bodies["radius"][row])]
        self._tracks.records["queued"][followers] = True
        self._queues[PASSAGE] = dict.fromkeys([leader, *followers, *self._queues[PASSAGE]])

    def _survey(self, row: int, pad: float, hopeful: bool = False) -> Passage:
        """The fleet as it will stand when the ledger's moves are over.

        A hopeful survey leaves out the robots that will most likely have driven off by then.
        """
        bodies = self._bodies
        spots = np.where(bodies["seen"], bodies["position"], _NOWHERE)
        solid = bodies["seen"] & (~(bodies["guided"] & bodies["fresh"]) | bodies["unresponsive"])
        solid[row] = False
        costs = np.ones(len(bodies))
        if hopeful:
            away = bodies["position"] - bodies["position"][row]
            leaving = (bodies["velocity"] * away.conj()).real > 0.3 * bodies["max_speed"] * np.abs(away)
            spots[leaving & ~bodies["unresponsive"] & bodies["fresh"]] = _NOWHERE
        for move in self._ledger.moves:
            passing = hopeful and move.row == move.leader and move.path[-1] != bodies["goal"][move.row]
            spots[move.row], costs[move.row] = _NOWHERE if passing else move.path[-1], BUSY_COST
        return Passage(self._floor, bodies, spots, solid, costs, pad + 3 * self._rules["position_error"], row)


def _runs_along(path: np.ndarray, lane: np.ndarray, tolerance: float) -> bool:
    """Whether a path passes the first of two points, heading toward the second."""
    for k in range(len(path) - 1):
        if distance_from_path(path[k : k + 2], lane[0]) < tolerance:
            return bool(((path[k + 1] - path[k]) * np.conj(lane[1] - lane[0])).real > 0)
    return False
