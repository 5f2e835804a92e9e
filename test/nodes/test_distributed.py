"""Eight robots, each with its own controller process on its own host, over a network that loses and delays packets."""

import math
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import UInt8MultiArray
from support.fleet import LIMITS
from support.network import LAN_ENVIRONMENT, Host, network
from support.ros import BEST_EFFORT, RELIABLE, node_command, open_ros
from support.truth import TruthLog

from bas_ros.fleet.controller import FleetController
from bas_ros.nodes.topics.robot_status import read_reports
from bas_ros.world.files.scenario_file import load_scenario

COUNT = 8
LOSS = 5  # percent, each way, on every host's link. Between two controllers there are two links
DELAY = 30  # ms, likewise
JITTER = 20
NAMES = [f"r{row}" for row in range(COUNT)]
MINORITY = [0, 3, 5]  # rows, as are the next two
UNPOWERED = 0
MUTE = 3
FLEET = {
    "robot_defaults": LIMITS,
    "bounds": [-3.6, -3.6, 3.6, 3.6],
    "uncertainty": {"command_delay": 0.12},  # the clock crosses a link to the controller, and the command one back
    "simulation": {"position": 0.01, "yaw": 0.02, "speed_scale": 0.05},
}


def ring(radius):
    angles = math.tau * np.arange(COUNT) / COUNT
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


class Fleet:
    """The simulator and the coordinator run beside the probe, which passes on the poses of the robot `UNPOWERED`."""

    def __init__(self, stack, folder, hosts):
        starts = [[x, y, math.atan2(-y, -x)] for x, y in ring(1.5).tolist()]
        path = folder / "fleet.yaml"
        robots = [{"name": name, "start": start} for name, start in zip(NAMES, starts, strict=True)]
        path.write_text(yaml.safe_dump({**FLEET, "robots": robots}))
        FleetController(load_scenario(path), NAMES[:1]).join_peers(0)  # compile here, once, and not in nine processes
        self.hosts = hosts
        self.ros = ros = open_ros(stack, folder, LAN_ENVIRONMENT)
        self.truth = TruthLog(ros)
        self.reports = {}
        self.powered = True
        self.origins = self.goals = ring(1.5)
        ros.node.create_subscription(DiagnosticArray, "/diagnostics", self._note_reports, RELIABLE)
        self.goal_publishers = [ros.publisher(PoseStamped, f"/{name}/goal_pose") for name in NAMES]
        topic = f"/{NAMES[UNPOWERED]}/odom"
        relay = ros.publisher(Odometry, topic, BEST_EFFORT)
        ros.node.create_subscription(
            Odometry, "/onboard", lambda data: self.powered and relay.publish(data), BEST_EFFORT, raw=True
        )
        self.coordinator = ros.start("coordinator", scenario=path, use_sim_time=True)
        self.controllers = []
        for name, host in zip(NAMES, hosts, strict=True):
            host.lose(LOSS)
            command = node_command("controller", scenario=path, robots=[name], use_sim_time=True)
            self.controllers.append(ros.run([*host.prefix, *command]))
        # At a low priority the simulator, and so time itself, waits while the controllers need the processors.
        simulator = node_command("simulator", "-r", f"{topic}:=/onboard", scenario=path, publish_clock=True)
        ros.run(["nice", "-n", "10", *simulator])
        ros.wait_until(lambda: self.truth.last and len(self.reports) == COUNT, "every node")

    def _note_reports(self, message):
        self.reports |= {report.name: report for report in read_reports(message)}

    def run_until(self, condition, what, seconds):
        """Fails at any contact, or after `seconds` of simulated time."""
        end = self.truth.last.time + seconds

        def done():
            assert self.truth.last.least_clearance.min() > 0, f"contact before {what}: {self.truth.last}"
            assert self.truth.last.time < end, f"no {what}: {self.reports}\n{self.truth.last.poses}"
            return condition()

        self.ros.wait_until(done, what, timeout=20 * seconds + 300)
        print(f"{what} at {self.truth.last.time:.1f} s, least clearance {self.truth.last.least_clearance.min():.3f} m")

    def set_off(self, goals):
        self.origins, self.goals = self.goals, goals
        for publisher, (x, y) in zip(self.goal_publishers, goals.tolist(), strict=True):
            goal = PoseStamped()
            goal.pose.position.x, goal.pose.position.y, goal.pose.orientation.w = x, y, 0.0
            publisher.publish(goal)

    def under_way(self, rows):
        """Those of the rows that are up to speed. Whichever way they have gone, they are still well clear of goals."""
        return [row for row in rows if self.distances(self.origins)[row] > 0.4]

    def distances(self, places):
        return np.linalg.norm(self.truth.last.poses[:, :2] - places, axis=1)

    def stand(self, rows):
        return not self.truth.last.twists[rows].any()

    def are_cut_off(self, rows):
        return self.stand(rows) and all(self.reports[NAMES[row]].reason.startswith("cut off") for row in rows)

    def arrive(self, rows, what):
        self.run_until(lambda: self.distances(self.goals)[rows].max() < 0.05 and self.stand(rows), what, 120)

    def cut(self, is_cut):
        """`is_cut(sender, listener)` takes rows."""
        for listener, host in enumerate(self.hosts):
            host.lose(LOSS, deaf_to=[other for row, other in enumerate(self.hosts) if is_cut(row, listener)])

    def mute(self, row):
        self.cut(lambda sender, listener: sender == row != listener)

    def power_off(self, row):
        self.controllers[row].stop(signal.SIGKILL)
        self.powered = False

    def leaders(self):
        logs = [process.output for process in self.controllers]
        return [row for row, log in enumerate(logs) if log.count("Coordinating") > log.count("No longer coordinating")]


def one_failure_after_another(fleet):
    probe = fleet.ros.node
    everyone = list(range(COUNT))

    def speak_to_each_other():
        waiting = all(report.state == "waiting" for report in fleet.reports.values())
        hear_goals = all(publisher.get_subscription_count() == COUNT for publisher in fleet.goal_publishers)
        hear_poses = all(probe.count_subscribers(f"/{name}/odom") == 1 for name in NAMES)
        return waiting and hear_goals and hear_poses and not fleet.leaders()

    fleet.run_until(speak_to_each_other, "poses that go to their own controllers alone", 120)
    assert all(host.lost() > 10 for host in fleet.hosts)

    fleet.set_off(ring(-1.5))
    fleet.run_until(lambda: fleet.under_way(MINORITY), "robots under way", 60)
    fleet.coordinator.stop(signal.SIGKILL)
    fleet.run_until(fleet.leaders, "a controller in the coordinator's place", 10)
    fleet.cut(lambda sender, listener: (sender in MINORITY) != (listener in MINORITY))
    fleet.run_until(lambda: fleet.are_cut_off(MINORITY), "a minority that stops", 20)
    fleet.cut(lambda *_: False)
    fleet.arrive(everyone, "arrival after the coordinator's death and a split")

    fleet.set_off(ring(2.7))
    failures = {MUTE: fleet.mute, UNPOWERED: fleet.power_off}

    def fail_on_the_way():
        for row in fleet.under_way(failures):
            failures.pop(row)(row)
        return not failures

    fleet.run_until(fail_on_the_way, "a one-way cut and a loss of power", 60)
    fleet.arrive([row for row in everyone if row not in (UNPOWERED, MUTE)], "arrival past two robots that are lost")
    fleet.run_until(lambda: fleet.are_cut_off([MUTE]) and fleet.stand([UNPOWERED]), "those two at rest", 20)

    fleet.ros.repeat(fleet.ros.publisher(UInt8MultiArray, "/fleet_peers"), lambda: UInt8MultiArray(data=[1, 2, 3]))
    fleet.run_until(lambda: "not written by a controller" in fleet.reports["r1"].fault, "a word on garbage", 20)


def test_one_controller_per_host(tmp_path):
    """The probe needs a new process, whose DDS has not already seen this machine's own network interfaces."""
    with network(COUNT, DELAY, JITTER) as hosts:
        assert hosts[0].round_trip() > 2 * (DELAY - JITTER) / 1000
        command = [sys.executable, __file__, tmp_path, *(host.namespace for host in hosts)]
        assert subprocess.run(command, env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}).returncode == 0


if __name__ == "__main__":
    folder, *namespaces = sys.argv[1:]
    with ExitStack() as stack:
        one_failure_after_another(Fleet(stack, Path(folder), [Host(namespace) for namespace in namespaces]))
