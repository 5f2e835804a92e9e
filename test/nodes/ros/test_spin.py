"""What every executable does alike: help, a log that never blocks, and no simulation under a discovery server."""

import socket
import subprocess
import sys
from importlib import import_module

import pytest
from support.ros import node_command, ros  # noqa: F401

CHATTY_NODE = """
import logging, os, signal, sys
from rclpy.node import Node
from bas_ros.nodes.ros.spin import spin

class Chatty(Node):
    def __init__(self):
        super().__init__("chatty")
        self.ticks = 0
        self.create_timer(0.005, self.tick)

    def tick(self):
        self.ticks += 1
        for _ in range(50):
            logging.getLogger("bas_ros.chatty").warning("x" * 1000)
        if self.ticks == 100:
            os.kill(os.getpid(), signal.SIGTERM)

    def close(self):
        print("closed")

spin(Chatty)
"""


@pytest.mark.parametrize("name", ["controller", "coordinator", "simulator", "visualizer", "watchdog"])
def test_every_executable_answers_help(name, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, "--help"])
    import_module(f"bas_ros.nodes.{name}").main()
    text = capsys.readouterr().out
    assert text.startswith(f"Usage: ros2 run bas_ros {name} ") and "\n  use_sim_time " in text


def test_a_node_whose_log_nobody_reads_still_ticks_and_stops(ros):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", CHATTY_NODE], env=ros.environment, **pipes) as process:
        try:
            assert process.wait(120) == 0
        finally:
            process.kill()
        assert process.stdout.read() == b"closed\n" and b"[chatty]: xxx" in process.stderr.read()


@pytest.mark.parametrize(("name", "parameters"), [("simulator", {}), ("controller", {"use_sim_time": True})])
def test_a_rehearsal_or_a_hand_replay_is_refused_under_a_discovery_server(ros, name, parameters):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.setblocking(False)
        lab = {"ROS_DISCOVERY_SERVER": f"127.0.0.1:{server.getsockname()[1]}"}
        process = ros.run(node_command(name, scenario="swap", **parameters), lab)
        assert process.wait() == 2 and "bas-ros isolate" in process.output
