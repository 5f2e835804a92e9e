"""Users' own velocity commands, from each robot's `velocity_topic`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from bas_ros.nodes.inputs.typed_subscription import TypedSubscription
from bas_ros.nodes.ros.clocks import seconds_now
from bas_ros.nodes.ros.graph import RoundRobin
from bas_ros.world.localization.frames import seconds_of
from bas_ros.world.localization.pose_filter import clock_fix
from bas_ros.world.scenario import Scenario

_SHOWN_FOR = 2.0  # s for which a bad command is reported, unless a good one follows


class Velocity(NamedTuple):
    name: str  # the robot's
    speed: float  # m/s
    turn_rate: float  # rad/s


class VelocityInputs:
    """For those of the robots in `rows` that have a `velocity_topic`. Call `check_graph` every `GRAPH_PERIOD`."""

    def __init__(self, node: Node, scenario: Scenario, rows: Sequence[int]) -> None:
        self._node = node
        self._robots = scenario.robots
        self._timeout = scenario.control.velocity_timeout
        self._subscriptions = {
            row: TypedSubscription(node, scenario.robots[row].topic(topic), (Twist, TwistStamped))
            for row in rows
            if (topic := scenario.robots[row].velocity_topic)
        }
        self._round_robin = RoundRobin(self._subscriptions.values())
        self._refusals: dict[int, tuple[float, str]] = {}  # when and why, by row
        self._read_at = -math.inf

    def check_graph(self) -> None:
        self._round_robin.visit()

    def problem(self, row: int) -> str:
        """Why a robot's commands are not followed. That nobody sends any is no problem."""
        subscription = self._subscriptions.get(row)
        if subscription and subscription.published and subscription.problem:
            return subscription.problem
        when, why = self._refusals.get(row, (math.inf, ""))
        return why if 0 <= self._read_at - when < _SHOWN_FOR else ""

    def take(self) -> Iterator[Velocity]:
        """The commands that have come since the last call. One that is stale or not finite is given as a stop."""
        if not self._subscriptions:
            return
        before = self._read_at
        now = self._read_at = seconds_now(self._node)
        for row, subscription in self._subscriptions.items():
            message = subscription.take()
            if message is None:
                continue
            twist = getattr(message, "twist", message)
            stamp = seconds_of(message.header.stamp) if message is not twist else 0.0
            self._refusals.pop(row, None)
            if refusal := self._refusal(twist, now - stamp if stamp else 0.0):
                self._refusals[row] = now, f"its commands on {subscription.topic} {refusal}"
            if refusal or (not stamp and abs(now - before) > self._timeout):  # it may have waited since `before`
                yield Velocity(self._robots[row].name, 0.0, 0.0)
            else:
                yield Velocity(self._robots[row].name, twist.linear.x, twist.angular.z)

    def _refusal(self, twist: Twist, age: float) -> str:
        if not (math.isfinite(twist.linear.x) and math.isfinite(twist.angular.z)):
            return "hold NaN or infinity, so it is stopped"
        if abs(age) > self._timeout:
            when = f"{age:.2f} s old" if age > 0 else f"stamped {-age:.2f} s ahead"
            return f"are {when}, so it is stopped; stamp each as it is sent, and {clock_fix(age)}"
        return ""
