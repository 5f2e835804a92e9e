"""The `controller` node: poses and goals in; velocity commands, barrier states and diagnostics out."""

from __future__ import annotations

import numpy as np
from std_msgs.msg import Float64MultiArray

from bas_ros.errors import InputError
from bas_ros.nodes.control.diagnostics import Diagnostics
from bas_ros.nodes.control.emergency_stop import EmergencyStop
from bas_ros.nodes.control.goal_handler import GoalHandler
from bas_ros.nodes.inputs.occupancy_grid import MapInput
from bas_ros.nodes.inputs.poses import PoseInputs
from bas_ros.nodes.outputs.cmd_vel import CmdVelPublisher, send_last_zeros, send_zeros
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.graph import GRAPH_PERIOD, RoundRobin
from bas_ros.nodes.ros.parameters import FleetNode, declare
from bas_ros.nodes.ros.polled_subscription import PolledSubscription
from bas_ros.nodes.ros.spin import pacing_clock, run, seconds_now, steady_clock
from bas_ros.nodes.topics.coordinator_targets import TARGETS_TOPIC, read_targets


class ControllerNode(FleetNode):
    def __init__(self) -> None:
        super().__init__("controller", ["record", "goal_robot"])
        scenario, robots = self.scenario, [self.scenario.robots[row] for row in self.rows]
        record = declare(self, "record", "", "The path of a new bag to record; none if empty")
        self._emergency_stop = EmergencyStop(self, self._latch)
        self._cmd_vels = [CmdVelPublisher(self, robot) for robot in robots]
        self._poses, self._goals, self._map = PoseInputs(self, scenario), GoalHandler(self), MapInput(self, scenario)
        self._targets = PolledSubscription(self, Float64MultiArray, TARGETS_TOPIC, qos.NEWEST)

        # Imported only now, so that discovery goes on while the kernels load.
        from bas_ros.nodes.control.supervisor import Supervisor

        self._supervisor = Supervisor(scenario, [robot.name for robot in robots], record)
        self._diagnostics = Diagnostics(self, self._poses, self._cmd_vels, self._supervisor)
        self._round_robin = RoundRobin(self._cmd_vels)
        self._poses.commanded[self.rows] = 0.0
        self._rim = np.array([(1.0, robot.radius) for robot in robots]) / scenario.rate  # (v, ω) to m in one tick
        self._emergency_stop.wait_for_peers()
        self.create_timer(1 / scenario.rate, self._tick, clock=pacing_clock(self))
        self.create_timer(GRAPH_PERIOD, self._housekeeping, clock=steady_clock())
        self.get_logger().info(f"Driving {len(robots)} of {len(scenario.robots)} robots at {scenario.rate:g} Hz")

    def close(self) -> None:
        try:
            send_last_zeros(self, self._cmd_vels)
        finally:
            self._supervisor.close()

    def _tick(self) -> None:
        self._emergency_stop.sync()
        self._follow_coordinator()
        now = self._poses.read()
        self._send(self._supervisor.step(now, self._poses.poses, self._poses.stamps)[self.rows])
        # The commands are out; nothing below can hold them up.
        self._goals.deliver(self._supervisor)
        self._diagnostics.after_tick()

    def _housekeeping(self) -> None:
        """On a steady clock, so that it goes on while simulated time stands still."""
        self._emergency_stop.sync()
        self._poses.check_graph()
        self._round_robin.visit()
        if grid := self._map.take():
            self._supervisor.use_map(grid)
        elif self._map.problem:
            self._supervisor.map_problem = self._map.problem
        if self._supervisor.is_behind(seconds_now(self)):
            self._tick()
        self._diagnostics.heartbeat()

    def _send(self, commands: np.ndarray) -> None:
        stamp = self.get_clock().now().to_msg()
        for cmd_vel, (speed, turn_rate) in zip(self._cmd_vels, commands.tolist(), strict=True):
            cmd_vel.send(speed, turn_rate, stamp)
        heard = [cmd_vel.heard for cmd_vel in self._cmd_vels]
        self._poses.commanded[self.rows] += (np.abs(commands) * self._rim).sum(axis=1) * heard

    def _follow_coordinator(self) -> None:
        if message := self._targets.take():
            try:
                self._supervisor.fleet.follow(read_targets(message))
            except InputError as error:
                self.get_logger().error(f"Ignoring the coordinator. {error}", once=True)

    def _latch(self, engaged: bool) -> None:
        self._supervisor.stop(engaged)
        if engaged:
            send_zeros(self, self._cmd_vels)


def main() -> None:
    run(ControllerNode)


if __name__ == "__main__":
    main()
