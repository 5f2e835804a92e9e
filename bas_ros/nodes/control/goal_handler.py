"""Goals from each robot's topic, and from RViz's goal tool."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher

from bas_ros.errors import GoalRefused, InputError
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.parameters import FleetNode, declare
from bas_ros.nodes.ros.polled_subscription import PolledSubscription, quiet_publisher
from bas_ros.world.localization.frames import goal_of

if TYPE_CHECKING:
    from bas_ros.nodes.control.supervisor import Supervisor

GOAL_TOPIC = "goal_pose"  # in each robot's namespace
RVIZ_GOAL_TOPIC = "/goal_pose"


class GoalHandler:
    """Hears the goals of robots driven elsewhere too, so that no two robots are given the same place."""

    def __init__(self, node: FleetNode) -> None:
        self._node, robots = node, node.scenario.robots
        self._subscriptions = [
            PolledSubscription(node, PoseStamped, robot.topic(GOAL_TOPIC), qos.EVENTS) for robot in robots
        ]
        self._driven = {robots[row].name: robots[row] for row in node.rows}
        default = robots[0].name if len(self._driven) == len(robots) else ""
        chosen = declare(node, "goal_robot", default, read_only=False)
        if refusal := self._refusal_of(chosen):
            raise InputError(refusal)
        self._clicks = PolledSubscription(node, PoseStamped, node.scenario.topic(RVIZ_GOAL_TOPIC), qos.EVENTS)
        self._relays: dict[str, Publisher] = {}
        self._open_relay(chosen)
        node.add_on_set_parameters_callback(self._choose)

    def deliver(self, supervisor: Supervisor) -> None:
        """Hand over the goals that have come, and note the responses with the supervisor."""
        for click in self._clicks.take_all():
            if chosen := self._node.get_parameter("goal_robot").value:
                self._relays[chosen].publish(click)  # by way of the robot's own topic, which every controller hears
        for row, subscription in enumerate(self._subscriptions):
            for message in subscription.take_all():
                stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
                try:
                    supervisor.set_goal(row, goal_of(message, self._node.scenario.frame), stamp)
                except GoalRefused as refusal:
                    supervisor.note_refusal(row, str(refusal), stamp)

    def _choose(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name == "goal_robot":
                if refusal := self._refusal_of(parameter.value):
                    return SetParametersResult(successful=False, reason=refusal)
                self._open_relay(parameter.value)
        return SetParametersResult(successful=True)

    def _refusal_of(self, name: object) -> str:
        if isinstance(name, str) and (not name or name in self._driven):
            return ""
        return f"the parameter goal_robot is {name!r}, but this controller drives {', '.join(self._driven)}"

    def _open_relay(self, name: str) -> None:
        if name and name not in self._relays:
            topic = self._driven[name].topic(GOAL_TOPIC)
            self._relays[name] = quiet_publisher(self._node, PoseStamped, topic, qos.EVENTS)
