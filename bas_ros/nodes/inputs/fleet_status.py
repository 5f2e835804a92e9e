"""The fleet's status, put together again from what its controllers publish."""

from __future__ import annotations

import math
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
from bas_ros.nodes.topics.signed_table import TableInput
from bas_ros.world.localization.messages import SEEN_COLUMNS, SEEN_TOPIC, split_seen_things
from bas_ros.world.scenario import Robot, Scenario


class StatusInput:
    """Until a controller has spoken of a robot, that robot is not `driven`, and has the scenario's goal.

    Reports come once a second. `each_tick` takes the barrier states from their own topic as well, for plots.

    Attributes:
        reports: The latest of each robot, by name, as of the last `read`.
        heard_at: When each came, by `time.monotonic`.
    """

    def __init__(self, node: Node, scenario: Scenario, each_tick: bool = False) -> None:
        count = len(scenario.robots)  # every robot may have a controller of its own
        profile = QoSProfile(depth=qos.EVENTS.depth + count)
        self._diagnostics = PolledSubscription(node, DiagnosticArray, scenario.topic(DIAGNOSTICS_TOPIC), profile)
        self._barriers = None
        if each_tick:
            self._barriers = PolledSubscription(node, JointState, scenario.topic(BARRIER_TOPIC), qos.NEWEST)
        self._things = None
        if any(robot.scan_topic for robot in scenario.robots):
            self._things = TableInput(node, scenario.topic(SEEN_TOPIC), SEEN_COLUMNS, senders=count)
        self._largest: dict[str, float] = {}  # barrier state, by robot
        self.heard_at: dict[str, float] = {}
        self.reports = {robot.name: _first_report(robot) for robot in scenario.robots}
        self._status = self._assemble()

    def read(self) -> FleetStatus:
        """The latest word on each robot. Targets and labelled barrier states are left empty."""
        if self._read_reports() | self._read_barriers() | bool(self._things and self._things.poll()):
            self._status = self._assemble()
        return self._status

    def _read_reports(self) -> bool:
        reports = [report for message in self._diagnostics.take_all() for report in read_reports(message)]
        news = {report.name: report for report in reports if report.name in self.reports and report.state in STATES}
        self.reports.update(news)
        self.heard_at.update(dict.fromkeys(news, time.monotonic()))
        return bool(news)

    def _read_barriers(self) -> bool:
        message = self._barriers and self._barriers.take()
        if message:
            rising = sorted(zip(message.position, message.name, strict=False))
            self._largest = {name: value for value, label in rising for name in label.split("|")}
        return bool(message)

    def _assemble(self) -> FleetStatus:
        reports = self.reports.values()
        still, moving = split_seen_things(self._things.tables if self._things else ())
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
            queued=np.array([report.queued for report in reports]),
            by_user=np.array([report.by_user for report in reports]),
            command_change=np.array([(report.speed_change, report.turn_change) for report in reports]),
            present=np.array([report.present for report in reports]),
            unbidden=np.array([report.unbidden for report in reports]),
            seen_things=still,
            moving_things=moving,
        )


def _first_report(robot: Robot) -> RobotReport:
    x, y, yaw = (*(robot.goal or ()), math.nan, math.nan, math.nan)[:3]
    return RobotReport(robot.name, "waiting", goal_x=x, goal_y=y, goal_yaw=yaw, present=robot.present)
