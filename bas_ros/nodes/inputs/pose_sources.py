"""Where poses come from. A new kind of source is a class like these, and a line in `source_for`."""

from __future__ import annotations

from collections.abc import Collection
from typing import Protocol

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from bas_ros.nodes.inputs.pose_decoder import read_pose
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.graph import Connection, publishers_of
from bas_ros.nodes.ros.polled_subscription import PolledSubscription
from bas_ros.nodes.ros.type_detection import pose_type
from bas_ros.world.localization.frames import InvalidPose, Reading
from bas_ros.world.localization.messages import POSE_TYPES
from bas_ros.world.localization.pose_pipeline import PosePipeline
from bas_ros.world.localization.tf_tree import TransformTree
from bas_ros.world.scenario import Body

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # it has no wheel
    TFMessage = None

_MESSAGES = {kind.__name__: kind for kind in (Odometry, PoseStamped, PoseWithCovarianceStamped)}


class PoseSource(Connection, Protocol):
    kind: str | None  # as in `pose_type`, once known
    malformed: str  # why its last message could not be decoded; empty if it could

    def take(self) -> Reading | None:
        """The newest pose, if there is one; it may be one that was given before."""

    def sent_at(self) -> float | None:
        """When that pose was published, in s on its publisher's system clock, if known."""


def source_for(node: Node, body: Body, pipeline: PosePipeline) -> PoseSource:
    if body.pose_type == "tf":
        return TfSource(node, pipeline)
    return TopicSource(node, pipeline.topic, body.pose_type)


class TopicSource:
    """A topic of one body's poses, in whichever of `kinds` its publisher uses."""

    def __init__(self, node: Node, topic: str, declared: str = "auto", kinds: Collection[str] = POSE_TYPES) -> None:
        self._node, self._topic, self._declared, self._kinds = node, topic, declared, kinds
        self._subscription: PolledSubscription | None = None
        self.kind: str | None = None
        self.malformed = ""
        self.problem = ""
        self.check_graph()

    def check_graph(self) -> None:
        publishers = publishers_of(self._node, self._topic, qos.NEWEST)
        choice = pose_type(self._topic, self._declared, publishers, list(self._kinds))
        self.problem = choice.problem
        if choice.kind and choice.kind != self.kind:
            if self._subscription:
                self._subscription.close()
            self.kind = choice.kind
            self._subscription = PolledSubscription(
                self._node, _MESSAGES[choice.kind], self._topic, qos.NEWEST, raw=True
            )

    def take(self) -> Reading | None:
        data = self._subscription and self._subscription.take()
        if not data:
            return None
        try:
            self.malformed = ""
            return read_pose(data, self.kind == "Odometry")
        except InvalidPose as reason:
            self.malformed = str(reason)
            return None

    def sent_at(self) -> float | None:
        return self._subscription.sent_at / 1e9 if self._subscription and self._subscription.sent_at else None


class TfSource:
    """A body's frame in a TF tree."""

    kind: str | None = "tf"
    malformed = ""

    def __init__(self, node: Node, pipeline: PosePipeline) -> None:
        self._node, self._pipeline = node, pipeline
        self.problem = ""
        self.check_graph()

    def check_graph(self) -> None:
        topic = self._pipeline.topic
        if TFMessage is None:
            self.problem = "TF needs the package tf2_msgs, which comes with ROS but not from pip; use a pose topic"
        else:
            publishers = publishers_of(self._node, topic, qos.TRANSFORMS)
            self.problem = pose_type(topic, "auto", publishers, ["TFMessage"]).problem

    def take(self) -> Reading | None:
        return self._pipeline.read_tf()

    def sent_at(self) -> float | None:
        return None


class TfTrees:
    """The TF topics that some body needs. Each is subscribed to when first asked for."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._trees: dict[str, TransformTree] = {}
        self._subscriptions: list[tuple[TransformTree, PolledSubscription, bool]] = []

    def tree_of(self, topic: str) -> TransformTree:
        if topic not in self._trees:
            tree = self._trees[topic] = TransformTree()
            if TFMessage is not None:
                self._subscriptions.append(
                    (tree, PolledSubscription(self._node, TFMessage, topic, qos.TRANSFORMS), False)
                )
                self._subscriptions.append(
                    (tree, PolledSubscription(self._node, TFMessage, f"{topic}_static", qos.LATCHED_BY_MANY), True)
                )
        return self._trees[topic]

    def update(self) -> None:
        for tree, subscription, static in self._subscriptions:
            for message in subscription.take_all():
                tree.add(message, static)

    def forget(self) -> None:
        for tree in self._trees.values():
            tree.forget()
