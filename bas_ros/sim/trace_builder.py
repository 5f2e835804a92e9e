"""Keeping a run of any length in bounded memory, without losing its closest call."""

from __future__ import annotations

import numpy as np

from bas_ros.fleet.status import STATES, FleetStatus
from bas_ros.sim.trace import Trace
from bas_ros.world.scenario import Scenario

BUDGET = 2_000_000  # samples × bodies, about 130 MB; past it every other sample is dropped
FEWEST_SAMPLES = 200  # kept however large the fleet, so that paths stay curves

_CODES = {state: code for code, state in enumerate(STATES)}


class TraceBuilder:
    """Collects ticks. The first and last are always kept, and a dropped tick's clearance passes to the next."""

    def __init__(self, scenario: Scenario, budget: int = BUDGET) -> None:
        self._scenario = scenario
        self._capacity = max(FEWEST_SAMPLES, budget // len(scenario.bodies)) // 2 * 2
        self._stride = 1
        self._ticks = 0
        self._clearances: list[np.ndarray] = []
        self._samples: list[tuple] = []

    def add(
        self, now: float, poses: np.ndarray, clearance: np.ndarray, commands: np.ndarray, status: FleetStatus
    ) -> None:
        if self._ticks and (self._ticks - 1) % self._stride:
            self._samples.pop()
            clearance = np.minimum(clearance, self._clearances.pop())
        states = np.array([_CODES[state] for state in status.state], np.int8)
        self._samples.append((now, poses.copy(), commands.copy(), status.barrier_state.copy(), states))
        self._clearances.append(clearance)
        if len(self._samples) > self._capacity and self._ticks % self._stride == 0:
            self._halve()
        self._ticks += 1

    def build(self, notes: tuple[str, ...]) -> Trace:
        times, poses, commands, barrier_states, states = map(np.array, zip(*self._samples, strict=True))
        clearance = np.array(self._clearances)
        return Trace(self._scenario, times, poses, clearance, commands, barrier_states, states, notes=notes)

    def _halve(self) -> None:
        first, *rest = self._clearances
        self._clearances = [first, *map(np.minimum, rest[::2], rest[1::2])]
        self._samples = self._samples[::2]
        self._stride *= 2
