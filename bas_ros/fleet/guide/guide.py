"""The guide's tick: note progress, plan what is asked for, hold robots to their turn, and aim."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np

from bas_ros.fleet.estimate.neighbours import Neighbours
from bas_ros.fleet.guide.following.lookahead import place_targets
from bas_ros.fleet.guide.following.paths import CANCELLATION, NEXT_MOVE, NEXT_WAYPOINT, PASSAGE, Paths
from bas_ros.fleet.guide.following.progress import note_progress
from bas_ros.fleet.guide.goals import Goals
from bas_ros.fleet.guide.planning.roadmap_cache import RoadmapCache
from bas_ros.fleet.guide.traffic.reservations import ReservationQueue
from bas_ros.fleet.guide.traffic.scheduler import Scheduler
from bas_ros.fleet.records import Bodies
from bas_ros.fleet.tuning.guide import GOAL_DRIFT, MOVE_TOLERANCE, PRIORITY_TIME


class Guide:
    def __init__(self, roadmaps: RoadmapCache, goals: Goals, bodies: Bodies, *rest: Any) -> None:
        params, clock = rest[-2:]
        self._roadmaps = roadmaps
        self._goals = goals
        self._bodies = bodies
        self._version = roadmaps.version
        self._params = params
        self._clock = clock
        self.paths = Paths(len(bodies))
        self.reservations = ReservationQueue(self.paths)
        self.scheduler = Scheduler(roadmaps, bodies, self.paths, self.reservations, params, clock)

    def set_targets(self, neighbours: Neighbours) -> None:
        bodies = self._bodies
        path_states = self.paths.states
        if self._version != self._roadmaps.version:
            self._version = self._roadmaps.version
            for row in np.flatnonzero(path_states.vertex_count).tolist():
                path = self.paths.ahead(row)
                if not all(self._roadmaps.is_clear(a, b, bodies.radius[row]) for a, b in pairwise(path)):
                    self._cancel(row)
                    path_states.detached[row] = True
        if note_progress(
            bodies,
            path_states,
            self.paths.vertices,
            neighbours.starts,
            neighbours.indices,
            self._roadmaps.walls,
            self._roadmaps.search.roadmap,
            self._params,
            self._clock,
        ):
            for row in np.flatnonzero(path_states.need).tolist():
                self._attend(row, path_states.need[row])
        self.scheduler.work()
        self.reservations.limit_advance(bodies, self._clock.now)
        place_targets(
            bodies,
            path_states,
            self.paths.vertices,
            neighbours.starts,
            neighbours.indices,
            self._roadmaps.walls,
            self._params,
            self._clock,
        )

    def giving_way(self) -> np.ndarray:
        """(B,) bool: the robot is stepping aside, or waiting its turn."""
        return ((self.paths.states.rank >= 0) & ~self.paths.states.leading) | self._bodies.waiting

    def gives_way_to(self, row: int) -> int:
        """The robot for which this one waits or steps aside."""
        return self.paths.states.waits_for[row] if self._bodies.waiting[row] else self.reservations.current[row].leader

    def blocked(self) -> np.ndarray:
        """(B,) bool: no way was found for the robot, or it gets nowhere on those that were."""
        return self.paths.states.blocked | self.scheduler.keeps_failing()

    def blockers(self, row: int) -> list[int] | None:
        """The bodies that leave a robot no way: an empty list for the walls, and None if it has a way."""
        return self.scheduler.blockers[row] if self.paths.states.blocked[row] else None

    @property
    def barred(self) -> dict[int, np.ndarray]:
        """By robot to which the walls and things leave no way: the vertices of a path to its goal."""
        rows = [row for row in np.flatnonzero(self.paths.states.blocked).tolist() if not self.blockers(row)]
        return {row: np.array([self._bodies.position[row], self._bodies.goal[row]]) for row in rows}

    def redirect(self, row: int, shift: float = math.inf) -> None:
        """A robot's goal has moved by `shift` m. It finishes any moves that others count on, then takes a new route."""
        path_state = self.paths.states[row]
        if shift < GOAL_DRIFT:  # planning afresh for a goal that keeps drifting would never get anywhere
            if path_state.rank < 0 and path_state.vertex_count and not path_state.detached:
                self.scheduler.bend_to_goal(row)
            return
        path_state.blocked = False
        path_state.retry_at = -np.inf
        self.scheduler.failures[row] = 0
        if path_state.rank < 0:
            path_state.vertex_count = 0
            path_state.try_straight = True
        elif path_state.leading and not path_state.awaited:
            self._cancel(row)
        if path_state.queued:
            self.scheduler.requeue(row)

    def _attend(self, row: int, need: int) -> None:
        if need == NEXT_WAYPOINT:
            self._goals.next_leg(row)
            self.redirect(row)
        elif need == NEXT_MOVE:
            if self.reservations.current[row].leader == row:
                self._complete_passage(row)
            self.reservations.finish(row)
        elif need == CANCELLATION:
            self._give_up(row)
        else:
            in_way_of = self.paths.states.in_way_of[row]
            if need == PASSAGE and in_way_of >= 0:  # that move was planned without this robot there
                self._give_up(in_way_of)
            self.scheduler.ask(row, need)

    def _complete_passage(self, row: int) -> None:
        path_state = self.paths.states[row]
        path_state.priority_until = self._clock.now + PRIORITY_TIME
        driven = self.paths.vertices.rest[row, 0] - path_state.remaining
        if driven > MOVE_TOLERANCE:
            self.scheduler.failures[row] = 0
        else:  # near the goal a passage is over as it begins, which must not hide that the robot gets nowhere
            self.scheduler.note_failure(row)

    def _give_up(self, row: int) -> None:
        self.scheduler.note_failure(self.reservations.current[row].leader)
        self._cancel(row)

    def _cancel(self, row: int) -> None:
        self.reservations.cancel(row)
        self.scheduler.interrupt()
