"""The fleet's status, put together again from what its controllers publish."""

from __future__ import annotations

import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import JointState

from bas_ros.fleet.status import STATES, FleetStatus, RobotState
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.polled_subscription import PolledSubscription
from bas_ros.nodes.topics.robot_status import BARRIER_TOPIC, DIAGNOSTICS_TOPIC, RobotReport, read_reports
from bas_ros.world.scenario import Scenario


class StatusInput:
    """Until a controller has spoken of a robot, that robot is not `driven`, and has the scenario's goal.

    Reports come once a second. `each_tick` takes the barrier states from their own topic as well, for plots.

    Attributes:
        reports: The latest of each robot, by name, as of the last `read`.
        heard_at: When each came, by `time.monotonic`.
    """

    def __init__(self, node: Node, scenario: Scenario, each_tick: bool = False) -> None:
        depth = qos.EVENTS.depth + len(scenario.robots)  # every robot may have a controller of its own
        self._subscription = PolledSubscription(
            node, DiagnosticArray, scenario.topic(DIAGNOSTICS_TOPIC), QoSProfile(depth=depth)
        )
        self._barriers = (
            PolledSubscription(node, JointState, scenario.topic(BARRIER_TOPIC), qos.NEWEST) if each_tick else None
        )
        self._largest: dict[str, float] = {}  # barrier state, by robot
        self.heard_at: dict[str, float] = {}
        self.reports = {
            robot.name: RobotReport(robot.name, "waiting", "", *(robot.goal or ())) for robot in scenario.robots
        }
        self._status = self._assemble()

    def read(self) -> FleetStatus:
        """The latest word on each robot. Targets and labelled barrier states are left empty."""
        reports = [report for message in self._subscription.take_all() for report in read_reports(message)]
        news = {report.name: report for report in reports if report.name in self.reports and report.state in STATES}
        barriers = self._barriers and self._barriers.take()
        if barriers:
            rising = sorted(zip(barriers.position, barriers.name, strict=True))
            self._largest = {name: value for value, label in rising for name in label.split("|")}
        if news or barriers:
            self.reports.update(news)
            self.heard_at.update(dict.fromkeys(news, time.monotonic()))
            self._status = self._assemble()
        return self._status

    def _assemble(self) -> FleetStatus:
        reports = self.reports.values()
        return FleetStatus(
            names=tuple(self.reports),
            driven=np.array([name in self.heard_at for name in self.reports]),
            state=tuple(RobotState(report.state) for report in reports),
            reason=tuple(report.reason for report in reports),
            barrier_state=np.array([self._largest.get(report.name, report.barrier_state) for report in reports]),
            clearance=np.array([report.clearance for report in reports]),
            order=np.array([report.order for report in reports]),
            guarded=np.array([report.guarded for report in reports]),
            margin=np.array([report.margin for report in reports]),
            target=np.full((len(reports), 2), np.nan),
            goal=np.array([(report.goal_x, report.goal_y, report.goal_yaw) for report in reports]),
            waypoints_left=np.zeros(len(reports), int),
            barrier_labels=(),
            barrier_values=np.empty(0),
        )
