"""Serve the robots' requests for routes and passages, one at a time, within a budget of work per tick."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bas_ros.fleet.guide.floor import Floor
from bas_ros.fleet.guide.ledger import Ledger
from bas_ros.fleet.guide.passage import Impassable, Passage
from bas_ros.fleet.guide.tracks import ROUTE, Tracks
from bas_ros.fleet.records import Record
from bas_ros.fleet.tuning import BUSY_COST, LEAST_PAD, PAD, RETRY_TIME, SEARCH_OVERHEAD, WORK_PER_TICK


class Planner:
    def __init__(self, floor: Floor, bodies: np.ndarray, tracks: Tracks, ledger: Ledger, rules: Record) -> None:
        self._floor, self._bodies, self._tracks, self._ledger, self._rules = floor, bodies, tracks, ledger, rules
        self._routes: dict[int, None] = {}  # both in order of asking
        self._passages: dict[int, None] = {}
        self._job: Iterator[int] | None = None
        self._random = np.random.default_rng(0)
        self.setbacks = np.zeros(len(bodies), int)  # passages that have failed since the robot's last good one
        self.culprits: dict[int, list[int]] = {}  # by blocked robot: the bodies to blame, or none for the walls

    def ask(self, row: int, need: int) -> None:
        (self._routes if need == ROUTE else self._passages)[row] = None
        self._tracks.records["queued"][row] = True

    def interrupt(self) -> None:
        """Start the present job afresh, because what it took for granted has changed."""
        self._job = None

    def work(self) -> None:
        budget = WORK_PER_TICK
        while budget > 0 and (self._routes or self._passages):
            if self._job is None:
                self._job = self._serve(self._routes or self._passages)
            done = next(self._job, None)
            if done is None:
                self._job = None
            budget -= done or 1

    def _serve(self, queue: dict[int, None]) -> Iterator[int]:
        row = next(iter(queue))
        body, track = self._bodies[row], self._tracks.records[row]
        if body["active"] and body["has_goal"] and not body["parked"] and not self._is_booked(row):
            self._floor.cover(np.array([body["position"], body["goal"]]))
            try:
                yield from (self._route(row) if queue is self._routes else self._passage(row))
                track["blocked"] = False
            except Impassable as failure:
                track["blocked"], track["retry_at"] = True, self._rules["now"] + RETRY_TIME
                self.culprits[row] = failure.rows
                self.setbacks[row] += 1
        track["queued"] = False
        del queue[row]

    def _is_booked(self, row: int) -> bool:
        return any(move.row == row for move in self._ledger.moves)

    def _route(self, row: int) -> Iterator[int]:
        path = yield from self._survey(row, PAD).route()
        if path is None:
            raise Impassable
        self._tracks.assign(row, path)

    def _passage(self, row: int) -> Iterator[int]:
        setbacks = self.setbacks[row]
        if setbacks == 0:
            try:
                self._ledger.extend((yield from self._survey(row, PAD).plan()))
                return
            except Impassable:
                yield SEARCH_OVERHEAD
        # What failed once would fail again: vary the margin, and who is asked to move.
        passage = self._survey(row, (LEAST_PAD, 1.5 * PAD, PAD)[setbacks % 3])
        passage.costs *= self._random.uniform(0.2, 3, len(passage.costs))
        self._ledger.extend((yield from passage.plan()))

    def _survey(self, row: int, pad: float) -> Passage:
        """The fleet as it will stand when the ledger's moves are over."""
        bodies = self._bodies
        spots = np.where(bodies["seen"], bodies["position"], 1e12)
        solid = bodies["seen"] & (~(bodies["guided"] & bodies["fresh"]) | bodies["unresponsive"])
        solid[row] = False
        costs = np.ones(len(bodies))
        for move in self._ledger.moves:
            spots[move.row], costs[move.row] = move.path[-1], BUSY_COST
        return Passage(self._floor, bodies, spots, solid, costs, pad + 3 * self._rules["position_error"], row)
