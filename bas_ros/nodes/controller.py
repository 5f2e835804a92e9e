"""The `controller` node: poses and goals in; velocity commands, barrier states and diagnostics out."""

from __future__ import annotations

import numpy as np
from std_msgs.msg import Float64MultiArray

from bas_ros.errors import InputError
from bas_ros.nodes import qos
from bas_ros.nodes.advice_topic import ADVICE_TOPIC, read_advice
from bas_ros.nodes.command_link import CommandLink, send_last_zeros, send_zeros
from bas_ros.nodes.emergency_stop import EmergencyStop
from bas_ros.nodes.goal_desk import GoalDesk
from bas_ros.nodes.graph import GRAPH_PERIOD, Rota
from bas_ros.nodes.inbox import Inbox
from bas_ros.nodes.lifecycle import pacing_clock, run, seconds_now, steady_clock
from bas_ros.nodes.map_feed import MapFeed
from bas_ros.nodes.parameters import FleetNode, declare
from bas_ros.nodes.pose_feeds import PoseFeeds
from bas_ros.nodes.reporter import Reporter


class ControllerNode(FleetNode):
    def __init__(self) -> None:
        super().__init__("controller", ["record", "goal_robot"])
        scenario, robots = self.scenario, [self.scenario.robots[row] for row in self.rows]
        record = declare(self, "record", "", "The path of a new bag to record; none if empty")
        self._emergency_stop = EmergencyStop(self, self._latch)
        self._links = [CommandLink(self, robot) for robot in robots]
        self._feeds, self._goals, self._map = PoseFeeds(self, scenario), GoalDesk(self), MapFeed(self, scenario)
        self._advice = Inbox(self, Float64MultiArray, ADVICE_TOPIC, qos.NEWEST)

        # Imported only now, so that discovery goes on while the kernels load.
        from bas_ros.nodes.pilot import Pilot

        self._pilot = Pilot(scenario, [robot.name for robot in robots], record)
        self._reporter = Reporter(self, self._feeds, self._links, self._pilot)
        self._rota = Rota(self._links)
        self._feeds.commanded[self.rows] = 0.0
        self._rim = np.array([(1.0, robot.radius) for robot in robots]) / scenario.rate  # (v, ω) to m in one tick
        self._emergency_stop.wait_for_peers()
        self.create_timer(1 / scenario.rate, self._tick, clock=pacing_clock(self))
        self.create_timer(GRAPH_PERIOD, self._keep_house, clock=steady_clock())
        self.get_logger().info(f"Driving {len(robots)} of {len(scenario.robots)} robots at {scenario.rate:g} Hz")

    def close(self) -> None:
        try:
            send_last_zeros(self, self._links)
        finally:
            self._pilot.close()

    def _tick(self) -> None:
        self._emergency_stop.sync()
        self._follow_advice()
        now = self._feeds.read()
        self._send(self._pilot.step(now, self._feeds.poses, self._feeds.stamps)[self.rows])
        # The commands are out; nothing below can hold them up.
        self._goals.deliver(self._pilot)
        self._reporter.after_tick()

    def _keep_house(self) -> None:
        """On a steady clock, so that it goes on while simulated time stands still."""
        self._emergency_stop.sync()
        self._feeds.check_graph()
        self._rota.visit()
        if floor := self._map.take():
            self._pilot.use_map(floor)
        elif self._map.problem:
            self._pilot.map_problem = self._map.problem
        if self._pilot.is_behind(seconds_now(self)):
            self._tick()
        self._reporter.heartbeat()

    def _send(self, commands: np.ndarray) -> None:
        stamp = self.get_clock().now().to_msg()
        for link, (speed, turn_rate) in zip(self._links, commands.tolist(), strict=True):
            link.send(speed, turn_rate, stamp)
        heard = [link.heard for link in self._links]
        self._feeds.commanded[self.rows] += (np.abs(commands) * self._rim).sum(axis=1) * heard

    def _follow_advice(self) -> None:
        if message := self._advice.take():
            try:
                self._pilot.fleet.follow(read_advice(message))
            except InputError as error:
                self.get_logger().error(f"Ignoring the coordinator. {error}", once=True)

    def _latch(self, engaged: bool) -> None:
        self._pilot.stop(engaged)
        if engaged:
            send_zeros(self, self._links)


def main() -> None:
    run(ControllerNode)


if __name__ == "__main__":
    main()
