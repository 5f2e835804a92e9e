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
from bas_ros.sim.trace_builder import TraceBuilder, TraceSample
from bas_ros.world.scenario import Scenario

_MOST_POSES = 1_000_000  # samples × bodies in a trace: about 100 MB at the peak
_MOST_CHANGES = 20_000  # goals and states held while they wait for poses
_STRIDE = 2  # steps of the timeline in one sample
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
    """Joins the poses on the timeline to the goals and states in force at each time."""

    def __init__(self, scenario: Scenario) -> None:
        count = len(scenario.robots)
        self._scenario = scenario
        self._timeline = Timeline(scenario)
        self._builder = TraceBuilder(scenario, _MOST_POSES)
        self._changes: deque[GoalSample | StatusSample] = deque(maxlen=_MOST_CHANGES)
        self._goals = np.array([robot.goal[:2] if robot.goal else (np.nan, np.nan) for robot in scenario.robots])
        self._status = StatusSample(0.0, np.full(count, np.nan), np.full(count, np.nan))
        self._steps = 0
        self._skipped: TraceSample | None = None  # the latest step, if it fell between two samples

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
        if self._skipped:
            self._builder.add_sample(self._skipped)
        return self._builder.build(tuple(notes))

    def _add_block(self, block: Block) -> None:
        for k, gap in enumerate(clearances(block.poses[..., :2], self._scenario).gap):
            self._apply_changes(block.times[k] + _SLACK)
            states = _if_known(self._status.states)
            sample = TraceSample(
                time=block.times[k] - self._timeline.start,
                poses=block.poses[k].copy(),
                clearance=np.fmin(self._skipped.clearance, gap) if self._skipped else gap.copy(),
                commands=_if_known(block.commands[k].copy()),
                barrier_states=_if_known(self._status.barrier_states),
                states=None if states is None else np.nan_to_num(states).astype(np.int8),
                goals=self._goals,
            )
            self._skipped = sample if self._steps % _STRIDE else None
            if not self._skipped:
                self._builder.add_sample(sample)
            self._steps += 1

    def _apply_changes(self, until: float) -> None:
        while self._changes and self._changes[0].time <= until:
            change = self._changes.popleft()
            if isinstance(change, StatusSample):
                self._status = change
            else:
                self._goals = self._goals.copy()  # earlier rows share the old array
                self._goals[change.row] = change.goal[:2] if change.goal else np.nan


def _if_known(values: np.ndarray) -> np.ndarray | None:
    return None if np.isnan(values).all() else values
