"""Replay from ordinary topics, which do not say when a tick ran or which poses it saw.

A few milliseconds can decide who gives way, and all later commands with it, so no fixed tolerance is both fair and
tight. Several controllers therefore replay the bag, each with other timing. How far they spread is how much timing
can explain; once they part for good, the bag cannot tell a changed controller from chance.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bas_ros.bags.replay.baseline import Baseline
from bas_ros.bags.replay.jittered import Input, JitteredReplays
from bas_ros.bags.replay.result import Difference, Replay
from bas_ros.bags.samples.clock_alignment import Clocks
from bas_ros.bags.samples.from_topics import commanded_robots, topic_samples
from bas_ros.bags.samples.source import read_aligned
from bas_ros.bags.samples.types import CommandSample, Sample
from bas_ros.bags.storage.messages import NANO
from bas_ros.bags.storage.reader import Bag
from bas_ros.errors import BagError
from bas_ros.fleet.controller import FleetController
from bas_ros.world.scenario import Scenario

TOLERANCE = 0.02  # share of a robot's limit by which a command may be off, beyond what timing explains
GRACE = 1.0  # s for which it may be further off, as when a decision falls a few ticks later
STRAY_SHARE = 0.03  # of the commands to move that may be further off, all told; timing alone gives about half this

_FEWEST_STRAYS = 10  # so that a short bag does not fail on a handful
_PARTED = 0.5  # share of a limit; replays that stay this far apart for `GRACE` have decided differently


@dataclass(frozen=True)
class LiveCommand:
    """A command from a live controller node."""

    time: int  # ns on the bag's clock
    robot: str
    speed: float
    turn_rate: float


def replay_approximately(
    bag: Bag, scenario: Scenario, baseline: Baseline, live: Sequence[LiveCommand] | None = None
) -> Replay:
    """Compare the recorded commands with the replays', or with `live` ones under the same allowance for timing."""
    robots = commanded_robots(bag, scenario)

    def new_reader(_: Clocks) -> _TickReader:
        baseline.discard()
        return _TickReader(JitteredReplays(baseline.record(FleetController(scenario, robots))), scenario, live)

    result = read_aligned(Clocks(bag, scenario), partial(topic_samples, bag, scenario), new_reader).finish()
    if result.ticks <= 2 * GRACE * scenario.rate and result.first is None:
        raise BagError(f"{bag.path}: too few commands can be judged; ordinary topics must hold over {2 * GRACE:g} s")
    return result


class _TickReader:
    """Groups the recorded commands into ticks, and replays each."""

    def __init__(self, replays: JitteredReplays, scenario: Scenario, live: Sequence[LiveCommand] | None) -> None:
        self._replays = replays
        self._comparator = _Comparator(scenario, live)
        self._half_period = 0.5 / scenario.rate
        self._recorded = np.full((len(scenario.robots), 2), np.nan)
        self._tick = -math.inf  # when its first command was recorded

    def add(self, sample: Sample) -> None:
        if isinstance(sample, Input):
            self._replays.hear(sample)
        elif isinstance(sample, CommandSample):
            if sample.time - self._tick > self._half_period:
                self._replay_tick()
                self._tick = sample.time
                self._recorded[:] = np.nan
            self._recorded[sample.row] = sample.speed, sample.turn_rate

    def finish(self) -> Replay:
        self._replay_tick()
        return self._comparator.finish()

    def _replay_tick(self) -> None:
        if math.isfinite(self._tick):
            replayed = self._replays.step(self._tick)
            if self._comparator.compare(self._tick, self._recorded, replayed):
                self._replays.reset()


class _Comparator:
    def __init__(self, scenario: Scenario, live: Sequence[LiveCommand] | None) -> None:
        self._result = Replay(f"to within {TOLERANCE:.0%} of each limit beyond what timing explains")
        self._scenario = scenario
        self._rows = {robot.name: row for row, robot in enumerate(scenario.robots)}
        self._limits = np.array([(robot.max_speed, robot.max_turn_rate) for robot in scenario.robots])
        self._live = None if live is None else deque(live)
        self._latest = np.zeros_like(self._limits)  # of the live commands
        self._spells: dict[int, Difference] = {}  # how each robot's present spell of differences began
        self._together_at = np.zeros(len(self._limits))  # when the replays last agreed on each robot
        self._start = math.nan
        self._moved_at = 0.0
        self._parted_at: float | None = None  # the first time
        self._parted = False
        self._skipped = 0
        self._moving = self._strays = 0  # commands
        self._first_stray: Difference | None = None

    def compare(self, tick: float, recorded: np.ndarray, replays: np.ndarray) -> bool:
        """Judge one tick; `recorded` is NaN where it has no command. True if the replays should start afresh."""
        if math.isnan(self._start):
            self._start = tick
        time = tick - self._start
        low = replays.min(axis=0)
        high = replays.max(axis=0)
        if np.nan_to_num(recorded).any():
            self._moved_at = time
        self._together_at[(high - low <= _PARTED * self._limits).all(axis=1)] = time
        if not self._parted and time - self._together_at.min() >= GRACE:
            self._parted = True
            self._parted_at = self._parted_at or time
        if self._live is None:
            replayed = replays[0] if self._parted else np.clip(recorded, low, high)
            explained = high - low
        else:
            replayed = self._live_at(tick)
            explained = 2 * (high - low)
        sizes = np.nan_to_num(abs(recorded - replayed))
        allowed = TOLERANCE * self._limits
        off = abs(recorded) > self._limits + allowed  # which no timing explains
        if self._parted and (sizes > allowed).any():
            self._skipped += 1
        else:
            self._result.ticks += 1
            self._result.largest = max(self._result.largest, float(sizes.max()))
            off |= sizes > explained + allowed
        if time > GRACE:  # a recording may begin after the controller did
            self._tally(time, off[:, 0] | off[:, 1], recorded, replayed)
        afresh = self._parted and time - self._moved_at > GRACE  # the fleet is at rest, so its past no longer matters
        if afresh:
            self._parted = False
            self._together_at[:] = time
        return afresh

    def finish(self) -> Replay:
        # Replays that go on to part have been straying for some time before.
        if self._parted_at is None and self._strays >= max(_FEWEST_STRAYS, STRAY_SHARE * self._moving):
            self._result.first = self._result.first or self._first_stray
        if self._skipped:
            self._result.notes.append(
                f"{self._skipped} more ticks could not be judged: from {self._parted_at:.1f} s, what the robots do "
                "hangs on timing that ordinary topics do not keep. Bags recorded by bas_ros replay exactly."
            )
        return self._result

    def _live_at(self, tick: float) -> np.ndarray:
        while self._live and self._live[0].time / NANO < tick + 0.5 / self._scenario.rate:
            heard = self._live.popleft()
            self._latest[self._rows[heard.robot]] = heard.speed, heard.turn_rate
        return self._latest

    def _tally(self, time: float, off: np.ndarray, recorded: np.ndarray, replayed: np.ndarray) -> None:
        for row in np.flatnonzero(~np.isnan(recorded[:, 0])).tolist():
            self._moving += bool(off[row] or recorded[row].any())
            if not off[row]:
                self._spells.pop(row, None)
                continue
            now = Difference.of(time, self._scenario.robots[row].name, recorded[row], replayed[row])
            self._strays += 1
            self._first_stray = self._first_stray or now
            spell = self._spells.setdefault(row, now)
            if self._result.first is None and time - spell.time > GRACE:
                self._result.first = spell
