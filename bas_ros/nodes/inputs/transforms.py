"""TF topics, as trees of the latest transforms."""

from __future__ import annotations

from rclpy.node import Node

from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.polled_subscription import PolledSubscription
from bas_ros.world.localization.tf_tree import TransformTree

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # it has no wheel
    TFMessage = None

HAS_TF = TFMessage is not None


class TfTrees:
    """The TF topics that some body needs. Each is subscribed to when first asked for, if `tf2_msgs` is installed."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._trees: dict[str, TransformTree] = {}
        self._dynamic: dict[str, PolledSubscription] = {}
        self._static: dict[str, PolledSubscription] = {}

    def tree_of(self, topic: str) -> TransformTree:
        if topic not in self._trees:
            self._trees[topic] = TransformTree()
            if HAS_TF:
                self._dynamic[topic] = PolledSubscription(self._node, TFMessage, topic, qos.TRANSFORMS)
                self._static[topic] = PolledSubscription(self._node, TFMessage, f"{topic}_static", qos.LATCHED_BY_MANY)
        return self._trees[topic]

    def update(self, now: float) -> None:
        for static, subscriptions in ((True, self._static), (False, self._dynamic)):
            for topic, subscription in subscriptions.items():
                for message in subscription.take_all():
                    self._trees[topic].add(message, static, now)

    def keep_only_static(self) -> None:
        """Stop reading the busy topics. What they have said stays."""
        while self._dynamic:
            self._dynamic.popitem()[1].close()

    def forget(self) -> None:
        for tree in self._trees.values():
            tree.forget()
