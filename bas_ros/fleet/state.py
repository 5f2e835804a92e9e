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
from bas_ros.fleet.guide.goals import Goals
from bas_ros.fleet.guide.guide import Guide
from bas_ros.fleet.guide.planning.roadmap_cache import Floor
from bas_ros.fleet.initial import initial_bodies, initial_rules
from bas_ros.world.scenario import Scenario


class FleetState:
    def __init__(self, scenario: Scenario, driven: Sequence[int], guided: Sequence[int]) -> None:
        self.scenario, self.names = scenario, tuple(body.name for body in scenario.bodies)
        self.rules = initial_rules(scenario)
        self._blank = initial_bodies(scenario, driven, guided, self.rules)
        self.bodies = self._blank.copy()
        self.walls = index_walls(scenario.walls.capsules)
        self.floor = Floor(scenario, self.bodies, self.walls)
        self.goals = Goals(scenario, self.floor, self.bodies)
        self.neighbours = Neighbours(len(self.bodies))
        self.reset()

    def reset(self) -> None:
        """Forget every pose, command and plan. Goals, and the stop latch, stay."""
        self.bodies[:] = self._blank
        for row in range(len(self.scenario.robots)):
            self.goals.load(row)
        self.rules["now"], self.rules["free_at"], self.rules["tick"], self._epoch = 0.0, -math.inf, 0, math.nan
        self.history = empty_history(len(self.bodies), self.rules)
        self.neighbours.forget()
        self.guide = Guide(self.floor, self.goals, self.bodies, self.walls, self.rules)

    def estimate(self, now: float, poses: ArrayLike, stamps: ArrayLike) -> None:
        poses, stamps = np.array(poses, float, order="C"), np.array(stamps, float)
        count = len(self.bodies)
        if poses.shape != (count, 3) or stamps.shape != (count,):
            raise InputError(
                f"step needs poses of shape ({count}, 3) and stamps of shape ({count},), a row for each robot "
                f"and then each tracked body; it got {poses.shape} and {stamps.shape}."
            )
        if not math.isfinite(now):
            raise InputError(f"step needs a finite time, not {now}.")
        if now - self._epoch < self.rules["now"]:
            rolling = max(self.bodies["quiet_at"].max(), self.rules["free_at"]) - self.rules["now"]
            self.reset()
            self.rules["free_at"] = rolling
        if math.isnan(self._epoch):
            self._epoch = float(now)
        stamps -= self._epoch
        estimate(self.bodies, *self.history, self.rules, float(now) - self._epoch, poses, stamps)
        self.neighbours.survey(self.bodies, self.walls, self.rules)

    def set_goal(self, name: str, goal: Sequence[float] | None, waypoints: Sequence[Sequence[float]]) -> None:
        row = self.goals.row_of(name)
        before = self.bodies[row].copy()
        if self.goals.change(row, goal, waypoints):
            both = before["has_goal"] and self.bodies["has_goal"][row]
            self.guide.redirect(row, abs(self.bodies["goal"][row] - before["goal"]) if both else math.inf)
