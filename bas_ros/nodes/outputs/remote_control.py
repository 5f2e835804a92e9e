"""Goals, cancels and the emergency stop, sent on behalf of the live page through the fleet's public names."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass

from geometry_msgs.msg import PoseStamped
from rclpy.client import Client
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import SetBool, Trigger

from bas_ros.nodes.control.emergency_stop import STOP_SERVICE
from bas_ros.nodes.errands.goal_topics import CANCEL_SERVICE, GOAL_TOPIC
from bas_ros.nodes.outputs.pose_messages import set_pose, stamped_message
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.polled_subscription import quiet_publisher
from bas_ros.nodes.topics.robot_status import RobotReport
from bas_ros.report.live.interface import Answer
from bas_ros.world.scenario import Scenario
from bas_ros.world.shapes import Point

PATIENCE = 5.0  # s for a controller's answer to anything but a stop, which is never given up
STOP_REPEAT = 0.5  # s between the calls of a stop that is not answered


@dataclass
class _Call:
    """A service call that has yet to be answered."""

    client: Client
    request: SetBool.Request | Trigger.Request
    done: str  # what to say then
    deadline: float = math.inf
    future: Future | None = None
    sent_at: float = -math.inf


class RemoteControl:
    """The page's `Controls`. Call `poll` often, and spin the node for the services' answers."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self.answer: Answer | None = None
        self._node = node
        self._scenario = scenario
        self._goal_publishers = [
            quiet_publisher(node, PoseStamped, robot.topic(GOAL_TOPIC), qos.COMMANDS) for robot in scenario.robots
        ]
        self._stop_client = node.create_client(SetBool, scenario.topic(STOP_SERVICE))
        self._cancel_clients: dict[int, Client] = {}  # made when first needed: each costs every spin some time
        self._calls: dict[Client, _Call] = {}  # a newer call replaces an older one to the same service
        self._goals: dict[str, tuple[int, float]] = {}  # the stamp and the deadline of each unanswered goal
        self._stamp = 0

    @property
    def stop_pending(self) -> bool:
        call = self._calls.get(self._stop_client)
        return call is not None and call.request.data

    def send_goal(self, row: int, goal: Point) -> None:
        name = self._scenario.robots[row].name
        if not self._goal_publishers[row].get_subscription_count():
            self.answer = Answer(False, f"No controller is listening for the goals of {name}.")
            return
        if row in self._cancel_clients:
            self._drop(self._cancel_clients[row])
        self._stamp = max(self._stamp + 1, self._node.get_clock().now().nanoseconds)
        message = stamped_message(PoseStamped, self._scenario.frame)
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(self._stamp, 10**9)
        set_pose(message.pose, (*goal, 0.0))
        message.pose.orientation.w = 0.0  # a quaternion of zeros leaves the final heading free
        self._goal_publishers[row].publish(message)
        self._goals[name] = self._stamp, time.monotonic() + PATIENCE
        self.answer = Answer(True, f"Sending {name} to ({goal[0]:.2f}, {goal[1]:.2f})…")

    def cancel_goal(self, row: int) -> None:
        robot = self._scenario.robots[row]
        if row not in self._cancel_clients:
            self._cancel_clients[row] = self._node.create_client(Trigger, robot.topic(CANCEL_SERVICE))
        self._goals.pop(robot.name, None)
        self.answer = Answer(True, f"Cancelling the goal of {robot.name}…")
        done = f"The goal of {robot.name} is cancelled."
        self._begin(_Call(self._cancel_clients[row], Trigger.Request(), done, time.monotonic() + PATIENCE))

    def set_stop(self, engaged: bool) -> None:
        request = SetBool.Request(data=engaged)
        if not engaged:
            self.answer = Answer(True, "Releasing the stop…")
            self._begin(_Call(self._stop_client, request, "The stop is released.", time.monotonic() + PATIENCE))
        elif not self.stop_pending:
            self.answer = Answer(True, "Stopping…")
            self._begin(_Call(self._stop_client, request, "The stop is latched."))

    def poll(self, reports: Mapping[str, RobotReport]) -> None:
        """Note the answers that have come. `reports` has each robot's latest, by name."""
        now = time.monotonic()
        for name, (stamp, deadline) in list(self._goals.items()):
            if reports[name].goal_stamp == stamp:
                refusal = reports[name].refusal
                self.answer = Answer(not refusal, f"Refused: {refusal}" if refusal else f"{name} has taken its goal.")
                del self._goals[name]
            elif now > deadline:
                self.answer = Answer(False, f"No controller has answered the goal of {name}; it may yet be taken.")
                self._goals[name] = stamp, math.inf
        for call in list(self._calls.values()):
            self._advance(call, now)

    def _begin(self, call: _Call) -> None:
        self._drop(call.client)
        self._calls[call.client] = call
        self._advance(call, time.monotonic())

    def _advance(self, call: _Call, now: float) -> None:
        if call.future is not None and call.future.done():
            response = call.future.result()
            self.answer = Answer(response.success, call.done if response.success else f"Refused: {response.message}")
            self._drop(call.client)
        elif now > call.deadline:
            self.answer = Answer(False, f"No controller has answered on {call.client.srv_name}.")
            self._drop(call.client)
        elif self._is_due(call, now) and call.client.service_is_ready():
            if call.future is not None:
                call.client.remove_pending_request(call.future)
            call.future = call.client.call_async(call.request)
            call.sent_at = now

    def _is_due(self, call: _Call, now: float) -> bool:
        """Only a stop is repeated. A second release could end a stop that someone else has latched since."""
        return call.future is None or (call.deadline == math.inf and now > call.sent_at + STOP_REPEAT)

    def _drop(self, client: Client) -> None:
        call = self._calls.pop(client, None)
        if call is not None and call.future is not None and not call.future.done():
            client.remove_pending_request(call.future)
