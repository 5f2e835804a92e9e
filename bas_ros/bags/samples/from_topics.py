"""Samples from the ordinary topics that a scenario names, as in a bag from `ros2 bag record`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from bas_ros.bags.samples.clock_alignment import Clocks
from bas_ros.bags.samples.types import CommandSample, GoalSample, PoseSample, Sample
from bas_ros.bags.storage import messages
from bas_ros.bags.storage.messages import CLOCK_TOPIC, NANO
from bas_ros.bags.storage.reader import Bag
from bas_ros.bags.storage.storage_file import Topic
from bas_ros.errors import BagError, GoalRefused, ScenarioError
from bas_ros.world.localization.frames import Reading, goal_of, seconds_of
from bas_ros.world.localization.messages import map_of, reading_of
from bas_ros.world.localization.pose_pipeline import PosePipeline
from bas_ros.world.localization.pose_transformer import GLOBAL_TF
from bas_ros.world.localization.tf_tree import TransformTree
from bas_ros.world.scenario import Scenario

_DISORDER = 1.0  # s by which a recorder's own times may run backwards without its clock having been reset


def commanded_robots(bag: Bag, scenario: Scenario) -> list[str]:
    """The robots whose commands are in the bag. Raises BagError if there are none."""
    held = {topic.name for topic in bag.topics if topic.kind in messages.TWIST_TYPES}
    names = [robot.name for robot in scenario.robots if robot.topic(robot.command_topic) in held]
    if not names:
        first = scenario.robots[0]
        raise BagError(f"{bag.path} holds no commands to compare, such as on {first.topic(first.command_topic)}")
    return names


def with_map(bag: Bag, scenario: Scenario) -> Scenario:
    """The scenario with the first map on its `map_topic`, if it is waiting for one."""
    if scenario.full_map_topic is None or scenario.map is not None:
        return scenario
    for _, _, grid in bag.messages([Topic(scenario.full_map_topic, messages.GRID)]):
        with suppress(ScenarioError):
            return replace(scenario, map=map_of(grid, scenario.frame))
    bag.note(f"The bag has no map on {scenario.map_topic}, so the map's walls are left out.")
    return scenario


def topic_samples(bag: Bag, scenario: Scenario) -> Iterator[Sample]:
    """One pass. Poses that cannot be placed in the shared frame are left out, with a note on why."""
    clocks = Clocks(bag, [body.name for body in scenario.bodies])
    listener = _Listener(bag, scenario, clocks)
    simulated = bag.counts[CLOCK_TOPIC] > 0
    if simulated:
        clocks.advance(next((seconds_of(message.clock) for _, _, message in bag.messages([CLOCK_TOPIC])), 0.0))
    for topic, time, message in bag.messages([*listener.handlers, CLOCK_TOPIC]):
        if topic == CLOCK_TOPIC or not simulated:
            restarted = clocks.advance(seconds_of(message.clock) if simulated else time / NANO, _DISORDER)
            if restarted:
                listener.restart()
        for handler in listener.handlers[topic]:
            handler(message)
        yield from listener.samples
        listener.samples.clear()
    listener.note_unplaced()


class _Listener:
    """Does with each message what the controller node would, and adds what comes of it to `samples`."""

    def __init__(self, bag: Bag, scenario: Scenario, clocks: Clocks) -> None:
        self.samples: list[Sample] = []
        self.handlers: dict[Topic, list[Callable[[Any], None]]] = defaultdict(list)
        self._bag, self._scenario, self._bodies, self._clocks = bag, scenario, scenario.bodies, clocks
        self._trees: dict[str, TransformTree] = defaultdict(TransformTree)
        self._placed: set[int] = set()
        self._problems = {row: f"it has no poses on {b.topic(b.pose_topic)}" for row, b in enumerate(self._bodies)}
        self._bodies_below: dict[tuple[str, str], set[int]] = defaultdict(
            set
        )  # the bodies that a link of a tree carries
        self._seeking: dict[str, set[int]] = defaultdict(set)  # the bodies that a tree has yet to place
        self._pipelines = [PosePipeline(body, scenario, self._trees.__getitem__) for body in self._bodies]
        tf_topics = set()
        for row, body in enumerate(self._bodies):
            if body.pose_type == "tf":
                self._seeking[body.topic(body.pose_topic)].add(row)
            else:
                self._listen(body.topic(body.pose_topic), messages.POSE_TYPES, partial(self._on_pose, row))
            if body.correction_topic:
                self._listen(body.topic(body.correction_topic), messages.POSE_TYPES, partial(self._on_correction, row))
            elif body.pose_origin is None:
                tf_topics |= {body.topic("tf"), GLOBAL_TF}
        for name in tf_topics | self._seeking.keys():
            self._listen(name, (messages.TF,), partial(self._on_tf, name))
            self._listen(f"{name}_static", (messages.TF,), partial(self._trees[name].add, static=True))
        for row, robot in enumerate(scenario.robots):
            self._listen(robot.topic(robot.command_topic), messages.TWIST_TYPES, partial(self._on_command, row))
            self._listen(robot.topic("goal_pose"), (messages.POSE,), partial(self._on_goal, row))

    def restart(self) -> None:
        for pipeline in self._pipelines:
            pipeline.clock_stepped()
        for tree in self._trees.values():
            tree.forget()

    def note_unplaced(self) -> None:
        for row, problem in self._problems.items():
            extent = "not always" if row in self._placed else "not"
            self._bag.note(f"{self._bodies[row].name} was {extent} measured: {problem}.")

    def _listen(self, name: str, kinds: tuple[str, ...], handler: Callable[[Any], None]) -> None:
        for kind in kinds:
            if self._bag.counts[Topic(name, kind)]:
                self.handlers[Topic(name, kind)].append(handler)

    def _on_pose(self, row: int, message: Any) -> None:
        self._place(row, reading_of(message))

    def _on_correction(self, row: int, message: Any) -> None:
        self._pipelines[row].correct(reading_of(message))

    def _on_tf(self, name: str, message: Any) -> None:
        tree, seeking = self._trees[name], self._seeking[name]
        tree.add(message)
        below = (self._bodies_below[name, link.child_frame_id.lstrip("/")] for link in message.transforms)
        for row in sorted(seeking.union(*below)):
            self._place(row, self._pipelines[row].read_tf())
            if row in seeking and row in self._placed:
                seeking.remove(row)
                base = self._bodies[row].base_frame
                chain = tree.look_up(tree.root(base), base)
                for frame in chain.frames if chain else ():
                    self._bodies_below[name, frame].add(row)

    def _place(self, row: int, reading: Reading | None) -> None:
        placed = self._pipelines[row].update(reading, now=None)
        if placed is None:
            self._problems[row] = self._pipelines[row].problem
            return
        if row not in self._placed:  # trouble before the first pose is only the start-up
            self._placed.add(row)
            self._problems.pop(row)
        if (time := self._clocks.measured_at(row, placed.stamp or None)) is not None:
            self.samples.append(PoseSample(row, time, self._clocks.now - time, placed.pose))

    def _on_command(self, row: int, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self.samples.append(CommandSample(row, self._clocks.now, twist.linear.x, twist.angular.z))

    def _on_goal(self, row: int, message: Any) -> None:
        with suppress(GoalRefused):
            self.samples.append(GoalSample(row, self._clocks.now, goal_of(message, self._scenario.frame)))
