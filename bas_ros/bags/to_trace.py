"""The run in a bag as a `Trace`, for pictures and pages."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from os import PathLike

import numpy as np

from bas_ros.bags.audit.closest_approach import clearances
from bas_ros.bags.infer.guessed_scenario import GUESSES
from bas_ros.bags.samples.resample import Block, Timeline
from bas_ros.bags.samples.source import SampleSource
from bas_ros.bags.samples.types import CommandSample, GoalSample, PoseSample, Sample, StatusSample
from bas_ros.bags.storage.reader import Bag, Progress
from bas_ros.errors import BagError
from bas_ros.sim.trace import Trace
from bas_ros.world.scenario import Scenario

_MOST_POSES = 1_000_000  # samples × bodies in a trace: about 100 MB at the peak
_SAMPLE_RANGE = (500, 20_000)  # what that may come to in samples
_SLACK = 1e-6  # s of rounding


def read_trace(path: str | PathLike[str], scenario: Scenario | None = None, progress: Progress | None = None) -> Trace:
    """Read a bag by `scenario`, else by the one it carries, else by what its topics suggest.

    Samples are 0.05 s apart, or further for a long bag; each keeps the least clearance since the one before.
    """
    with Bag(path, progress) as bag:
        source = SampleSource(bag, scenario)
        if not source.comparable:
            raise BagError(
                f"{bag.path}: its poses share no frame, since each `odom` is a robot's own. "
                "Give a scenario with a pose_origin for each robot; `bas-ros audit` drafts one"
            )
        if source.inferred is not None:
            bag.note(f"There is no scenario, so walls are unknown and every radius is a guess: {GUESSES['radius']} m.")
        tracer = _Tracer(source.scenario)
        for sample in source.samples():
            tracer.add(sample)
        return replace(tracer.finish(bag.notes), guessed=source.inferred is not None)


class _Tracer:
    """Keeps one grid time in `_stride`, and doubles that whenever it holds too many."""

    def __init__(self, scenario: Scenario) -> None:
        count = len(scenario.robots)
        self._scenario = scenario
        self._timeline = Timeline(scenario)
        self._capacity = int(np.clip(_MOST_POSES // len(scenario.bodies), *_SAMPLE_RANGE))
        self._changes: deque[GoalSample | StatusSample] = deque(maxlen=_SAMPLE_RANGE[1])
        self._goals = np.array([robot.goal[:2] if robot.goal else (np.nan, np.nan) for robot in scenario.robots])
        self._status = StatusSample(0.0, np.full(count, np.nan), np.full(count, np.nan))
        self._least = np.full(count, np.nan)  # clearance since the last row
        self._rows: list[list[np.ndarray]] = []  # time, poses, clearance, commands, barrier states, states, goals
        self._stride, self._skipped = 2, 1
        self._unkept: list[np.ndarray] | None = None  # the latest row, if it was skipped

    def add(self, sample: Sample) -> None:
        if isinstance(sample, PoseSample):
            self._timeline.add_pose(sample.row, sample.time, sample.pose)
            if self._timeline.complete():
                for block in self._timeline.blocks():
                    self._add_block(block)
        elif isinstance(sample, CommandSample):
            self._timeline.add_command(sample.row, sample.time, sample.speed, sample.turn_rate)
        else:
            if len(self._changes) == self._changes.maxlen:  # no poses are coming to use them up
                self._apply_changes(self._changes[0].time)
            self._changes.append(sample)

    def finish(self, notes: list[str]) -> Trace:
        for block in self._timeline.blocks(final=True):
            self._add_block(block)
        rows = self._rows + ([self._unkept] if self._unkept else [])
        times, poses, clearance, commands, barrier, states, goals = map(np.array, zip(*rows, strict=True))
        return Trace(
            scenario=self._scenario,
            times=times - self._timeline.start,
            poses=poses,
            clearance=clearance,
            commands=_if_known(commands),
            barrier_states=_if_known(barrier),
            states=None if np.isnan(states).all() else np.nan_to_num(states).astype(int),
            goals=goals,
            notes=tuple(notes),
        )

    def _add_block(self, block: Block) -> None:
        gaps = clearances(block.poses[..., :2], self._scenario).gap
        for k, gap in enumerate(gaps):
            self._apply_changes(block.times[k] + _SLACK)
            self._least = np.fmin(self._least, gap)
            status = [self._status.barrier_states, self._status.states, self._goals]
            row = [block.times[k], block.poses[k].copy(), self._least, block.commands[k].copy(), *status]
            self._skipped += 1
            self._unkept = row
            if self._skipped >= self._stride:
                self._rows.append(row)
                self._least, self._skipped, self._unkept = np.full(len(gap), np.nan), 0, None
                if len(self._rows) > self._capacity and len(self._rows) % 2:
                    self._thin()

    def _apply_changes(self, until: float) -> None:
        while self._changes and self._changes[0].time <= until:
            change = self._changes.popleft()
            if isinstance(change, StatusSample):
                self._status = change
            else:
                self._goals = self._goals.copy()  # earlier rows share the old array
                self._goals[change.row] = change.goal[:2] if change.goal else np.nan

    def _thin(self) -> None:
        for dropped, kept in zip(self._rows[1::2], self._rows[2::2], strict=True):
            kept[2] = np.fmin(dropped[2], kept[2])
        self._rows = self._rows[::2]
        self._stride *= 2


def _if_known(values: np.ndarray) -> np.ndarray | None:
    return None if np.isnan(values).all() else values
