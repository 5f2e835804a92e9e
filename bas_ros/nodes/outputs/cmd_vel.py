"""Velocity commands to one base, in the message type that it reads."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias

import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.graph import publishers_of, subscribers_of
from bas_ros.nodes.ros.polled_subscription import quiet_publisher
from bas_ros.nodes.ros.type_detection import command_type

Command: TypeAlias = Twist | TwistStamped

_MESSAGES = {"Twist": Twist, "TwistStamped": TwistStamped}
_LAST_ZEROS = 5  # sent on the way out, since a base that subscribes best-effort may lose any one of them
_LAST_ZERO_PERIOD = 0.03  # s
_SECOND_NODE = "_second_type"  # ends the name of the node that sends a topic's other type
_UNNAMED = "_NODE_NAME_UNKNOWN_"  # stands for a node's name until discovery has delivered that
_NAMING_TIME = 3.0  # s that may take; Fast DDS repeats what was lost after that long


class _Sender:
    """A publisher of one type, and the message that it sends again and again."""

    def __init__(self, node: Node, topic: str, kind: str, frame: str) -> None:
        self.kind = kind
        self._node = node
        self._message = _MESSAGES[kind]()
        self._twist = getattr(self._message, "twist", self._message)
        if self._message is not self._twist:
            self._message.header.frame_id = frame
        self._publisher = quiet_publisher(node, _MESSAGES[kind], topic, qos.COMMANDS)

    def send(self, speed: float, turn_rate: float, stamp: Time) -> None:
        self._twist.linear.x = speed
        self._twist.angular.z = turn_rate
        if self._message is not self._twist:
            self._message.header.stamp = stamp
        self._publisher.publish(self._message)

    def close(self, stamp: Time) -> None:
        self.send(0.0, 0.0, stamp)  # whoever still reads this type hears no more
        self._node.destroy_publisher(self._publisher)


class CmdVelPublisher:
    """Sends in the type `declared`, or if that is `auto`, in each type that a possible base reads.

    Args:
        frame: For the header of a TwistStamped.
        on_command: If given, it also listens to the topic, and calls this for each command, its own included.

    Attributes:
        problem: Why the base may not hear; empty if all is well.
        heard: Whether anything but a watchdog listens.
        rivals: The other nodes that publish on the topic, watchdogs aside.
    """

    def __init__(
        self, node: Node, topic: str, declared: str, frame: str, on_command: Callable[[Command], None] | None = None
    ) -> None:
        self.topic = topic
        self._node = node
        self._declared = declared
        self._frame = frame
        self._on_command = on_command
        self._subscription: Subscription | None = None
        self._second: _Sender | None = None
        self._all_named_at = time.monotonic()
        # Some bridges subscribe only to a topic that has a publisher, so there is one from the start.
        self._open("Twist" if declared == "auto" else declared)
        self.check_graph()

    def check_graph(self) -> None:
        ours = self._node.get_fully_qualified_name()
        others = [each for each in subscribers_of(self._node, self.topic, qos.COMMANDS) if each.node != ours]
        publishers = [each for each in publishers_of(self._node, self.topic, qos.NEWEST) if not each.is_watchdog]
        published = {each.kind for each in publishers}
        # Where both types are read, a listener must hear the one that carries the commands.
        current = published.pop() if self._on_command and len(published) == 1 else self._sender.kind
        choice = command_type(self.topic, self._declared, others, current)
        self.problem = choice.problem
        sent = (choice.kind, choice.second_kind)
        self.heard = any(each.kind in sent and not (each.is_watchdog or each.incompatible) for each in others)
        if self._second and self._second.kind != choice.second_kind:
            self._second.close(self._node.get_clock().now().to_msg())
            self._second = None
        if choice.kind and choice.kind != self._sender.kind:
            self._sender.close(self._node.get_clock().now().to_msg())
            if self._subscription:
                self._node.destroy_subscription(self._subscription)
            self._open(choice.kind)
        if choice.second_kind and not self._second:
            topic = self._node.resolve_topic_name(self.topic)
            self._second = _Sender(_second_node(self._node), topic, choice.second_kind, self._frame)
        self.rivals = self._find_rivals(ours, [each.node for each in publishers])

    def send(self, speed: float, turn_rate: float, stamp: Time) -> None:
        """`stamp` must be the present: `diff_drive_controller` counts its timeout from it."""
        self._sender.send(speed, turn_rate, stamp)
        if self._second:
            self._second.send(speed, turn_rate, stamp)

    def _open(self, kind: str) -> None:
        self._sender = _Sender(self._node, self.topic, kind, self._frame)
        if self._on_command:
            self._subscription = self._node.create_subscription(
                _MESSAGES[kind], self.topic, self._on_command, qos.NEWEST
            )

    def _find_rivals(self, ours: str, names: list[str]) -> list[str]:
        if ours in names:
            names.remove(ours)  # once only: a controller that was started twice has the same name
        twin = f"another {ours}, unless that was killed just now"  # DDS takes a while to miss a process
        rivals = {twin if name == ours else name for name in names} - {ours + _SECOND_NODE}
        unnamed = {name for name in rivals if name.endswith(_UNNAMED)}
        if not unnamed:
            self._all_named_at = time.monotonic()
        return sorted(rivals if time.monotonic() - self._all_named_at > _NAMING_TIME else rivals - unnamed)


@cache
def _second_node(node: Node) -> Node:
    """A node in a context of its own, since within one context a topic has one type. It is never spun."""
    context = rclpy.Context()
    rclpy.init(
        args=[],
        context=context,
        domain_id=node.context.get_domain_id(),
        signal_handler_options=SignalHandlerOptions.NO,
    )
    node.context.on_shutdown(context.try_shutdown)
    return Node(
        node.get_name() + _SECOND_NODE,
        namespace=node.get_namespace(),
        context=context,
        enable_rosout=False,
        start_parameter_services=False,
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
