"""The topic on which controllers that each drive part of a fleet send one message a tick. A coordinator listens."""

from __future__ import annotations

import time
from array import array
from collections.abc import Callable

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import UInt8MultiArray

from bas_ros.errors import InputError
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.polled_subscription import PolledSubscription, quiet_publisher
from bas_ros.world.scenario import Scenario

PEERS_TOPIC = "/fleet_peers"

_BACKLOG = 3  # messages of each controller that may wait for a tick
_DEEPEST = 1000  # messages in all, which take about a tick to hear
_SHOWN_FOR = 3.0  # s for which a message that was refused is reported


class PeerMessages:
    """Best-effort both ways: a lost message is superseded sooner than it could be sent again."""

    def __init__(self, node: Node, scenario: Scenario, speaks: bool) -> None:
        self._topic = scenario.topic(PEERS_TOPIC)
        depth = min(_BACKLOG * len(scenario.robots), _DEEPEST)  # every robot may have a controller of its own
        profile = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._subscription = PolledSubscription(node, UInt8MultiArray, self._topic, profile)
        self._publisher = quiet_publisher(node, UInt8MultiArray, self._topic, qos.NEWEST) if speaks else None
        self._refusals: dict[str, float] = {}  # when each was last given, on the steady clock
        self._sent = b""

    @property
    def problem(self) -> str:
        """Why messages have lately been refused; empty if none has."""
        since = time.monotonic() - _SHOWN_FOR
        self._refusals = {text: when for text, when in self._refusals.items() if when > since}
        return f"ignoring messages on {self._topic}. {min(self._refusals)}" if self._refusals else ""

    def deliver(self, hear: Callable[[bytes], None]) -> None:
        """Pass on the messages that have come, but for the last one that was sent from here."""
        for message in self._subscription.take_all():
            try:
                if (data := bytes(message.data)) != self._sent:
                    hear(data)
            except InputError as error:
                self._refusals[str(error).removesuffix(".")] = time.monotonic()

    def send(self, data: bytes) -> None:
        if self._publisher and data != self._sent:
            self._sent = data
            self._publisher.publish(UInt8MultiArray(data=array("B", data)))
