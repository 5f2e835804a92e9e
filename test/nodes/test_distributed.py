"""Eight robots, each with its own controller process on its own host, over a network that loses packets."""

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
from support.network import LAN_ENVIRONMENT, Host, network
from support.ros import BEST_EFFORT, RELIABLE, node_command, open_ros
from support.truth import TruthLog

from bas_ros.fleet.controller import FleetController
from bas_ros.nodes.topics.robot_status import read_reports
from bas_ros.world.files.scenario_file import load_scenario

COUNT = 8
LOSS = 5  # percent, each way, on every host's link
SPEED = 2  # simulated seconds per second, at most
NAMES = [f"r{row}" for row in range(COUNT)]
KILLED, UNPLUGGED, ALONE = 0, 2, 5  # rows
FLEET = {
    "robot_defaults": {
        "radius": 0.17,
        "max_speed": 0.46,
        "max_turn_rate": 1.9,
        "max_accel": 0.9,
        "max_turn_accel": 3.2,
    },
    "simulation": {"position": 0.01, "yaw": 0.02, "speed_scale": 0.05},
}


class Fleet:
    """The simulator and the coordinator run beside the probe. Each controller has a host to itself.

    The robot `ALONE` is wired as one that carries its computer: the probe is its radio, and with that off it still
    knows its own pose and commands its own base.
    """

    def __init__(self, stack, folder, hosts, starts, goals, **floor):
        robots = [{"name": n, "start": s, "goal": g} for n, s, g in zip(NAMES, starts, goals, strict=True)]
        path = folder / "fleet.yaml"
        path.write_text(yaml.safe_dump({**FLEET, **floor, "robots": robots}))
        self.hosts = hosts
        FleetController(load_scenario(path))  # compile here, once, and not in nine processes
        self.ros = ros = open_ros(stack, folder, LAN_ENVIRONMENT)
        self.truth, self.states, self.radio_on = TruthLog(ros), {}, True
        ros.node.create_subscription(DiagnosticArray, "/diagnostics", self._note_states, RELIABLE)
        self.goal_publishers = [ros.publisher(PoseStamped, f"/{name}/goal_pose") for name in NAMES]

        onboard = {name: ["-r", f"/{name}/odom:=/onboard/{name}/odom"] for name in NAMES}
        for row, name in enumerate(NAMES):
            topics = f"/{name}/odom", f"/onboard/{name}/odom"
            self._relay(*(topics[::-1] if row == ALONE else topics))
        self.coordinator = ros.start("coordinator", scenario=path, use_sim_time=True)
        self.controllers = []
        for row, host in enumerate(self.hosts):
            host.lose(LOSS)
            remaps = sum(onboard.values(), []) if row == ALONE else []
            command = node_command("controller", *remaps, scenario=path, robots=[NAMES[row]], use_sim_time=True)
            self.controllers.append(ros.run([*host.prefix, *command]))
        ros.wait_until(lambda: len(self.states) == COUNT, "every controller")
        # At a low priority the simulator, and so time itself, waits while the controllers need the processors.
        simulator = node_command("simulator", *onboard[NAMES[ALONE]], scenario=path, publish_clock=True, speed=SPEED)
        ros.run(["nice", "-n", "5", *simulator])
        ros.wait_until(lambda: self.truth.last, "the simulator")

    def _note_states(self, message):
        self.states |= {report.name: (report.state, report.reason) for report in read_reports(message)}

    def _relay(self, source, target):
        publisher = self.ros.publisher(Odometry, target, BEST_EFFORT)
        self.ros.node.create_subscription(
            Odometry, source, lambda data: self.radio_on and publisher.publish(data), BEST_EFFORT, raw=True
        )

    def run_until(self, condition, what, seconds):
        """Fails at any contact, or after `seconds` of simulated time."""
        end = self.truth.last.time + seconds

        def done():
            assert self.truth.last.least_clearance.min() > 0, f"contact before {what}: {self.truth.last}"
            assert self.truth.last.time < end, f"no {what}: {self.states}\n{self.truth.last.poses}"
            return condition()

        self.ros.wait_until(done, what, timeout=20 * seconds + 300)
        print(f"{what} at {self.truth.last.time:.1f} s, least clearance {self.truth.last.least_clearance.min():.3f} m")

    def run_for(self, seconds, what):
        end = self.truth.last.time + seconds
        self.run_until(lambda: self.truth.last.time >= end, what, 2 * seconds)

    def send(self, goals):
        for publisher, (x, y) in zip(self.goal_publishers, goals, strict=True):
            goal = PoseStamped()
            goal.pose.position.x, goal.pose.position.y, goal.pose.orientation.w = x, y, 0.0
            publisher.publish(goal)

    def speeds(self):
        return np.abs(self.truth.last.twists[:, 0])


def ring(radius):
    return [
        [radius * math.cos(math.tau * row / COUNT), radius * math.sin(math.tau * row / COUNT)] for row in range(COUNT)
    ]


def ring_swap_then_failures(*setting):
    starts = [[x, y, math.atan2(-y, -x)] for x, y in ring(1.8)]
    fleet = Fleet(*setting, starts, ring(-1.8), bounds=[-3.2, -3.2, 3.2, 3.2])
    fleet.run_until(lambda: fleet.truth.resting_at(ring(-1.8), 0.05), "arrival", 180)
    assert all(host.lost() > 50 for host in fleet.hosts)

    fleet.send(ring(2.5))
    fleet.run_until(lambda: fleet.speeds()[[KILLED, UNPLUGGED]].min() > 0.3, "speed", 60)
    fleet.controllers[KILLED].stop(signal.SIGKILL)
    fleet.hosts[UNPLUGGED].lose(100)
    before = fleet.truth.last.poses[:, :2]
    fleet.run_for(2, "a host killed and one unplugged")
    assert not fleet.speeds()[[KILLED, UNPLUGGED]].any()

    def others_go_on():
        gone = np.linalg.norm(fleet.truth.last.poses[:, :2] - before, axis=1)
        return (gone > 1).sum() >= 3 and fleet.speeds()[ALONE] > 0.2

    fleet.run_until(others_go_on, "progress by the others", 120)
    fleet.radio_on = False
    fleet.coordinator.stop(signal.SIGKILL)
    fleet.run_for(6, "a robot on its own, and no coordinator")


def doorway(*setting):
    starts = [[2.0 * side, y, math.pi * (side > 0)] for side in (-1, 1) for y in (-1.2, -0.4, 0.4, 1.2)]
    goals = [[-x, y] for x, y, _ in starts]
    posts = [{"polygon": [[-0.1, 0.35 * s], [0.1, 0.35 * s], [0.1, 2 * s], [-0.1, 2 * s]]} for s in (-1, 1)]
    fleet = Fleet(*setting, starts, goals, bounds=[-3, -2, 3, 2], obstacles=posts)
    fleet.run_until(lambda: fleet.truth.resting_at(goals, 0.05), "arrival", 400)
    assert all(host.lost() > 50 for host in fleet.hosts)


@pytest.mark.parametrize("run", [ring_swap_then_failures, doorway])
def test_one_controller_per_host(run, tmp_path):
    """The probe needs a new process, whose DDS has not already seen this machine's own network interfaces."""
    with network(COUNT) as hosts:
        command = [sys.executable, __file__, run.__name__, tmp_path, *(host.namespace for host in hosts)]
        assert subprocess.run(command, env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}).returncode == 0


if __name__ == "__main__":
    name, folder, *namespaces = sys.argv[1:]
    with ExitStack() as stack:
        globals()[name](stack, Path(folder), [Host(namespace) for namespace in namespaces])
