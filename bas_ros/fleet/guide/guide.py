"""The guide's tick: note progress, plan what is asked for, hold robots to their turn, and aim."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.records import Record
from bas_ros.fleet.core.wall_index import WallIndex
from bas_ros.fleet.estimate.neighbours import Neighbours
from bas_ros.fleet.guide.following.lookahead import aim
from bas_ros.fleet.guide.following.paths import CANCELLATION, NEXT_MOVE, NEXT_WAYPOINT, PASSAGE, Tracks
from bas_ros.fleet.guide.following.progress import note_progress
from bas_ros.fleet.guide.goals import Goals
from bas_ros.fleet.guide.planning.roadmap_cache import Floor
from bas_ros.fleet.guide.traffic.reservations import Ledger
from bas_ros.fleet.guide.traffic.scheduler import Planner
from bas_ros.fleet.tuning import GOAL_DRIFT, MOVE_TOLERANCE, SENIORITY_TIME


class Guide:
    def __init__(self, floor: Floor, goals: Goals, bodies: np.ndarray, walls: WallIndex, rules: Record) -> None:
        self._floor, self._goals, self._bodies, self._walls, self._rules = floor, goals, bodies, walls, rules
        self.tracks = Tracks(len(bodies))
        self.ledger = Ledger(self.tracks)
        self.planner = Planner(floor, bodies, self.tracks, self.ledger, rules)

    def set_targets(self, neighbours: Neighbours) -> None:
        bodies, tracks = self._bodies, self.tracks.records
        if note_progress(
            bodies,
            tracks,
            self.tracks.corners,
            neighbours.starts,
            neighbours.rows,
            self._walls,
            self._floor.search.roadmap,
            self._rules,
        ):
            for row in np.flatnonzero(tracks["need"]).tolist():
                self._attend(row, tracks["need"][row])
        self.planner.work()
        self.ledger.hold_back(bodies, self._rules["now"])
        aim(bodies, tracks, self.tracks.corners, neighbours.starts, neighbours.rows, self._walls, self._rules)

    def redirect(self, row: int, shift: float = math.inf) -> None:
        """A robot's goal has moved by `shift` m. It finishes any moves that others count on, then takes a new route."""
        track = self.tracks.records[row]
        if shift < GOAL_DRIFT:  # planning afresh for a goal that keeps drifting would never get anywhere
            if track["rank"] < 0 and track["corners"] and not track["detached"]:
                self.planner.bend_to_goal(row)
            return
        track["blocked"], track["retry_at"], self.planner.setbacks[row] = False, -np.inf, 0
        if track["rank"] < 0:
            track["corners"], track["try_straight"] = 0, True
        elif track["leading"] and not track["awaited"]:
            self._cancel(row)
        if track["queued"]:
            self.planner.requeue(row)

    def _attend(self, row: int, need: int) -> None:
        if need == NEXT_WAYPOINT:
            self._goals.next_leg(row)
            self.redirect(row)
        elif need == NEXT_MOVE:
            if self.ledger.current[row].leader == row:
                self._complete_passage(row)
            self.ledger.finish(row)
        elif need == CANCELLATION:
            self._give_up(row)
        else:
            in_way_of = self.tracks.records["in_way_of"][row]
            if need == PASSAGE and in_way_of >= 0:  # that move was planned without this robot there
                self._give_up(in_way_of)
            self.planner.ask(row, need)

    def _complete_passage(self, row: int) -> None:
        track = self.tracks.records[row]
        track["senior_until"] = self._rules["now"] + SENIORITY_TIME
        driven = self.tracks.corners["rest"][row, 0] - track["remaining"]
        if driven > MOVE_TOLERANCE:
            self.planner.setbacks[row] = 0
        else:  # near the goal a passage is over as it begins, which must not hide that the robot gets nowhere
            self.planner.note_setback(row)

    def _give_up(self, row: int) -> None:
        self.planner.note_setback(self.ledger.current[row].leader)
        self._cancel(row)

    def _cancel(self, row: int) -> None:
        self.ledger.cancel(row)
        self.planner.interrupt()
