"""One run of any controller on the simulated plant, and its figures."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

import numpy as np

import bas_ros
from bas_ros.fleet.status import FleetStatus
from bas_ros.sim.metrics import goals_of, on_goal
from bas_ros.sim.plant import Plant
from bas_ros.world.scenario import Scenario
from benchmarks.peers import BarrierQp, Orca, Peer
from benchmarks.routes import Routes

OURS, ORCA, QP = CONTROLLERS = ("bas_ros", "ORCA", "Barrier QP")
AT_REST = 0.05  # m/s
NEAR = 0.5  # m of clearance within which a neighbour or wall counts as near
DEADLOCK_TIME, DEADLOCK_DISTANCE = 30.0, 0.1  # no robot gets this many m from where it was for this many s


@dataclass
class Result:
    outcome: str = "stuck"  # or arrived, or contact
    seconds: float = 0.0  # simulated
    gap: float = math.inf  # m: the least clearance
    turning: float = 0.0  # rad/s: the changes of turn rate, summed over time and averaged over robots
    ticks: list[float] = field(default_factory=list)  # s spent in each `step`
    moving: int = 0  # robot-ticks under way. This and the next three are counted for our controller only
    guarded: int = 0  # of those, with a command that the guard altered
    near: int = 0  # of those under way, with something near
    third_order: int = 0  # of those with something near, on the third-order law

    @property
    def wobble(self) -> float:
        """Mean absolute angular acceleration, rad/s²."""
        return self.turning / self.seconds

    def count(self, status: FleetStatus) -> None:
        moving = np.array([state in ("moving", "giving way") for state in status.state])
        near = moving & (status.clearance < NEAR)
        self.moving += int(moving.sum())
        self.guarded += int(status.guarded[moving].sum())
        self.near += int(near.sum())
        self.third_order += int((status.order[near] == 3).sum())


def build(name: str, scenario: Scenario, routes: Routes) -> bas_ros.FleetController | Peer:
    if name == OURS:
        return bas_ros.FleetController(scenario)  # loaded only now, so that a peer's process holds no Numba
    return {ORCA: Orca, QP: BarrierQp}[name](scenario, routes)


def run(
    controller: bas_ros.FleetController | Peer, scenario: Scenario, seconds: float, *, timing: bool = False
) -> Result:
    """Until all rest on their goals, contact, deadlock or `seconds`. A run for `timing` goes on through contact."""
    plant, result, goals = Plant(scenario), Result(), goals_of(scenario)
    moved_at, moved_to = 0.0, plant.poses[:, :2]
    while plant.now < min(seconds, moved_at + DEADLOCK_TIME) and (timing or result.gap > 0):
        poses, stamps = plant.observe()
        began = time.perf_counter()
        commands = controller.step(plant.now, poses, stamps)
        result.ticks.append(time.perf_counter() - began)
        if not (timing or isinstance(controller, Peer)):
            result.count(controller.status())

        turn_rates = plant.twists[:, 1].copy()
        plant.command(commands)
        plant.advance(1 / scenario.rate)
        result.turning += float(np.abs(plant.twists[:, 1] - turn_rates).mean())
        result.gap = min(result.gap, float(plant.clearance().min()))
        if np.linalg.norm(plant.poses[:, :2] - moved_to, axis=1).max() > DEADLOCK_DISTANCE:
            moved_at, moved_to = plant.now, plant.poses[:, :2]
        if on_goal(scenario, plant.poses, goals).all() and np.abs(plant.twists[:, 0]).max() < AT_REST:
            result.outcome = "arrived"
            break
    result.seconds = plant.now
    if result.gap <= 0:
        result.outcome = "contact"
    return result
