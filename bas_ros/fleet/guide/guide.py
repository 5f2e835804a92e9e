"""The guide's tick: note progress, plan what is asked for, hold robots to their turn, and aim."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.wall_index import WallIndex
from bas_ros.fleet.estimate.neighbours import Neighbours
from bas_ros.fleet.guide.following.lookahead import place_targets
from bas_ros.fleet.guide.following.paths import CANCELLATION, NEXT_MOVE, NEXT_WAYPOINT, PASSAGE, Paths
from bas_ros.fleet.guide.following.progress import note_progress
from bas_ros.fleet.guide.goals import Goals
from bas_ros.fleet.guide.planning.roadmap_cache import RoadmapCache
from bas_ros.fleet.guide.traffic.reservations import ReservationQueue
from bas_ros.fleet.guide.traffic.scheduler import Scheduler
from bas_ros.fleet.records import Bodies, Clock, Params
from bas_ros.fleet.tuning.guide import GOAL_DRIFT, MOVE_TOLERANCE, PRIORITY_TIME


class Guide:
    def __init__(
        self, roadmaps: RoadmapCache, goals: Goals, bodies: Bodies, walls: WallIndex, params: Params, clock: Clock
    ) -> None:
        self._roadmaps = roadmaps
        self._goals = goals
        self._bodies = bodies
        self._walls = walls
        self._params = params
        self._clock = clock
        self.paths = Paths(len(bodies))
        self.reservations = ReservationQueue(self.paths)
        self.scheduler = Scheduler(roadmaps, bodies, self.paths, self.reservations, params, clock)

    def set_targets(self, neighbours: Neighbours) -> None:
        bodies = self._bodies
        path_states = self.paths.states
        if note_progress(
            bodies,
            path_states,
            self.paths.vertices,
            neighbours.starts,
            neighbours.indices,
            self._walls,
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
            self._walls,
            self._params,
            self._clock,
        )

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
