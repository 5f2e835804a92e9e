"""Samples from the call log of one of our own bags."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from bas_ros.bags.format import call_log
from bas_ros.bags.format.call_log import Start, Tick
from bas_ros.bags.format.calls import Call
from bas_ros.bags.samples.clock_alignment import Clocks
from bas_ros.bags.samples.types import CommandSample, GoalSample, PoseSample, Sample, StatusSample
from bas_ros.bags.storage.reader import Bag
from bas_ros.world.scenario import Scenario


def recorded_scenario(bag: Bag) -> Scenario:
    """The scenario in one of our own bags: with its first map, if that came from a topic once the run was on."""
    with closing(call_log.entries(bag)) as entries:
        for entry in entries:
            if isinstance(entry, Start):
                scenario = entry.scenario
                if scenario.map is not None or scenario.map_topic is None:
                    break
    return scenario


def call_log_samples(bag: Bag, scenario: Scenario) -> Iterator[Sample]:
    """Bodies are matched by name, so that another scenario may judge the run by other sizes or walls."""
    names = [body.name for body in scenario.bodies]
    rows, count = {name: row for row, name in enumerate(names)}, len(scenario.robots)
    clocks, stamps = Clocks(bag, names), [math.nan] * len(names)
    goals: dict[str, tuple[float, ...] | None] = {}  # to be given the time of the next tick
    for entry in call_log.entries(bag):
        if isinstance(entry, Start):
            recorded = entry.scenario
            bodies = [(rows[body.name], k) for k, body in enumerate(recorded.bodies) if body.name in rows]
            driven = [(row, k) for row, k in bodies if row < count and names[row] in entry.robots]
            ours, theirs = np.array(driven, dtype=int).reshape(-1, 2).T
            goals = {robot.name: robot.goal for robot in recorded.robots}
        elif isinstance(entry, Call):
            goals |= entry.goals()
        elif isinstance(entry, Tick) and math.isfinite(entry.now):
            clocks.advance(entry.now)
            yield from (
                GoalSample(rows[name], clocks.now, to) for name, to in goals.items() if rows.get(name, count) < count
            )
            goals = {}
            usable = np.isfinite(entry.poses).all(axis=1) & np.isfinite(entry.stamps)
            poses, seen, commands = entry.poses.tolist(), entry.stamps.tolist(), entry.commands.tolist()
            for row, k in bodies:
                if usable[k] and seen[k] != stamps[row]:
                    stamps[row] = seen[k]
                    if (time := clocks.measured_at(row, seen[k])) is not None:
                        yield PoseSample(row, time, clocks.now - time, tuple(poses[k]))
            yield from (CommandSample(row, clocks.now, *commands[k]) for row, k in driven)
            status = np.full((2, count), np.nan)
            status[:, ours] = entry.barrier_states[theirs], entry.states[theirs]
            yield StatusSample(clocks.now, status[0], status[1])
