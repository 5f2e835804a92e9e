"""Listen to a fleet as its controller would, for `bas-ros doctor`. It publishes no command."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter

from bas_ros.nodes.control.goal_handler import GOAL_TOPIC
from bas_ros.nodes.inputs.occupancy_grid import MapInput
from bas_ros.nodes.inputs.poses import SIM_TIME_LEAD, PoseInput, PoseInputs
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.graph import GRAPH_PERIOD, publishers_of, subscribers_of
from bas_ros.nodes.ros.spin import seconds_now, start_ros, steady_clock, uses_sim_time
from bas_ros.nodes.tools.doctor_checks import ERROR, OK, WARNING, Finding, Observation, examine
from bas_ros.world.scenario import Robot, Scenario

_POLL = 0.002  # s, and so the resolution of the delays that are measured


def diagnose(scenario: Scenario, seconds: float, use_sim_time: bool = False) -> list[Finding]:
    """Wait up to `seconds` for the scenario's topics to appear, and then listen for `seconds`."""
    start_ros(arguments=[])
    try:
        node = Node(f"doctor_{os.getpid()}", parameter_overrides=[Parameter("use_sim_time", value=use_sim_time)])
        return _Doctor(node, scenario).examine(seconds)
    finally:
        rclpy.try_shutdown()


class _Doctor:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._scenario = node, scenario
        self._poses, self._map = PoseInputs(node, scenario), MapInput(node, scenario)
        self._observations = [Observation() for _ in scenario.bodies]
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        node.create_timer(GRAPH_PERIOD, self._poses.check_graph, clock=steady_clock())

    def examine(self, seconds: float) -> list[Finding]:
        self._listen(seconds, until=lambda: not any(map(math.isnan, self._poses.stamps)))
        self._observations = [Observation() for _ in self._observations]  # the first poses may have lain in a queue
        self._listen(seconds, until=lambda: False)
        for body, pose_input, seen in zip(self._scenario.bodies, self._poses.bodies, self._observations, strict=True):
            pose_input.source.check_graph()
            seen.kind, seen.source_problem, seen.problem = (
                pose_input.source.kind,
                pose_input.source.problem,
                pose_input.problem,
            )
            seen.ended = seconds_now(self._node)
            if isinstance(body, Robot):
                topic = body.topic(body.command_topic)
                seen.command_subscribers = subscribers_of(self._node, topic, qos.COMMANDS)
                seen.command_publishers = publishers_of(self._node, topic, qos.NEWEST)
                seen.goal_publishers = publishers_of(self._node, body.topic(GOAL_TOPIC), qos.EVENTS)
        shared = [*self._check_clock(), *self._check_map()]
        return [*shared, *examine(self._scenario, self._observations)]

    def _listen(self, seconds: float, until: Callable[[], bool]) -> None:
        end, lag = time.monotonic() + seconds, SIM_TIME_LEAD if uses_sim_time(self._node) else 0.0
        while time.monotonic() < end and not until():
            self._executor.spin_once(timeout_sec=_POLL)
            now = self._poses.read()
            for row, (pose_input, seen) in enumerate(zip(self._poses.bodies, self._observations, strict=True)):
                _note_arrival(pose_input, seen, now, lag)
                stamp = float(self._poses.stamps[row])
                if seen.stamps and stamp >= seen.stamps[0] and not (seen.poses and stamp <= seen.poses[-1][0]):
                    seen.poses.append((stamp, tuple(self._poses.poses[row].tolist())))

    def _check_clock(self) -> list[Finding]:
        if uses_sim_time(self._node) and seconds_now(self._node) == 0:
            return [Finding("fleet", "clock", ERROR, "no time on /clock; start the simulator, or drop --use-sim-time")]
        if not uses_sim_time(self._node) and self._node.count_publishers("/clock"):
            text = "/clock is published; if the poses follow it, give --use-sim-time, and use_sim_time to the nodes"
            return [Finding("fleet", "clock", WARNING, text)]
        return []

    def _check_map(self) -> list[Finding]:
        if grid := self._map.take():
            self._scenario = replace(self._scenario, map=grid)
            height, width = grid.free.shape
            return [Finding("fleet", "map", OK, f"{self._map.topic}, {width} by {height} cells")]
        return [Finding("fleet", "map", ERROR, self._map.problem)] if self._map.problem else []


def _note_arrival(pose_input: PoseInput, seen: Observation, now: float, lag: float) -> None:
    """`now` may be up to `lag` seconds behind the true time, as `/clock` is between two messages."""
    reading = pose_input.reading
    if reading and not (seen.stamps and reading.stamp == seen.stamps[-1]):
        seen.frame = reading.frame
        seen.stamps.append(reading.stamp)
        seen.arrivals.append(reading.stamp if now < reading.stamp <= now + lag else now)
        if sent_at := pose_input.source.sent_at():
            seen.leads.append(sent_at - time.time())
