"""The first two stages, which a controller and a coordinator share: where everyone is, and where each should head."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bas_ros.errors import InputError
from bas_ros.fleet.core.wall_index import index_walls
from bas_ros.fleet.estimate.command_history import empty_history
from bas_ros.fleet.estimate.neighbours import Neighbours
from bas_ros.fleet.estimate.poses import estimate
from bas_ros.fleet.guide.goals import Goals, Shifts
from bas_ros.fleet.guide.guide import Guide
from bas_ros.fleet.guide.planning.roadmap_cache import RoadmapCache
from bas_ros.fleet.records import Clock
from bas_ros.fleet.settings import blank_bodies, params_of
from bas_ros.world.scenario import Scenario


class FleetState:
    def __init__(self, scenario: Scenario, driven: Sequence[int], guided: Sequence[int]) -> None:
        self.scenario = scenario
        self.names = tuple(body.name for body in scenario.bodies)
        self.params = params_of(scenario)
        self.stopped = False  # the emergency stop's latch
        self._blank = blank_bodies(scenario, driven, guided, self.params)
        self.bodies = self._blank.copy()
        self.walls = index_walls(scenario.walls.capsules)
        self.roadmaps = RoadmapCache(scenario, self.bodies, self.walls)
        self.goals = Goals(scenario, self.roadmaps, self.bodies)
        self.neighbours = Neighbours(len(self.bodies))
        self.reset()

    def reset(self) -> None:
        """Forget every pose, command and plan. Goals, and the stop latch, stay."""
        np.copyto(self.bodies, self._blank)
        for row in range(len(self.scenario.robots)):
            self.goals.load(row)
        self.clock = Clock.new()
        self._epoch = math.nan
        self.history = empty_history(len(self.bodies), self.params)
        self.neighbours.forget()
        self.guide = Guide(self.roadmaps, self.goals, self.bodies, self.walls, self.params, self.clock)

    def estimate(self, now: float, poses: ArrayLike, stamps: ArrayLike) -> None:
        poses = np.array(poses, float, order="C")
        stamps = np.array(stamps, float)
        count = len(self.bodies)
        if poses.shape != (count, 3) or stamps.shape != (count,):
            raise InputError(
                f"step needs poses of shape ({count}, 3) and stamps of shape ({count},), a row for each robot "
                f"and then each tracked body; it got {poses.shape} and {stamps.shape}."
            )
        if not math.isfinite(now):
            raise InputError(f"step needs a finite time, not {now}.")
        if now - self._epoch < self.clock.now:
            rolling = max(self.bodies.stop_time.max(), self.clock.free_at) - self.clock.now
            self.reset()
            self.clock.free_at = rolling
        if math.isnan(self._epoch):
            self._epoch = float(now)
        stamps -= self._epoch
        estimate(
            self.bodies, *self.history, self.params, self.clock, self.stopped, float(now) - self._epoch, poses, stamps
        )
        self.neighbours.update(self.bodies, self.walls, self.params)

    def set_goal(self, name: str, goal: Sequence[float] | None, waypoints: Sequence[Sequence[float]]) -> None:
        self.redirect(self.goals.set_goal(name, goal, waypoints))

    def redirect(self, shifts: Shifts) -> None:
        """Tell the guide of what a call to `goals` has changed."""
        for row, shift in shifts.items():
            self.guide.redirect(row, shift)
