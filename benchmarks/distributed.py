"""One controller's CPU over DDS: with its robots alone, and as one of many that share a large fleet. Linux only.

The fleet drives in files, side by side, one file for each controller. The other controllers are first run in this
process, and then played from that recording, with their receipts brought up to date.
"""

from __future__ import annotations

import sys
import tempfile
import time
from array import array
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import yaml

from bas_ros import load_scenario
from bas_ros.fleet.peers.message import Codec, Message
from bas_ros.sim.hosts import Hosts
from bas_ros.sim.plant import Plant
from bas_ros.world.scenario import Scenario
from benchmarks.ros_path import LIMITS, SPACING, TRIP, cpu_seconds, ros_script, spin_until
from benchmarks.section import table

if TYPE_CHECKING:
    from rclpy.node import Node

SETTLING = 3.0  # s from the controller's first message until it is measured
Recording = list[list[bytes]]  # by tick and controller


def write_fleet(path: Path, files: range, length: int, middle: int) -> Path:
    """The first two files lie in the `middle` of the floor, so that the one measured has others on both sides."""
    robots = []
    for file in files:
        y = SPACING * (file + middle if file < 2 else file - 2 if file < middle + 2 else file)
        for place in range(length):
            x = SPACING * place
            robots.append({"name": f"r{file * length + place}", "start": [x, y, 0], "goal": [x + TRIP, y]})
    path.write_text(yaml.safe_dump({"robot_defaults": LIMITS, "robots": robots}))
    return path


def record(scenario: Scenario, groups: list[list[str]], seconds: float) -> Recording:
    hosts = Hosts(scenario, groups, loss=0.0)
    plant = Plant(scenario)
    recording = []
    while plant.now < seconds:
        plant.command(hosts.step(plant.now, *plant.observe()))
        plant.advance(1 / scenario.rate)
        recording.append([fleet.message() for fleet in hosts.fleets if fleet])
    return recording


class Player:
    """Stands in for every controller but the `live` one, each with its own publisher, once that one has spoken."""

    def __init__(self, node: Node, scenario: Scenario, recording: Recording, live: int) -> None:
        from std_msgs.msg import UInt8MultiArray

        from bas_ros.nodes.ros import qos
        from bas_ros.nodes.ros.polled_subscription import PolledSubscription
        from bas_ros.nodes.topics.peer_messages import PEERS_TOPIC

        self._kind = UInt8MultiArray
        self._codec = Codec(scenario)
        self._ticks = iter(recording)
        self._live = live
        self._inbox = PolledSubscription(node, UInt8MultiArray, PEERS_TOPIC, qos.TRANSFORMS)
        self._publishers = [node.create_publisher(UInt8MultiArray, PEERS_TOPIC, qos.NEWEST) for _ in recording[0]]
        self._sent: set[bytes] = set()
        self.heard: Message | None = None
        node.create_timer(1 / scenario.rate, self._tick)

    def _tick(self) -> None:
        for data in (bytes(message.data) for message in self._inbox.take_all()):
            if data not in self._sent and len((message := self._codec.decode(data)).reports):
                self.heard = message
        for host, data in enumerate(next(self._ticks, []) if self.heard else []):
            if host != self._live:
                data = self._codec.encode(self._brought_up_to_date(self._codec.decode(data)))
                self._sent.add(data)
                self._publishers[host].publish(self._kind(data=array("B", data)))

    def _brought_up_to_date(self, message: Message) -> Message:
        assert self.heard
        reports = message.reports.copy()
        reports.sent_at = time.time()
        receipts = message.receipts.copy()
        receipts.version[receipts.row == self.heard.reports[0].row] = self.heard.version
        return message._replace(reports=reports, receipts=receipts)


def measure(own: Path, whole: Path | None, recording: Recording, live: int, seconds: float) -> tuple[float, list[str]]:
    """The controller's share of a core, and the other cells of its row. The simulator has only the `own` robots."""
    from geometry_msgs.msg import Twist

    from bas_ros.nodes.bringup.node_group import private_run
    from bas_ros.nodes.bringup.node_process import NodeFailed
    from bas_ros.nodes.bringup.node_specs import NodeSpec
    from bas_ros.nodes.ros import qos
    from bas_ros.nodes.ros.polled_subscription import PolledSubscription

    names = [robot.name for robot in load_scenario(own).robots]
    scenario = load_scenario(whole or own)
    controller = NodeSpec("controller", {"scenario": str(whole or own), "robots": names})
    began = time.time()
    with private_run([NodeSpec("simulator", {"scenario": str(own)}), controller]) as run:
        player = Player(run.node, scenario, recording, live) if whole else None
        commands = PolledSubscription(run.node, Twist, f"/{names[-1]}/cmd_vel", qos.EVENTS)
        spin_until(run, lambda: player.heard if player else commands.take(), began, "the controller has said nothing")
        ready = time.time()
        while time.time() < ready + SETTLING:
            run.spin(0.02)
        commands.take_all()
        start = time.time()
        before = cpu_seconds(run.processes[-1].pid)
        sent = []
        while time.time() < start + seconds:
            run.spin(0.02)
            while command := commands.take():
                sent.append((commands.sent_at / 1e9, command.linear.x))
        share = (cpu_seconds(run.processes[-1].pid) - before) / (time.time() - start)
        if player and player.heard and player.heard.leading != (live == 0):
            raise NodeFailed("the controller has not taken the role that was to be measured")
    gaps = np.diff([when for when, _ in sent])
    speed = np.mean([speed for _, speed in sent])
    return share, [f"{1 / gaps.mean():.1f}", f"{1e3 * gaps.max():.0f}", f"{speed:.2f}", f"{ready - began:.0f}"]


@ros_script
def main(quick: bool) -> None:
    files, length, seconds = (3, 2, 1.0) if quick else (20, 50, 8.0)
    with tempfile.TemporaryDirectory() as folder:
        middle = files // 2 - 1
        whole = write_fleet(Path(folder, "whole.yaml"), range(files), length, middle)
        own = [write_fleet(Path(folder, f"{file}.yaml"), range(file, file + 1), length, middle) for file in range(2)]
        scenario = load_scenario(whole)
        groups = [[robot.name for robot in scenario.robots[file * length :][:length]] for file in range(files)]
        print("Recording", file=sys.stderr)
        recording = record(scenario, groups, SETTLING + seconds + 1)
        cases = {
            f"{length} alone": (own[1], None, 1),
            f"{length} of {files * length:,}": (own[1], whole, 1),
            f"{length} of {files * length:,}, and coordinating all": (own[0], whole, 0),
        }
        results = {name: measure(*paths, recording, live, seconds) for name, (*paths, live) in cases.items()}
    alone = next(iter(results.values()))[0]
    rows = [[name, f"{share:.0%}", f"{share / alone:.2f}", *cells] for name, (share, cells) in results.items()]
    headings = ["Robots", "CPU", "÷ alone", "Rate (Hz)", "Longest gap (ms)", "Mean speed (m/s)", "Start-up (s)"]
    leading, following = map(len, recording[-1][:2])
    print(table(headings, rows))
    print(f"\nA controller's message is {following:,} bytes, and {leading:,} if it coordinates.")


if __name__ == "__main__":
    main()
