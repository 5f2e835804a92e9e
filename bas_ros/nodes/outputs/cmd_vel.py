"""Velocity commands to one base, in the message type that it reads."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.graph import subscribers_of
from bas_ros.nodes.ros.polled_subscription import quiet_publisher
from bas_ros.nodes.ros.type_detection import command_type
from bas_ros.world.scenario import Robot

Command: TypeAlias = Twist | TwistStamped

_MESSAGES = {"Twist": Twist, "TwistStamped": TwistStamped}
_LAST_ZEROS = 5  # sent on the way out, since a base that subscribes best-effort may lose any one of them
_LAST_ZERO_PERIOD = 0.03  # s


class CmdVelPublisher:
    """With `on_command`, it also listens to the topic and calls that for each command, its own included."""

    def __init__(self, node: Node, robot: Robot, on_command: Callable[[Command], None] | None = None) -> None:
        self._node, self._robot, self._on_command = node, robot, on_command
        self._topic = robot.topic(robot.command_topic)
        self._subscription: Any = None
        self.problem, self.heard = "", False  # heard: by anything but a watchdog
        # Some bridges subscribe only to a topic that has a publisher, so there is one from the start.
        self._open("Twist" if robot.command_type == "auto" else robot.command_type)
        self.check_graph()

    def check_graph(self) -> None:
        ours = self._node.get_fully_qualified_name()
        others = [each for each in subscribers_of(self._node, self._topic, qos.COMMANDS) if each.node != ours]
        choice = command_type(self._topic, self._robot.command_type, others)
        self.problem = choice.problem
        self.heard = any(each.kind == choice.kind and not (each.is_watchdog or each.incompatible) for each in others)
        if choice.kind and choice.kind != self._kind:
            self.send(0.0, 0.0, self._node.get_clock().now().to_msg())  # whoever read the old type hears no more
            self._node.destroy_publisher(self._publisher)  # in one process, a topic has one type
            if self._subscription:
                self._node.destroy_subscription(self._subscription)
            self._open(choice.kind)

    def send(self, speed: float, turn_rate: float, stamp: Time) -> None:
        """`stamp` must be the present: `diff_drive_controller` counts its timeout from it."""
        self._twist.linear.x, self._twist.angular.z = speed, turn_rate
        if self._message is not self._twist:
            self._message.header.stamp = stamp
        self._publisher.publish(self._message)

    def _open(self, kind: str) -> None:
        self._kind, self._message = kind, _MESSAGES[kind]()
        self._twist = getattr(self._message, "twist", self._message)
        if self._message is not self._twist:
            self._message.header.frame_id = self._robot.base_frame
        self._publisher = quiet_publisher(self._node, _MESSAGES[kind], self._topic, qos.COMMANDS)
        if self._on_command:
            self._subscription = self._node.create_subscription(
                _MESSAGES[kind], self._topic, self._on_command, qos.NEWEST
            )


def send_zeros(node: Node, cmd_vels: Sequence[CmdVelPublisher]) -> None:
    stamp = node.get_clock().now().to_msg()
    for cmd_vel in cmd_vels:
        cmd_vel.send(0.0, 0.0, stamp)


def send_last_zeros(node: Node, cmd_vels: Sequence[CmdVelPublisher]) -> None:
    """Stop every base, and wait for that to get out before the node ends."""
    for _ in range(_LAST_ZEROS):
        send_zeros(node, cmd_vels)
        time.sleep(_LAST_ZERO_PERIOD)
