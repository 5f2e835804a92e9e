"""Every body's latest believable pose in the shared frame, as the arrays that `FleetController.step` takes."""

from __future__ import annotations

import numpy as np
from rclpy.node import Node

from bas_ros.nodes.inputs.pose_sources import TfTrees, TopicSource, source_for
from bas_ros.nodes.ros.graph import RoundRobin
from bas_ros.nodes.ros.spin import seconds_now, uses_sim_time
from bas_ros.nodes.ros.type_detection import CORRECTION_TYPES
from bas_ros.world.localization.frames import Reading
from bas_ros.world.localization.pose_filter import LARGEST_LEAD
from bas_ros.world.localization.pose_pipeline import PosePipeline
from bas_ros.world.scenario import Body, Scenario

SIM_TIME_LEAD = 1.0  # s; in simulation there is one clock, and a stamp leads it only by overtaking `/clock`


class PoseInput:
    """One body's topics, and the pipeline that they feed."""

    def __init__(self, node: Node, body: Body, scenario: Scenario, trees: TfTrees) -> None:
        largest_lead = SIM_TIME_LEAD if uses_sim_time(node) else LARGEST_LEAD
        self.pipeline = PosePipeline(body, scenario, trees.tree_of, largest_lead)
        self.source = source_for(node, body, self.pipeline)
        self.corrections = (
            TopicSource(node, body.topic(body.correction_topic), kinds=CORRECTION_TYPES)
            if body.correction_topic
            else None
        )
        self.reading: Reading | None = None  # what the last `take` got, unfiltered

    @property
    def problem(self) -> str:
        """Why its poses are not being used; empty if they are, or if they have simply ceased."""
        return self.source.problem or self.source.malformed or self.pipeline.problem

    def take(self) -> None:
        self.reading = self.source.take()
        if self.corrections and (correction := self.corrections.take()):
            self.pipeline.correct(correction)


class PoseInputs:
    """Call `check_graph` every `graph.GRAPH_PERIOD`, and `read` whenever poses are wanted."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._trees, self._now = node, TfTrees(node), 0.0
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
        self._trees.update()
        for body in self.bodies:
            body.take()
        before, now = self._now, seconds_now(self._node)
        self._now = now
        if now < before:
            self._clock_stepped()
        elif now > 0:
            for row, (body, commanded) in enumerate(zip(self.bodies, self.commanded.tolist(), strict=True)):
                if news := body.pipeline.update(body.reading, now, commanded):
                    self.stamps[row], self.poses[row] = news
        return now

    def _clock_stepped(self) -> None:
        self.poses[:], self.stamps[:] = np.nan, np.nan
        self._trees.forget()
        for body in self.bodies:
            body.pipeline.clock_stepped()
