import os
import sqlite3
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from support.bags import CROSSING, LIMITS, bas_ros, drive, record

from bas_ros.bags.format import call_log
from bas_ros.bags.recorder import Recorder
from bas_ros.bags.replay import replay
from bas_ros.bags.replay.live_inputs import input_messages
from bas_ros.bags.samples.clock_alignment import Clocks
from bas_ros.bags.samples.from_topics import topic_samples
from bas_ros.bags.samples.types import GoalSample, PoseSample
from bas_ros.bags.storage.reader import Bag
from bas_ros.bags.storage.writer import BagWriter
from bas_ros.errors import BagError
from bas_ros.fleet.controller import FleetController
from bas_ros.world.files.scenario_file import scenario_from_text

ENDLESS = """
import sys, time
from support.bags import CROSSING, FleetController, Recorder, drive, scenario_from_text
fleet, plant = Recorder(FleetController(scenario_from_text(CROSSING)), sys.argv[1]), None
for _ in range(100_000):
    plant = drive(fleet, 1, plant)
    time.sleep(0.002)
"""


def controller(text=CROSSING, **options):
    return FleetController(scenario_from_text(text), **options)


def test_recording_changes_no_command(tmp_path):
    with Recorder(controller(), tmp_path / "bag") as fleet:
        recorded = drive(fleet, 60)
    assert np.array_equal(recorded.poses, drive(controller(), 60).poses)


def test_another_reader_finds_standard_messages_and_no_topic_that_a_base_obeys(tmp_path):
    with Recorder(controller(), tmp_path / "bag") as fleet:
        fleet.set_goal("a", (1.0, 1.0, 0.5))
        sent = [fleet.step(k / 20, [(-1.5, 0, 0), (1.5, 0, 3)], [k / 20] * 2) for k in range(30)]
    with AnyReader([tmp_path / "bag"]) as reader:
        held = {connection.topic: [] for connection in reader.connections}
        for connection, _, data in reader.messages():
            held[connection.topic].append(reader.deserialize(data, connection.msgtype))
        assert {each.topic: each.msgcount for each in reader.connections} == {k: len(v) for k, v in held.items()}
        assert reader.duration / 1e9 == pytest.approx(29 / 20)
    assert [(m.twist.linear.x, m.twist.angular.z) for m in held["/recorded/b/cmd_vel"]] == [tuple(c[1]) for c in sent]
    assert [(m.header.frame_id, m.pose.pose.position.x) for m in held["/a/odom"]] == [("map", -1.5)] * 30
    assert held["/a/goal_pose"][0].pose.orientation.z == pytest.approx(np.sin(0.25))
    assert not {robot.topic(robot.command_topic) for robot in fleet.scenario.robots} & held.keys()
    assert {topic for topic, *_ in input_messages(tmp_path / "bag")} == {"/a/odom", "/b/odom", "/a/goal_pose"}
    assert sorted(file.name for file in (tmp_path / "bag").iterdir()) == ["metadata.yaml", "run.db3"]


def test_the_ordinary_topics_give_back_the_poses_through_every_kind_of_source(tmp_path):
    sources = """robots:
      - {name: a, pose_origin: [1, 2, 0.7], pose_offset: [0.1, -0.05, 0.3]}
      - {name: b, pose_type: PoseStamped, pose_topic: /mocap/b, pose_offset: [0.1, 0, 0]}
      - {name: c, pose_type: tf, base_frame: c/base_link}
      - {name: d, pose_type: tf, pose_topic: tf, pose_origin: [0, 1, -2]}
      - {name: e, correction_topic: amcl_pose}
      - {name: f, pose_type: PoseWithCovarianceStamped}"""
    poses = np.array([(k, -k, 0.4 * k) for k in range(6)])
    with Recorder(controller(LIMITS + sources), tmp_path / "bag") as fleet:
        fleet.set_goal("a", (5.0, 5.0))
        fleet.set_goal("b", (7.0, 5.0, 1.0))
        for k in range(3):
            fleet.step(k / 20, poses, np.full(6, k / 20))
    with Bag(tmp_path / "bag") as bag:
        samples = list(topic_samples(bag, fleet.scenario, Clocks(bag, fleet.scenario)))
    last = {sample.row: sample.pose for sample in samples if isinstance(sample, PoseSample)}
    assert np.allclose([last[row] for row in range(6)], poses)
    assert [s.goal for s in samples if isinstance(s, GoalSample)] == [(5, 5), pytest.approx((7, 5, 1))]


@pytest.mark.parametrize("make", [os.mkdir, lambda path: path.write_text("mine"), lambda path: path.symlink_to("gone")])
def test_nothing_is_overwritten(tmp_path, make):
    make(tmp_path / "bag")
    before = (tmp_path / "bag").lstat()
    with pytest.raises(BagError, match="never overwritten"):
        Recorder(controller(), tmp_path / "bag")
    assert (tmp_path / "bag").lstat() == before


def test_a_path_that_cannot_be_made_is_refused_before_the_run(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(BagError, match="cannot record to"):
        Recorder(controller(), tmp_path / "file" / "bag")


def test_any_name_will_do(tmp_path):
    assert replay(record(tmp_path / "new folder" / "run #1? 5%", ticks=5)).ticks == 5


def test_a_killed_run_leaves_a_bag_that_replays(tmp_path):
    bag, deadline = tmp_path / "bag", time.monotonic() + 300
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", ENDLESS, bag], env=environment) as run:
        try:
            while not (bag / "run.db3").exists() or (bag / "run.db3").stat().st_size < 400_000:
                assert run.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
        finally:
            run.kill()
    result = bas_ros("replay", bag)
    assert result.exit_code == 0 and "bit for bit" in result.output and "cut short" in result.output
    assert replay(bag).ticks > 50


def test_a_bag_is_valid_before_it_is_closed(tmp_path):
    with Recorder(controller(), tmp_path / "bag") as fleet:
        drive(fleet, 10)
        deadline = time.monotonic() + 60
        while '"duration": {"nanoseconds": 45' not in (tmp_path / "bag" / "metadata.yaml").read_text():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        with AnyReader([tmp_path / "bag"]) as reader:
            assert sum(connection.topic == call_log.TICKS.name for connection, _, _ in reader.messages()) == 10


def test_a_full_disk_stops_the_recording_and_not_the_robots(tmp_path, monkeypatch, caplog):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(BagWriter, "append", full)
    fleet = Recorder(controller(), tmp_path / "bag")
    assert drive(fleet, 100).poses[0, 0] > -1
    with pytest.raises(BagError, match="disk is full"):
        fleet.close()
    assert caplog.text.count("has stopped") == 1


def test_a_new_controller_must_have_the_same_bodies(tmp_path):
    with Recorder(controller(), tmp_path / "bag") as fleet, pytest.raises(ValueError, match="one set of bodies"):
        fleet.replace(FleetController(replace(fleet.scenario, robots=fleet.scenario.robots[:1])))
