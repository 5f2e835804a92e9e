"""Find every stream of poses in a bag about which nothing is known."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bas_ros.bags.infer import name_heuristics
from bas_ros.bags.storage import messages
from bas_ros.bags.storage.reader import Bag
from bas_ros.world.localization.frames import InvalidPose, flatten, frame_name
from bas_ros.world.localization.messages import reading_of
from bas_ros.world.localization.tf_tree import TransformTree

_BASE_FRAMES = ("base_link", "base_footprint")  # by convention, with or without a prefix


@dataclass(frozen=True)
class Stream:
    """The poses of one body from one source."""

    topic: str
    kind: str
    frame: str  # that they are given in; for TF, the root of the tree
    child: str  # for TF, the body's own frame
    count: int
    travel: float  # m: the diagonal of the box that holds them all

    @property
    def path(self) -> str:
        """A name that is this stream's alone."""
        return f"{self.topic}/{self.child}" if self.child else self.topic


class _Tally:
    def __init__(self) -> None:
        self.count = 0
        self._box = (math.inf, math.inf, -math.inf, -math.inf)

    def add(self, x: float, y: float) -> None:
        x0, y0, x1, y1 = self._box
        self._box = (min(x0, x), min(y0, y), max(x1, x), max(y1, y))
        self.count += 1

    @property
    def travel(self) -> float:
        return math.dist(self._box[:2], self._box[2:])


def find_streams(bag: Bag) -> list[Stream]:
    """One pass. Goals and the like are not streams of poses."""
    topics = [
        t
        for t in bag.topics
        if t.kind in (*messages.POSE_TYPES, messages.TF) and not name_heuristics.is_goal_topic(t.name)
    ]
    poses: dict[tuple[str, str, str], _Tally] = defaultdict(_Tally)
    forests: dict[str, _Forest] = defaultdict(_Forest)
    problems: dict[str, InvalidPose] = {}
    for topic, _, message in bag.messages(topics):
        if topic.kind == messages.TF:
            forests[topic.name.removesuffix("_static")].add(message, static=topic.name.endswith("_static"))
            continue
        reading = reading_of(message)
        try:
            x, y, _ = flatten(reading.spatial)
        except InvalidPose as problem:
            problems[topic.name] = problem
        else:
            poses[topic.name, topic.kind, reading.frame].add(x, y)
    for name in sorted(problems.keys() - {name for name, _, _ in poses}):
        bag.note(f"{name} cannot be used: {problems[name]}.")
    streams = [Stream(*key, "", tally.count, tally.travel) for key, tally in poses.items()]
    streams += [stream for name, forest in forests.items() for stream in forest.streams(name)]
    return sorted(streams, key=lambda stream: stream.path)


class _Forest:
    """Which frames one TF topic has, and which of them move."""

    def __init__(self) -> None:
        self._tree = TransformTree()
        self._frames: set[str] = set()
        self._moving: dict[str, _Tally] = defaultdict(_Tally)

    def add(self, message: Any, static: bool) -> None:
        self._tree.add(message, static)
        for link in message.transforms:
            self._frames.add(child := frame_name(link.child_frame_id))
            if not static:
                self._moving[child].add(link.transform.translation.x, link.transform.translation.y)

    def streams(self, topic: str) -> Iterator[Stream]:
        """A body is a base frame, or else what a tracker hangs straight from a shared root."""
        bases = [frame for suffix in _BASE_FRAMES for frame in sorted(self._frames) if frame.endswith(suffix)]
        carriers = {frame for base in bases for frame in self._line(base)}
        loose = [
            frame
            for frame in self._moving.keys() - carriers
            if len(pair := self._line(frame)) == 2
            and all(map(name_heuristics.is_shared, pair))
            and not name_heuristics.is_goal_topic(frame)
        ]
        taken = set()  # the moving links that already have their body
        for frame in (*bases, *loose):
            *line, root = self._line(frame)
            mover = next((each for each in line if each in self._moving), None)
            if mover is not None and mover not in taken:
                taken.add(mover)
                yield Stream(topic, messages.TF, root, frame, self._moving[mover].count, self._moving[mover].travel)

    def _line(self, frame: str) -> tuple[str, ...]:
        """From a frame up to its root."""
        chain = self._tree.look_up(self._tree.root(frame), frame)
        return chain.frames if chain else (frame,)
