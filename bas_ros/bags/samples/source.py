"""The run in a bag, as samples: from our own journal if there is one, else from ordinary topics."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from bas_ros.bags.audit.draft_scenario import guessed_scenario
from bas_ros.bags.format import call_log
from bas_ros.bags.format.call_log import SetGoal, Start, Tick
from bas_ros.bags.infer.bodies import InferredFleet, cast
from bas_ros.bags.infer.pose_streams import Stream, survey
from bas_ros.bags.samples.clock_alignment import Clocks
from bas_ros.bags.samples.from_topics import plain_samples, with_map
from bas_ros.bags.samples.types import CommandSample, GoalSample, PoseSample, Sample, StatusSample
from bas_ros.bags.storage.reader import Bag
from bas_ros.errors import BagError
from bas_ros.world.scenario import Scenario

_LISTED_TOPICS = 10


class Run:
    """Raises BagError for a bag with no poses."""

    def __init__(self, bag: Bag, scenario: Scenario | None) -> None:
        """Without `scenario` it takes the bag's own, or failing that guesses one."""
        self.streams: list[Stream] = []  # these two only if the scenario is a guess
        self.cast: InferredFleet | None = None
        self._bag = bag
        if scenario is None and call_log.has_call_log(bag):
            scenario = recorded_scenario(bag)
        elif scenario is None:
            self.streams = survey(bag)
            if not self.streams:
                raise BagError(_no_poses(bag))
            self.cast = cast(self.streams, bag.topics)
            scenario = guessed_scenario(self.cast, bag.path.resolve().name)
        self.scenario = with_map(bag, scenario)

    @property
    def comparable(self) -> bool:
        """Whether the poses share a frame."""
        return self.cast is None or self.cast.frame is not None

    def samples(self) -> Iterator[Sample]:
        """One pass, in the order of recording."""
        read = _journal_samples if call_log.has_call_log(self._bag) else plain_samples
        placed = False
        for sample in read(self._bag, self.scenario):
            placed = placed or (isinstance(sample, PoseSample) and sample.row < len(self.scenario.robots))
            yield sample
        if not placed:
            problem = f"{self._bag.path} has no poses of the scenario's robots in the frame {self.scenario.frame}."
            raise BagError("\n".join([problem, *self._bag.notes[:_LISTED_TOPICS]]))


def recorded_scenario(bag: Bag) -> Scenario:
    """The scenario in one of our own bags: with its first map, if that came from a topic once the run was on."""
    with closing(call_log.entries(bag)) as entries:
        for entry in entries:
            if isinstance(entry, Start):
                scenario = entry.scenario
                if scenario.map is not None or scenario.map_topic is None:
                    break
    return scenario


def _no_poses(bag: Bag) -> str:
    names = [topic.name for topic in bag.topics]
    held = ", ".join(names[:_LISTED_TOPICS]) + (", ..." if len(names) > _LISTED_TOPICS else "")
    problem = f"{bag.path} has no poses: no Odometry, PoseStamped, PoseWithCovarianceStamped or TF of any body."
    return " ".join([problem, f"Its topics are {held}." if names else "It is empty.", *bag.notes])


def _journal_samples(bag: Bag, scenario: Scenario) -> Iterator[Sample]:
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
        elif isinstance(entry, SetGoal) and not entry.refused:
            goals[entry.robot] = entry.goal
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
