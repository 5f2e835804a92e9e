"""Robots through the real nodes: the rate held, CPU, pose-to-command delay and start-up. Linux only."""

from __future__ import annotations

import math
import os
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np
import yaml

from benchmarks.section import table

if TYPE_CHECKING:
    from bas_ros.nodes.bringup.node_group import NodeGroup

LIMITS = {"radius": 0.17, "max_speed": 0.46, "max_turn_rate": 1.9, "max_accel": 0.9, "max_turn_accel": 3.2}
SPACING = 1.2  # m between starts
TRIP = 30.0  # m, so that every robot is under way throughout
SECONDS = 10.0  # measured, once the last robot has been told to move
NODES = ("controller", "simulator", "visualizer")


def write_fleet(path: Path, count: int) -> None:
    side = math.ceil(math.sqrt(count))
    places = [(SPACING * (row % side), SPACING * (row // side)) for row in range(count)]
    robots = [{"name": f"r{row}", "start": [x, y, 0], "goal": [x + TRIP, y]} for row, (x, y) in enumerate(places)]
    path.write_text(yaml.safe_dump({"robot_defaults": LIMITS, "robots": robots}))


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def spin_until(run: NodeGroup, is_ready: Callable[[], object], began: float, failure: str) -> None:
    """Raises NodeFailed with the words `failure` if nodes that were started at `began` take too long."""
    from bas_ros.nodes.bringup.node_process import START_UP, NodeFailed

    while not is_ready():
        if time.time() > began + START_UP:
            raise NodeFailed(failure)
        run.spin(0.02)


def ros_script(program: Callable[[bool], None]) -> click.Command:
    """The command line of `program(quick)`, which is run only where there is ROS 2."""

    @click.command()
    @click.option("--quick", is_flag=True, help="Only show that it runs.")
    def command(quick: bool) -> None:
        if find_spec("rclpy") is None:
            print("Not measured: it needs ROS 2.")
        else:
            program(quick)

    return command


def measure(path: Path, count: int, seconds: float) -> list[str]:
    """One row of the table. Times are those at which DDS was handed each message of the last robot, commanded last."""
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry

    from bas_ros import load_scenario
    from bas_ros.nodes.bringup.node_group import private_run
    from bas_ros.nodes.bringup.node_specs import simulation_nodes
    from bas_ros.nodes.ros import qos
    from bas_ros.nodes.ros.polled_subscription import PolledSubscription

    write_fleet(path, count)
    specs = simulation_nodes(str(path), load_scenario(path))
    began = time.time()
    with private_run(specs) as run:
        commands = PolledSubscription(run.node, Twist, f"/r{count - 1}/cmd_vel", qos.EVENTS)
        poses = PolledSubscription(run.node, Odometry, f"/r{count - 1}/odom", qos.EVENTS, raw=True)
        spin_until(run, lambda: any(each.linear.x for each in commands.take_all()), began, "no robot was told to move")
        start = time.time()
        before = {process.name: cpu_seconds(process.pid) for process in run.processes}
        sent: dict[PolledSubscription, list[float]] = {commands: [], poses: []}
        while time.time() < start + seconds:
            run.spin(0.2)
            for inbox, times in sent.items():
                while inbox.take() is not None:
                    times.append(inbox.sent_at / 1e9)
        elapsed = time.time() - start
        shares = {each.name: (cpu_seconds(each.pid) - before[each.name]) / elapsed for each in run.processes}
    commanded = np.array(sent[commands])
    measured = np.array(sent[poses])
    measured = measured[(measured > commanded[0]) & (measured < commanded[-1])]
    delays = commanded[np.searchsorted(commanded, measured)] - measured
    gaps = np.diff(commanded)
    return [
        str(count),
        f"{1 / gaps.mean():.1f}",
        f"{1e3 * gaps.max():.0f}",
        f"{1e3 * np.median(delays):.0f} / {1e3 * delays.max():.0f}",
        *(f"{shares[name]:.0%}" for name in NODES),
        f"{start - began:.1f}",
    ]


@ros_script
def main(quick: bool) -> None:
    from bas_ros import FleetController, load_scenario

    FleetController(load_scenario("ring"))  # warms the compile cache
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (2,) if quick else (10, 100):
            print(f"{count} robots", file=sys.stderr)
            rows.append(measure(Path(folder, "fleet.yaml"), count, 1.0 if quick else SECONDS))
    headings = ["Robots", "Rate (Hz)", "Longest gap (ms)", "Delay, median / most (ms)"]
    print(table([*headings, *(f"CPU, {name}" for name in NODES), "First motion (s)"], rows))


if __name__ == "__main__":
    main()
