"""Bags for tests: foreign ones written message by message, and our own from a simulated run."""

import json
import math

import numpy as np
from click.testing import CliRunner
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from bas_ros.bags.format.call_log import Start, Tick
from bas_ros.bags.format.log_writer import LogWriter
from bas_ros.bags.recorder import Recorder
from bas_ros.bags.storage import messages
from bas_ros.bags.storage.messages import NANO, POSE, TF, header, make, pose_message
from bas_ros.cli.main import main
from bas_ros.fleet.controller import FleetController
from bas_ros.sim.plant import Plant
from bas_ros.world.files.scenario_file import scenario_from_text
from bas_ros.world.localization.frames import lift

EPOCH = 1_700_000_000 * NANO
LIMITS = "robot_defaults: {radius: 0.2, max_speed: 0.5, max_turn_rate: 2, max_accel: 1, max_turn_accel: 3}\n"
CROSSING = (
    LIMITS
    + """
robots:
  - {name: a, start: [-1.5, 0.1, 0], goal: [1.5, 0]}
  - {name: b, start: [1.5, -0.1, 3], goal: [-1.5, 0]}
simulation: {position: 0.005, yaw: 0.01, pose_delay: 0.05, pose_loss: 0.1}
"""
)


def ns(seconds):
    return EPOCH + round(seconds * NANO)


def track(topic, path, *, seconds=4, rate=20, kind=POSE, frame="map", child="base_link", delay=0, skew=0, begin=0):
    """(time, topic, message) for a body at `path`: a pose, or a function of time that gives one or None."""
    for time in np.arange(begin, seconds + 1e-9, 1 / rate):
        pose = path(time) if callable(path) else path
        if pose is not None:
            yield time + delay, topic, pose_message(kind, header(frame, ns(time + skew)), child, lift(pose))


def fixed_transform(topic, parent, child, pose):
    return [(0, topic, pose_message(TF, header(parent, ns(0)), child, lift(pose)))]


def orders(topic, command, seconds=4):
    """Twists at 20 Hz from a function of time."""
    return [(time, topic, messages.twist(*command(time))) for time in np.arange(0, seconds, 0.05)]


def clock(simulated, seconds):
    """/clock at 100 Hz, from a function of the time of recording."""
    for time in np.arange(0, seconds, 0.01):
        yield time, "/clock", make(messages.CLOCK_TOPIC.kind, header("", ns(simulated(time))).stamp)


def write_bag(path, *streams, storage="SQLITE3", compression="NONE"):
    """As `ros2 bag record` would. A message may also be (type name, bytes)."""
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for time, topic, message in sorted((row for stream in streams for row in stream), key=lambda row: row[0]):
            kind, data = message if isinstance(message, tuple) else (message.__msgtype__, messages.encode(message))
            if topic not in connections:
                known = kind in messages.typestore().types
                definition = {"typestore": messages.typestore()} if known else {"msgdef": "?", "rihs01": "RIHS01_0"}
                connections[topic] = writer.add_connection(topic, kind, **definition)
            writer.write(connections[topic], ns(time), data)
    return path


def east(t):
    return (0.4 * t - 1, 0, 0)


def own_bag(path, text, calls, b=lambda t: None):
    """A call log in which `a` drives east for 4 s, with further entries before the ticks of the given numbers."""
    scenario = scenario_from_text(text)
    count = len(scenario.bodies)
    log = LogWriter(path, scenario, wait=True)
    log.add(Start(scenario, ("a",), {}))
    for number in range(80):
        now = number / 20
        poses = np.array([east(now), b(now) or (math.nan,) * 3][:count])
        if number in calls:
            log.add(calls[number])
        log.add(Tick(number, now, poses, np.full(count, now), np.zeros((count, 2)), *np.zeros((2, count))))
    log.close()
    return path


def drive(fleet, ticks, plant=None):
    """Close the loop on the simulated plant, and return it."""
    plant = plant or Plant(fleet.scenario)
    for _ in range(ticks):
        plant.command(fleet.step(plant.now, *plant.observe()))
        plant.advance(1 / fleet.scenario.rate)
    return plant


def record(path, text=CROSSING, ticks=100):
    with Recorder(FleetController(scenario_from_text(text)), path) as fleet:
        drive(fleet, ticks)
    return path


def bas_ros(*arguments):
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False, env={"COLUMNS": "200"})


def audit_json(bag, scenario=None):
    """What `bas-ros audit --json` prints, with the exit code under "exit". `scenario` is the text of one."""
    options = []
    if scenario:
        options = ["--scenario", bag.parent / "scenario.yaml"]
        options[1].write_text(scenario)
    result = bas_ros("audit", bag, "--json", *options)
    assert result.exit_code in (0, 1), result.output
    return json.loads(result.stdout) | {"exit": result.exit_code}
