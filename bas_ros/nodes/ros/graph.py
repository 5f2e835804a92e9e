"""Look at who is on a topic, a few topics at a time."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable
from typing import Any, Protocol

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from bas_ros.nodes.ros.type_detection import Endpoint

GRAPH_PERIOD = 0.1  # s between two looks

_ROUTINE_BUDGET = 0.001  # s of one look, so that the size of the fleet never holds up a command
_URGENT_BUDGET = 0.01  # s more, for topics that do not work yet
_ENDLESS = 10**18  # ns; each middleware spells infinity as some larger number


class Connection(Protocol):
    problem: str  # empty while all is well

    def check_graph(self) -> None: ...


class RoundRobin:
    """Gives connections their turns to look at the graph."""

    def __init__(self, connections: Iterable[Connection]) -> None:
        self._failing = deque(connections)
        self._ok: deque[Connection] = deque()

    def visit(self) -> None:
        for queue, budget in ((self._ok, _ROUTINE_BUDGET), (self._failing, _URGENT_BUDGET)):
            end = time.perf_counter() + budget
            for _ in range(len(queue)):
                connection = queue.popleft()
                connection.check_graph()
                (self._failing if connection.problem else self._ok).append(connection)
                if time.perf_counter() > end:
                    break


def publishers_of(node: Node, topic: str, ours: QoSProfile) -> list[Endpoint]:
    """Those that publish `topic`, as a subscriber with QoS `ours` would find them."""
    found = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
    return [_endpoint(info, info.qos_profile, ours) for info in found]


def subscribers_of(node: Node, topic: str, ours: QoSProfile) -> list[Endpoint]:
    found = node.get_subscriptions_info_by_topic(node.resolve_topic_name(topic))
    return [_endpoint(info, ours, info.qos_profile) for info in found]


def _endpoint(info: Any, offered: QoSProfile, requested: QoSProfile) -> Endpoint:
    node = f"{info.node_namespace.rstrip('/')}/{info.node_name}"
    return Endpoint(node, info.topic_type.rpartition("/")[2], _unmet_demand(offered, requested))


def _unmet_demand(offered: QoSProfile, requested: QoSProfile) -> str:
    """Not `qos_check_compatible`, which takes the endless deadline of a discovered subscriber for a real one."""
    if (offered.reliability, requested.reliability) == (ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE):
        return "the subscriber is reliable, and the publisher best-effort"
    if (offered.durability, requested.durability) == (DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL):
        return "the subscriber is transient-local, and the publisher volatile"
    if any(0 < limit.nanoseconds < _ENDLESS for limit in (requested.deadline, requested.liveliness_lease_duration)):
        return "the subscriber asks for a deadline or a liveliness lease"  # we offer neither, and ask for neither
    return ""
