"""Tell of each robot on `/diagnostics` and in the log: at once when something changes, and otherwise seldom."""

from __future__ import annotations

import math
import re
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState

from bas_ros.nodes.inputs.poses import PoseInputs
from bas_ros.nodes.outputs.cmd_vel import CmdVelPublisher
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.graph import GRAPH_PERIOD
from bas_ros.nodes.ros.parameters import FleetNode
from bas_ros.nodes.topics.robot_status import BARRIER_TOPIC, DIAGNOSTICS_TOPIC, RobotReport

if TYPE_CHECKING:
    from bas_ros.nodes.control.supervisor import GoalResponse, Supervisor

_HEARTBEAT = 1.0  # s after which a robot's report is sent again
_BATCH = 10  # reports in one message, unless the fleet is too large to get round that way
_QUIET_START = 2.0  # s for discovery, before a missing topic is worth a line in the log
_MOST_NAMES = 5  # in one line of the log
_FIGURE = re.compile(r"\d+\.\d+")  # a figure that wavers is no change


class Diagnostics:
    def __init__(
        self, node: FleetNode, poses: PoseInputs, cmd_vels: Sequence[CmdVelPublisher], supervisor: Supervisor
    ) -> None:
        self._node, self._poses, self._supervisor = node, poses, supervisor
        self._cmd_vels = dict(zip(node.rows, cmd_vels, strict=True))
        self._diagnostics = node.create_publisher(DiagnosticArray, DIAGNOSTICS_TOPIC, qos.EVENTS)
        self._barriers = node.create_publisher(JointState, BARRIER_TOPIC, qos.COMMANDS)
        self._status = supervisor.fleet.status()
        self._latest: dict[int, tuple[str, str, GoalResponse]] = {}  # state, reason and response, by row
        self._logged: dict[int, str] = {}
        self._refusals: dict[int, GoalResponse] = {}
        self._changed: dict[int, None] = {}  # rows that wait to be sent, in order
        self._round = deque((-math.inf, row) for row in node.rows)  # when each was last sent in its turn
        self._batch = max(_BATCH, math.ceil(len(node.rows) * GRAPH_PERIOD / _HEARTBEAT))
        self._quiet_until = time.monotonic() + _QUIET_START

    def after_tick(self) -> None:
        """Publish the barrier states, and the reports that have changed."""
        status = self._status = self._supervisor.fleet.status()
        if not self._supervisor.stop_reason and self._barriers.get_subscription_count():
            message = JointState(name=list(status.barrier_labels), position=status.barrier_values.tolist())
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._barriers.publish(message)
        unseen = self._first_unseen()
        for row in self._node.rows:
            before, new = self._latest.get(row), (*self._state_and_reason(row, unseen), self._supervisor.responses[row])
            if new != before:
                self._latest[row] = new
                if not before or (new[0], _without_figures(new[1]), new[2]) != (
                    before[0],
                    _without_figures(before[1]),
                    before[2],
                ):
                    self._changed[row] = None
        self._publish(list(self._changed)[: self._batch])

    def heartbeat(self) -> None:
        """Call every `GRAPH_PERIOD`. Publishes the reports that are due again, and logs what has changed."""
        now = time.monotonic()
        due: list[int] = []
        while self._latest and len(due) < self._batch and self._round[0][0] + _HEARTBEAT - GRAPH_PERIOD / 2 < now:
            due.append(self._round.popleft()[1])
            self._round.append((now, due[-1]))
        self._publish(due)
        if now > self._quiet_until:
            self._log_changes()

    def _state_and_reason(self, row: int, unseen: str) -> tuple[str, str]:
        """The fleet controller's state and reason, with what only this node knows of the cause."""
        state, reason = self._status.state[row], self._status.reason[row]
        if self._supervisor.stop_reason:
            return "stopped", self._supervisor.stop_reason
        if state == "stale":
            return state, self._poses.bodies[row].problem or reason
        if state == "stopped":
            return state, reason if self._supervisor.stopped else reason + unseen
        return state, self._cmd_vels[row].problem or reason

    def _first_unseen(self) -> str:
        for body, pose_input, stamp in zip(
            self._node.scenario.bodies, self._poses.bodies, self._poses.stamps.tolist(), strict=True
        ):
            if math.isnan(stamp) and pose_input.problem:
                return f" ({body.name}: {pose_input.problem})"
        return ""

    def _publish(self, rows: Sequence[int]) -> None:
        if rows:
            message = DiagnosticArray(status=[self._report(row).to_status() for row in rows])
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._diagnostics.publish(message)
            for row in rows:
                self._changed.pop(row, None)

    def _report(self, row: int) -> RobotReport:
        status, (state, reason, response) = self._status, self._latest[row]
        goal_x, goal_y, goal_yaw = status.goal[row].tolist()
        return RobotReport(
            name=status.names[row],
            state=state,
            reason=reason,
            goal_x=goal_x,
            goal_y=goal_y,
            goal_yaw=goal_yaw,
            goal_stamp=response.stamp,
            refusal=response.refusal,
            barrier_state=float(status.barrier_state[row]),
            clearance=float(status.clearance[row]),
            margin=float(status.margin[row]),
            order=int(status.order[row]),
            guarded=bool(status.guarded[row]),
        )

    def _log_changes(self) -> None:
        """Robots with the same news share a line. Giving way is part of moving, and is not logged."""
        news: dict[tuple[str, str], list[str]] = defaultdict(list)
        for row, (state, reason, response) in self._latest.items():
            state, reason = ("moving", self._cmd_vels[row].problem) if state == "giving way" else (state, reason)
            if (gist := state + _without_figures(reason)) != self._logged.get(row):
                self._logged[row] = gist
                news[state, reason].append(self._status.names[row])
            if response.refusal and response != self._refusals.get(row):
                self._refusals[row] = response
                name = self._status.names[row]
                news["goal refused", response.refusal.removeprefix(f"{name}: ")].append(name)
        for (state, reason), names in news.items():
            more = f" and {len(names) - _MOST_NAMES} more" if names[_MOST_NAMES:] else ""
            line = f"{', '.join(names[:_MOST_NAMES])}{more}: {state}"
            if reason:
                self._node.get_logger().warning(f"{line}: {reason}")
            else:
                self._node.get_logger().info(line)


def _without_figures(reason: str) -> str:
    return reason and _FIGURE.sub("", reason)
