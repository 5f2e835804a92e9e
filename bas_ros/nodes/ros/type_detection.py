"""Choose a topic's message type from those at its other end, since ROS ignores a wrong one in silence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

POSE_TYPES = ("Odometry", "PoseStamped", "PoseWithCovarianceStamped")
CORRECTION_TYPES = ("PoseWithCovarianceStamped", "PoseStamped")
COMMAND_TYPES = ("TwistStamped", "Twist")  # where both are read, the Twist reader has most likely just followed us

#: Parts of the names of nodes that read a topic as whatever type they find on it, and so say nothing of a base.
_INTROSPECTION_TOOLS = ("_ros2cli", "rosbag2", "rqt", "foxglove", "plotjuggler")


@dataclass(frozen=True)
class Endpoint:
    """A publisher or a subscription."""

    node: str
    kind: str  # the message type without its package, such as Twist
    incompatible: str = ""  # why its QoS does not match ours

    @property
    def is_watchdog(self) -> bool:
        return "watchdog" in self.node.rpartition("/")[2]


@dataclass(frozen=True)
class Choice:
    kind: str | None  # None: nothing can be said yet
    problem: str = ""


def pose_type(topic: str, declared: str, publishers: Sequence[Endpoint], kinds: Sequence[str] = POSE_TYPES) -> Choice:
    """`declared` is the scenario's `pose_type`, and `kinds` those that can be read."""
    found = sorted({publisher.kind for publisher in publishers})
    wanted = kinds if declared == "auto" else [declared]
    kind = next((kind for kind in wanted if kind in found), None)
    if kind:
        return Choice(kind, _incompatibility(topic, kind, publishers))
    if not found:
        problem = f"nobody publishes {topic}; check the topic's name and ROS_DOMAIN_ID"
    else:
        fix = f"set pose_type to {found[0]} or auto" if found[0] in kinds else "name another topic"
        problem = f"{topic} carries {' and '.join(found)}, not {' or '.join(wanted)}; {fix}"
    return Choice(None if declared == "auto" else declared, problem)


def command_type(topic: str, declared: str, subscribers: Sequence[Endpoint]) -> Choice:
    """`declared` is the scenario's `command_type`."""
    readers = [subscriber for subscriber in subscribers if not subscriber.is_watchdog]
    bases = [reader for reader in readers if not any(word in reader.node for word in _INTROSPECTION_TOOLS)]
    found = {reader.kind for reader in bases or readers}
    kind = next((kind for kind in COMMAND_TYPES if kind in found), None) if declared == "auto" else declared
    if not bases:
        return Choice(kind, f"no base subscribes to {topic}; start its driver, or set command_topic")
    for base in bases:
        if base.kind != kind:
            fix = f"set command_type to {base.kind}" if base.kind in COMMAND_TYPES else "set command_topic"
            sent = kind or " or ".join(COMMAND_TYPES)
            return Choice(
                kind, f"{base.node} reads {topic} as {base.kind}, and ignores {sent}; if it is the base, {fix}"
            )
    return Choice(kind, _incompatibility(topic, kind, bases))


def _incompatibility(topic: str, kind: str | None, others: Sequence[Endpoint]) -> str:
    for other in others:
        if other.kind == kind and other.incompatible:
            return f"the QoS of {other.node} on {topic} does not match; change it ({other.incompatible})"
    return ""
