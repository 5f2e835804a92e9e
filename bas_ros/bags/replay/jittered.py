"""Several controllers on the same inputs, each with another guess at the timing that a recorder blurred."""

from __future__ import annotations

from collections import deque
from contextlib import suppress

import numpy as np

from bas_ros.bags.recorder import Recorder
from bas_ros.bags.samples.types import GoalSample, PoseSample, VelocitySample, WallsSample
from bas_ros.errors import InputError
from bas_ros.fleet.controller import FleetController

_REPLICAS = 8
_LATENCY = 0.01  # s by which a recorder may hear a message later than the controller heard or sent it
_MISORDERED = 0.6  # the greatest chance that an input recorded that near a tick really fell on its other side
_BACKLOG = 100_000  # inputs held at most, in a stretch of the bag with no commands

Input = PoseSample | GoalSample | VelocitySample | WallsSample


class JitteredReplays:
    """The first replica takes the bag's times as they stand, and each later one doubts them more."""

    def __init__(self, first: FleetController | Recorder) -> None:
        scenario = first.scenario
        others = (FleetController(scenario, first.robots) for _ in range(_REPLICAS - 1))
        self._replicas = [_Replica(fleet, k / _REPLICAS) for k, fleet in enumerate([first, *others])]
        self._latency = min(_LATENCY, 0.25 / scenario.rate)
        self._random = np.random.default_rng(0)

    def hear(self, sample: Input) -> None:
        """Inputs may run ahead of the ticks."""
        for replica in self._replicas:
            replica.pending.append(sample)
            if len(replica.pending) > _BACKLOG:
                replica.take(replica.pending.popleft())

    def step(self, time: float) -> np.ndarray:
        """(replicas, N, 2) commands for the tick whose first command was recorded at `time`."""
        return np.array([replica.step(time, self._latency, self._random) for replica in self._replicas])

    def reset(self) -> None:
        for replica in self._replicas:
            replica.fleet.reset()


class _Replica:
    def __init__(self, fleet: FleetController | Recorder, jitter: float) -> None:
        count = len(fleet.scenario.bodies)
        self.fleet = fleet
        self.pending: deque[Input] = deque()
        self._jitter = jitter
        self._poses = np.full((count, 3), np.nan)
        self._stamps = np.full(count, np.nan)

    def take(self, sample: Input) -> None:
        if isinstance(sample, PoseSample):
            stamp = min(sample.time, _heard_at(sample))
            if not (sample.frozen or stamp <= self._stamps[sample.row]):
                self._poses[sample.row] = sample.pose
                self._stamps[sample.row] = stamp
            return
        robots = self.fleet.scenario.robots
        with suppress(InputError):  # as the node refused it
            if isinstance(sample, GoalSample):
                self.fleet.set_goal(robots[sample.row].name, sample.goal)
            elif isinstance(sample, VelocitySample):
                self.fleet.set_velocity(robots[sample.row].name, sample.speed, sample.turn_rate)
            elif sample.scenario.map:
                self.fleet.set_map(sample.scenario.map)

    def step(self, time: float, latency: float, random: np.random.Generator) -> np.ndarray:
        later = []
        while self.pending and (lead := time - _heard_at(self.pending[0])) >= -latency:
            sample = self.pending.popleft()
            misordered = lead < latency and random.random() < self._jitter * _MISORDERED
            unborn = lead < 0 and isinstance(sample, PoseSample) and sample.time > time
            if (lead >= 0) != misordered and not unborn:
                self.take(sample)
            else:
                later.append(sample)
        self.pending.extendleft(reversed(later))
        now = np.fmax.reduce(self._stamps, initial=time - self._jitter * random.uniform(0, latency))
        return self.fleet.step(float(now), self._poses, self._stamps)


def _heard_at(sample: Input) -> float:
    return sample.time + sample.delay if isinstance(sample, PoseSample) else sample.time
