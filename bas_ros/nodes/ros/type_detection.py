"""Choose a topic's message type from those at its other end, since ROS ignores a wrong one in silence."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass

COMMAND_TYPES = ("TwistStamped", "Twist")  # in order of preference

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

    @property
    def may_be_base(self) -> bool:
        return not (self.is_watchdog or any(word in self.node for word in _INTROSPECTION_TOOLS))


@dataclass(frozen=True)
class Choice:
    kind: str | None  # None: nothing can be said yet
    problem: str = ""
    second_kind: str | None = None  # for commands: the other type, if something that may be the base reads that


def input_type(
    topic: str,
    kinds: Collection[str],
    publishers: Sequence[Endpoint],
    declared: str = "auto",
    current: str | None = None,
) -> Choice:
    """Which of `kinds` to read. `declared` is the scenario's `pose_type`; `current` is kept while it is published."""
    found = sorted({publisher.kind for publisher in publishers})
    wanted = list(kinds) if declared == "auto" else [declared]
    kind = next((kind for kind in (current, *wanted) if kind in found), None)
    if kind:
        return Choice(kind, _incompatibility(topic, kind, publishers))
    if not found:
        problem = f"nobody publishes {topic}; check the topic's name and ROS_DOMAIN_ID{_discovery_hint()}"
    else:
        fix = f"set pose_type to {found[0]} or auto" if found[0] in kinds else "name another topic"
        problem = f"{topic} carries {' and '.join(found)}, not {' or '.join(wanted)}; {fix}"
    return Choice(None if declared == "auto" else declared, problem)


def command_type(topic: str, declared: str, subscribers: Sequence[Endpoint], current: str | None = None) -> Choice:
    """Which type to send. `declared` is the scenario's `command_type`, and `current` the type being sent.

    The graph does not say which subscriber is the base. So `current` is kept while any that may be reads it, and if
    both types are read, both are to be sent.
    """
    readers = [subscriber for subscriber in subscribers if not subscriber.is_watchdog]
    bases = [reader for reader in readers if reader.may_be_base]
    found = {reader.kind for reader in bases or readers}
    kinds = [kind for kind in COMMAND_TYPES if kind in found] if declared == "auto" else [declared]
    kind = current if current in kinds else next(iter(kinds), None)
    if not bases:
        return Choice(kind, f"no base subscribes to {topic}; start its driver, or set command_topic{_discovery_hint()}")
    if len(kinds) > 1:
        (second,) = set(kinds) - {kind}
        one, other = (next(base.node for base in bases if base.kind == each) for each in kinds)
        problem = f"{one} reads {topic} as {kinds[0]} and {other} as {kinds[1]}, so both are sent; set command_type"
        return Choice(kind, problem, second)
    for base in bases:
        if base.kind != kind:
            fix = f"set command_type to {base.kind}" if base.kind in COMMAND_TYPES else "set command_topic"
            sent = kind or " or ".join(COMMAND_TYPES)
            return Choice(
                kind, f"{base.node} reads {topic} as {base.kind}, and ignores {sent}; if it is the base, {fix}"
            )
    return Choice(kind, _incompatibility(topic, kind, bases))


def is_plain_client() -> bool:
    """Whether a Fast DDS discovery server shows this process only the endpoints that match its own."""
    is_super_client = os.environ.get("ROS_SUPER_CLIENT", "").lower() in ("true", "1")
    return bool(os.environ.get("ROS_DISCOVERY_SERVER")) and not is_super_client


def _discovery_hint() -> str:
    return ", and that both ends reach ROS_DISCOVERY_SERVER" if os.environ.get("ROS_DISCOVERY_SERVER") else ""


def _incompatibility(topic: str, kind: str | None, others: Sequence[Endpoint]) -> str:
    for other in others:
        if other.kind == kind and other.incompatible:
            return f"the QoS of {other.node} on {topic} does not match; change it ({other.incompatible})"
    return ""
