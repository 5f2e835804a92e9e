"""Every body's latest believable pose in the shared frame, as the arrays that `FleetController.step` takes."""

from __future__ import annotations

import numpy as np
from rclpy.node import Node

from bas_ros.nodes.inputs.pose_sources import CORRECTION_MESSAGES, TopicSource, source_for
from bas_ros.nodes.inputs.transforms import TfTrees
from bas_ros.nodes.ros.clocks import seconds_now, uses_sim_time
from bas_ros.nodes.ros.graph import RoundRobin
from bas_ros.world.localization.frames import Reading
from bas_ros.world.localization.pose_pipeline import PosePipeline
from bas_ros.world.scenario import Body, Scenario


class PoseInput:
    """One body's topics, and the pipeline that they feed."""

    def __init__(self, node: Node, body: Body, scenario: Scenario, trees: TfTrees) -> None:
        self._body = body
        self.pipeline = PosePipeline(body, scenario, trees.tree_of, simulated=uses_sim_time(node))
        self.source = source_for(node, body, self.pipeline)
        self.corrections = (
            TopicSource(node, body.topic(body.correction_topic), CORRECTION_MESSAGES) if body.correction_topic else None
        )
        self.reading: Reading | None = None  # what the last `take` got, unfiltered

    @property
    def problem(self) -> str:
        """Why its poses are not being used; empty if they are, or if they have simply ceased."""
        return self.source.problem or self.source.malformed or self.pipeline.problem

    @property
    def silence_advice(self) -> str:
        """What to do about poses that come too seldom, if their source is known for that."""
        fix = "set pose_topic to the odometry, and correction_topic to this topic"
        if "amcl" in self._body.pose_topic:
            return f"AMCL publishes {self.pipeline.topic} only as the robot moves, so {fix}"
        if self.source.kind == "PoseWithCovarianceStamped":
            return f"if {self.pipeline.topic} comes from a localiser that publishes only as the robot moves, {fix}"
        return ""

    def take(self) -> None:
        self.reading = self.source.take()
        if self.corrections and (correction := self.corrections.take()):
            self.pipeline.correct(correction)


class PoseInputs:
    """Call `check_graph` every `graph.GRAPH_PERIOD`, and `read` whenever poses are wanted."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node = node
        self._trees = TfTrees(node)
        self._now = 0.0
        self.bodies = [PoseInput(node, body, scenario, self._trees) for body in scenario.bodies]
        self.poses = np.full((len(self.bodies), 3), np.nan)  # NaN for a body not yet seen
        self.stamps = np.full(len(self.bodies), np.nan)
        self.commanded = np.full(len(self.bodies), np.nan)  # m so far, kept up by whoever drives the body
        self._round_robin = RoundRobin(
            source for body in self.bodies for source in (body.source, body.corrections) if source
        )

    def check_graph(self) -> None:
        self._round_robin.visit()

    def read(self) -> float:
        """Bring `poses` and `stamps` up to date, and return the time in s, which is after every stamp."""
        self._trees.update(self._now)
        for body in self.bodies:
            body.take()
        before = self._now
        now = self._now = seconds_now(self._node)
        if now < before:
            self._clock_stepped()
        elif now > 0:
            for row, (body, commanded) in enumerate(zip(self.bodies, self.commanded.tolist(), strict=True)):
                if news := body.pipeline.update(body.reading, now, commanded):
                    self.stamps[row], self.poses[row] = news
        return now

    def _clock_stepped(self) -> None:
        self.poses[:] = np.nan
        self.stamps[:] = np.nan
        self._trees.forget()
        for body in self.bodies:
            body.pipeline.clock_stepped()
