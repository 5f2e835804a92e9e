"""A fleet controller that lasts as long as its node: through a late clock, a jump in time and a new map."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bas_ros.errors import GoalRefused, ScenarioError
from bas_ros.fleet.controller import FleetController
from bas_ros.world.localization.laser_scan import Scan
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Pose, Scenario

if TYPE_CHECKING:
    from bas_ros.bags.recorder import Recorder

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class GoalResponse:
    """To a robot's last goal."""

    stamp: int = 0  # ns, of the goal's message
    refusal: str = ""


class Supervisor:
    """Drives `robots`, and writes a new bag at `record` unless that is empty."""

    def __init__(self, scenario: Scenario, robots: Sequence[str], record: str = "") -> None:
        self.fleet: FleetController | Recorder = FleetController(scenario, robots)
        self.stop_reason = "starting"  # why every robot is being kept still; empty when the fleet controller decides
        self.responses = [GoalResponse()] * len(scenario.robots)
        self.map_problem = f"no map yet on {scenario.full_map_topic}"
        self.stopped = False
        self.status = self.fleet.status()  # as of the last `update_status`
        self._mounts = [robot.scan_mount for robot in scenario.robots]
        self._new_map: OccupancyMap | None = None
        self._now = 0.0
        self._at_rest = -math.inf
        self._stopping_time = _stopping_time(scenario)
        if record:
            from bas_ros.bags.recorder import Recorder

            self.fleet = Recorder(self.fleet, record)

    def step(self, now: float, poses: np.ndarray, stamps: np.ndarray) -> np.ndarray:
        """As `FleetController.step`. A fleet controller starts from rest, so each fresh start waits for that."""
        scenario = self.fleet.scenario
        before = self._now
        self._now = now
        if now < before:
            logger.warning("The clock went back by %.2f s: stopping, and starting afresh", before - now)
            self.fleet.reset()
            self._at_rest = now + self._stopping_time
        if now <= 0:
            self.stop_reason = "no time yet on /clock, and use_sim_time is set"
        elif now < self._at_rest:
            self.stop_reason = "taking a new map" if self._new_map else "the clock went back"
        elif self._new_map:
            self.stop_reason = "taking a new map"
            self._change_map()  # it may take seconds, after which these poses are old
        elif scenario.map_topic and scenario.map is None:
            self.stop_reason = self.map_problem
        else:
            self.stop_reason = ""
            if (rolling := stamps < self._at_rest).any():  # a pose from before the stop would be taken for one at rest
                poses = np.where(rolling[:, None], np.nan, poses)
                stamps = np.where(rolling, np.nan, stamps)
            return self.fleet.step(now, poses, stamps)
        return np.zeros((len(scenario.robots), 2))

    def update_status(self) -> None:
        self.status = self.fleet.status()

    @property
    def recording_problem(self) -> str:
        """Why the bag is no longer being written; empty if it is, or if there is none."""
        return "" if isinstance(self.fleet, FleetController) else self.fleet.problem

    def add_scan(self, row: int, scan: Scan, mount: Pose) -> None:
        name = self.status.names[row]
        if mount != self._mounts[row]:
            self._mounts[row] = mount
            self.fleet.set_scan_mount(name, mount)
        self.fleet.add_scan(name, *scan)

    def is_behind(self, now: float) -> bool:
        """Whether `step` is needed although no tick is due: simulated time has not begun, or has gone back."""
        return now <= 0 or now < self._now

    def stop(self, engaged: bool) -> None:
        self.stopped = engaged
        self.fleet.stop(engaged)

    def set_goal(self, row: int, goal: Sequence[float], stamp: int) -> None:
        """Raises GoalRefused."""
        self.fleet.set_goal(self.fleet.scenario.robots[row].name, goal)
        self.responses[row] = GoalResponse(stamp)

    def note_refusal(self, row: int, reason: str, stamp: int) -> None:
        self.responses[row] = GoalResponse(stamp, reason)

    def use_map(self, grid: OccupancyMap) -> None:
        if grid != (self._new_map or self.fleet.scenario.map):
            if self._new_map is None:
                self._at_rest = self._now + self._stopping_time
            self._new_map = grid

    def close(self) -> None:
        if not isinstance(self.fleet, FleetController):
            self.fleet.close()

    def _change_map(self) -> None:
        status = self.fleet.status()
        grid = self._new_map
        self._new_map = None
        try:
            fleet = FleetController(replace(self.fleet.scenario, map=grid), self.fleet.robots)
        except ScenarioError as error:
            self.map_problem = f"the map cannot be used: {error}"
            logger.error("The map cannot be used: %s", error)
            return
        if isinstance(self.fleet, FleetController):
            self.fleet = fleet
        else:
            self.fleet.replace(fleet)
        self.fleet.stop(self.stopped)
        for name in status.names:
            self.fleet.set_goal(name, None)
        for row, (robot, goal) in enumerate(zip(self.fleet.scenario.robots, status.goal, strict=True)):
            waypoints = robot.waypoints[len(robot.waypoints) - status.waypoints_left[row] :]
            try:
                if np.isfinite(goal[0]):
                    self.fleet.set_goal(robot.name, goal[np.isfinite(goal)].tolist(), waypoints)
            except GoalRefused as refusal:
                self.note_refusal(row, f"dropped on the new map: {refusal}", self.responses[row].stamp)


def _stopping_time(scenario: Scenario) -> float:
    """The s from a last command until every base is sure to be standing, even if the zeros that follow are lost."""
    braking = max(max(r.max_speed / r.max_accel, r.max_turn_rate / r.max_turn_accel) for r in scenario.robots)
    return scenario.command_lifetime + (1 + scenario.uncertainty.speed_scale) * braking
