"""Every body's latest believable pose in the shared frame, as the arrays that `FleetController.step` takes."""

from __future__ import annotations

import numpy as np
from rclpy.node import Node

from bas_ros.nodes.inputs.pose_sources import TfTrees, TopicSource, source_for
from bas_ros.nodes.ros.graph import RoundRobin
from bas_ros.nodes.ros.spin import seconds_now, uses_sim_time
from bas_ros.nodes.ros.type_detection import CORRECTION_TYPES
from bas_ros.world.localization.frames import InvalidPose, Reading
from bas_ros.world.localization.pose_filter import LARGEST_LEAD, RepeatFilter, StampFilter, too_old
from bas_ros.world.localization.pose_transformer import PoseTransformer
from bas_ros.world.scenario import Body, Pose, Scenario

SIM_TIME_LEAD = 1.0  # s; in simulation there is one clock, and a stamp leads it only by overtaking `/clock`


class PoseInput:
    """One body's poses, from their source through the filters to the shared frame."""

    def __init__(self, node: Node, body: Body, scenario: Scenario, trees: TfTrees) -> None:
        self._locator, self._timeout = PoseTransformer(body, scenario, trees.tree_of), scenario.uncertainty.pose_timeout
        self._largest_lead = SIM_TIME_LEAD if uses_sim_time(node) else LARGEST_LEAD
        self.start_afresh()
        self.source = source_for(node, body, self._locator)
        self.corrections = (
            TopicSource(node, body.topic(body.correction_topic), kinds=CORRECTION_TYPES)
            if body.correction_topic
            else None
        )
        self.reading: Reading | None = None  # what the last `take` got, unfiltered

    @property
    def problem(self) -> str:
        """Why its poses are not being used; empty if they are, or if they have simply ceased."""
        return self.source.problem or (self._problem and (self._correction_problem or self._problem))

    def start_afresh(self) -> None:
        self._locator.start_afresh()
        self._stamps, self._repeats = StampFilter(self._largest_lead), RepeatFilter()
        self._problem = self._correction_problem = ""

    def take(self) -> None:
        self.reading = None
        try:
            self.reading = self.source.take()
        except InvalidPose as reason:
            self._problem = str(reason)
        try:
            if self.corrections and (correction := self.corrections.take()):
                self._locator.correct(correction)
                self._correction_problem = ""
        except InvalidPose as reason:
            self._correction_problem = str(reason)

    def judge(self, now: float, commanded: float) -> tuple[float, Pose] | None:
        """A new stamp and pose, if what was taken gives one. See `RepeatFilter` for `commanded`."""
        try:
            reading = self._stamps.admit(self.reading, now)
            if reading is None:
                return None
            pose = self._locator.place(reading)
            self._repeats.check(reading, commanded)
        except InvalidPose as reason:
            self._problem = str(reason)
            return None
        age = now - reading.stamp
        self._problem = too_old(age) if age > self._timeout else ""
        return reading.stamp, pose


class PoseInputs:
    """Call `check_graph` every `graph.GRAPH_PERIOD`, and `read` whenever poses are wanted."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._trees, self._now = node, TfTrees(node), 0.0
        self.feeds = [PoseInput(node, body, scenario, self._trees) for body in scenario.bodies]
        self.poses = np.full((len(self.feeds), 3), np.nan)  # NaN for a body not yet placed
        self.stamps = np.full(len(self.feeds), np.nan)
        self.commanded = np.full(len(self.feeds), np.nan)  # m so far, kept up by whoever drives the body
        self._round_robin = RoundRobin(
            source for feed in self.feeds for source in (feed.source, feed.corrections) if source
        )

    def check_graph(self) -> None:
        self._round_robin.visit()

    def read(self) -> float:
        """Bring `poses` and `stamps` up to date, and return the time in s, which is after every stamp."""
        self._trees.update()
        for feed in self.feeds:
            feed.take()
        before, now = self._now, seconds_now(self._node)
        self._now = now
        if now < before:
            self._start_afresh()
        elif now > 0:
            for row, (feed, commanded) in enumerate(zip(self.feeds, self.commanded.tolist(), strict=True)):
                if news := feed.judge(now, commanded):
                    self.stamps[row], self.poses[row] = news
        return now

    def _start_afresh(self) -> None:
        self.poses[:], self.stamps[:] = np.nan, np.nan
        self._trees.forget()
        for feed in self.feeds:
            feed.start_afresh()
