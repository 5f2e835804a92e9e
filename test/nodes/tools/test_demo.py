"""`bas-ros demo`, run as a user runs it."""

import os
import re
import signal
import sys
from pathlib import Path

import pytest
from PIL import Image

pytest.importorskip("rclpy", reason="needs ROS 2")

from support.ros import ros, wait_until_asleep  # noqa: F401

from bas_ros.bags.replay import replay
from bas_ros.bags.to_trace import read_trace

LIMITS = "robot_defaults: {radius: 0.17, max_speed: 0.5, max_turn_rate: 2, max_accel: 1, max_turn_accel: 3}\n"
LONG_DRIVE = LIMITS + "robots: [{name: a, start: [0, 0, 0], goal: [200, 0]}]"

# Once it has started the controller, the demo does nothing more until that has logged the robot's arrival.
HELD_UP = """
import time
from bas_ros.cli.main import main
from bas_ros.nodes.bringup.node_group import NodeGroup
start = NodeGroup.start
def start_and_stall(group, spec):
    start(group, spec)
    while not any("a: arrived" in line for line in group.processes[-1].new_lines()):
        time.sleep(0.05)
NodeGroup.start = start_and_stall
main()
"""

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def demo(ros, *arguments, text=None, program=("-m", "bas_ros.cli"), **options):
    if text:
        (ros.folder / "007").write_text(text)  # a name that ROS would read as a number
        arguments = ("007", *arguments)
    process = ros.run([sys.executable, *program, "demo", *arguments], cwd=ros.folder, **options)
    process.may_end = True
    return process


def wait_for_output(ros, process, pattern):
    ros.wait_until(lambda: re.search(pattern, process.output) or not process.running, pattern)
    assert process.running, process.output


def nodes_of(ros, process):
    """Process ids, by executable."""
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    ros.wait_until(lambda: all(Path(f"/proc/{pid}/cmdline").read_text() for pid in children), "the end of each exec")
    return {re.search(r"nodes\.(\w+)", Path(f"/proc/{pid}/cmdline").read_text())[1]: int(pid) for pid in children}


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_two_robots_swap_through_separate_processes_and_their_bag_replays_exactly(ros, tmp_path):
    process = demo(ros, "--record", "run: 1", "--report", "run.html")
    assert process.wait() == 0, process.output
    assert re.search(r"\d+ s +2 moving", process.output) and "\x1b" not in process.output
    assert "Both robots arrived" in process.output
    assert float(re.search(r"Least clearance (\S+) m", process.output)[1]) > 0
    assert min(Image.open(tmp_path / "bas-ros-demo.png").size) > 200
    assert "Both robots arrived" in (tmp_path / "run.html").read_text()

    result = replay(tmp_path / "run: 1")
    assert (result.first, result.largest) == (None, 0) and result.ticks > 50
    trace = read_trace(tmp_path / "run: 1")
    assert trace.poses[-1, :, 0] == pytest.approx([1.5, -1.5], abs=0.05)


def test_a_demo_that_is_held_up_from_the_start_keeps_the_whole_run(ros):
    process = demo(ros, text=LIMITS + "robots: [{name: a, start: [0, 0, 0], goal: [1, 0]}]", program=("-c", HELD_UP))
    assert process.wait() == 0, process.output
    arrival, path = re.search(r"a +arrived +(\S+) +- +(\S+)", process.output).groups()
    assert float(path) > 0.95 and float(arrival) > 2


def test_contact_ends_the_demo_with_exit_code_1(ros):
    reckless = "control: {guard: false, guidance: false, weights: {barrier: 0}}\n"
    robots = "robots: [{name: a, start: [0, 0, 0], goal: [2, 0]}, {name: b, start: [0.7, 0, 0]}]"
    process = demo(ros, text=LIMITS + reckless + robots)
    assert process.wait() == 1
    assert "Contact at" in process.output


@linux_only
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda how: how.name)
def test_no_process_is_left_behind(ros, tmp_path, how):
    process = demo(ros, "--record", "bag", text=LONG_DRIVE)
    wait_for_output(ros, process, r"2 s +1 moving" if how == signal.SIGINT else "Starting the nodes")
    nodes = nodes_of(ros, process)
    assert set(nodes) == {"simulator", "visualizer", "controller"}
    code = process.stop(how)
    if how == signal.SIGKILL:
        ros.wait_until(lambda: not any(map(alive, nodes.values())), "the nodes' end", timeout=60)
    else:
        assert code == 128 + how and not any(map(alive, nodes.values()))
    assert "Traceback" not in process.output
    if how == signal.SIGINT:
        assert read_trace(tmp_path / "bag").poses[-1, 0, 0] > 0


@linux_only
def test_the_nodes_stay_off_the_users_domain_and_a_dead_one_is_reported(ros):
    lab = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF", "ROS_STATIC_PEERS": "127.0.0.1", "ROS_DISCOVERY_SERVER": "127.0.0.1"}
    process = demo(ros, text=LONG_DRIVE + "\nsimulation: {hold_commands: true}", environment=lab)
    wait_for_output(ros, process, "1 moving")
    nodes = nodes_of(ros, process)
    assert "watchdog" in nodes
    for pid in nodes.values():
        variables = dict(line.partition("=")[::2] for line in Path(f"/proc/{pid}/environ").read_text().split("\0"))
        assert variables["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert variables["ROS_DOMAIN_ID"] != ros.environment["ROS_DOMAIN_ID"]
        assert not variables.keys() & {"ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"}
    assert ros.node.count_publishers("/a/cmd_vel") == 0

    wait_until_asleep(nodes["controller"])
    os.kill(nodes["controller"], signal.SIGKILL)
    assert process.wait() == 1
    assert "the controller node ended by signal 9" in process.output
    assert not any(map(alive, nodes.values()))


@pytest.mark.parametrize(
    ("arguments", "text", "cause"),
    [
        (["--report", "nowhere/run.html"], LONG_DRIVE, "no folder"),
        (["--record", "007"], LONG_DRIVE, "never overwritten"),
        ([], LONG_DRIVE + "\nmap_topic: /map", "nobody publishes /map"),
    ],
    ids=["report", "bag", "map"],
)
def test_bad_input_gets_one_message(ros, arguments, text, cause):
    process = demo(ros, *arguments, text=text)
    assert process.wait() == 2
    assert cause in process.output and process.output.count("Error") == 1
