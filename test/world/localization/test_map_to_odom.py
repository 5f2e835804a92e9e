"""Odometry that restarts, localisers that die and clocks that step, as a whole pipeline meets them."""

import math
from collections import defaultdict
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from bas_ros.world.localization.frames import Reading, lift
from bas_ros.world.localization.map_to_odom import OriginState
from bas_ros.world.localization.pose_pipeline import PosePipeline
from bas_ros.world.localization.tf_tree import TransformTree
from bas_ros.world.scenario import Robot, Scenario

LIMITS = {"radius": 0.17, "max_speed": 0.46, "max_turn_rate": 1.9, "max_accel": 0.9, "max_turn_accel": 3.2}
ORIGIN = (5.0, 5.0, 0.0)


def transform(parent, child, pose, stamp):
    px, py, pz, x, y, z, w = lift(pose)
    header = Fields(frame_id=parent, stamp=Fields(sec=int(stamp), nanosec=round(stamp % 1 * 1e9)))
    link = Fields(translation=Fields(x=px, y=py, z=pz), rotation=Fields(x=x, y=y, z=z, w=w))
    return Fields(transforms=[Fields(header=header, child_frame_id=child, transform=link)])


class Run:
    """One robot's pipeline, on a clock that each pose advances."""

    def __init__(self, frame="map", simulated=False, **keys):
        self.robot = Robot(name="r", **LIMITS, **keys)
        self.trees = defaultdict(TransformTree)
        scenario = Scenario(robots=(self.robot,), frame=frame)
        self.pipeline = PosePipeline(self.robot, scenario, self.trees.__getitem__, simulated)
        self.now = 100.0

    def odometry(self, pose, after=0.05, frame="odom"):
        self.now += after
        reading = Reading(self.now, frame, lift(pose), (0.0, 0.0))
        if self.robot.pose_type == "tf":
            self.trees["/r/tf"].add(transform("odom", "base_link", pose, self.now))
            reading = self.pipeline.read_tf()
        news = self.pipeline.update(reading, self.now + 1e-6)
        return news and news.pose

    def correct(self, pose, stamp=None):
        self.pipeline.correct(Reading(stamp or self.now, "map", lift(pose)))

    def step_clock(self, seconds):
        self.now += seconds
        if seconds < 0:
            self.pipeline.clock_stepped()


@pytest.mark.parametrize("silence", [0.05, 0.45, 30.0])
@pytest.mark.parametrize("before", [(0.4, 0, math.pi), (0.1, 0, 0), (0, 0, 2.0), (-3, 2, 0)])
@pytest.mark.parametrize("placed_by", ["pose_origin", "nothing", "static tf", "tf alone"])
def test_odometry_that_restarts_is_never_placed_where_it_was(placed_by, before, silence):
    keys = {
        "pose_origin": {"pose_origin": ORIGIN},
        "nothing": {"frame": "odom"},
        "tf alone": {"pose_type": "tf", "pose_topic": "tf"},
    }
    run = Run(**keys.get(placed_by, {}))
    run.trees["/r/tf"].add(transform("map", "odom", ORIGIN, 0), static=True)
    assert run.odometry(before)
    assert not run.odometry((0, 0, 0), after=silence)
    assert not run.odometry((0.01, 0, 0), after=5) and "restarted" in run.pipeline.problem


def test_odometry_that_is_reset_on_the_move_or_to_another_place_is_noticed():
    for after in ((0.015, 0, 0.02), (2, 2, 0), (0.4, 0, 0)):
        run = Run(pose_origin=ORIGIN)
        run.odometry((0.4, 0, math.pi))
        assert not run.odometry(after)


@pytest.mark.parametrize("frame", ["odom", "camera_start"])
def test_a_source_that_sends_zeros_and_then_comes_back_has_not_restarted(frame):
    run = Run(pose_origin=ORIGIN)
    run.odometry((2, 0, 0), frame=frame)
    assert not any(run.odometry((0, 0, 0), frame=frame) for _ in range(30))
    assert run.odometry((2.2, 0, 0), frame=frame) == pytest.approx((7.2, 5, 0))
    assert run.pipeline.origin_state is OriginState.VALID


def test_neither_being_pushed_there_nor_a_second_restart_counts_as_coming_back():
    run = Run(pose_origin=ORIGIN)
    run.odometry((0.4, 0, 0))
    assert not any(run.odometry((x, 0, 0)) for x in (*np.arange(0, 0.6, 0.02), 0))


def test_a_tracked_body_with_an_origin_may_be_carried():
    run = Run(pose_origin=ORIGIN)
    run.odometry((2, 0, 0), frame="world")
    assert run.odometry((4, 0, 0), frame="world")


def test_tf_places_restarted_odometry_again_once_the_localiser_has_spoken():
    run = Run(pose_type="tf", pose_topic="tf")
    run.trees["/r/tf"].add(transform("map", "odom", ORIGIN, run.now))
    run.odometry((1, 0, 0))
    assert not run.odometry((0, 0, 0))
    run.trees["/r/tf"].add(transform("map", "odom", (6, 5, 0), run.now))
    assert run.odometry((0, 0, 0)) == pytest.approx((6, 5, 0))


@pytest.mark.parametrize("period", [0.02, 0.1, 0.2])
def test_driving_and_turning_through_the_origin_at_top_speed_is_no_restart(period):
    run = Run(pose_origin=ORIGIN)
    noise = np.random.default_rng(0)
    for step in range(-20, 20):
        x, y = 0.46 * period * step + noise.uniform(-0.007, 0.007), noise.uniform(-0.007, 0.007)
        assert run.odometry((x, y, 1.9 * period * step), after=period)


@pytest.mark.parametrize("simulated", [False, True])
@pytest.mark.parametrize("step", [-50.0, 1e6])
def test_a_clock_that_steps_brings_back_neither_a_void_origin_nor_a_superseded_one(step, simulated):
    void = Run(pose_origin=ORIGIN, simulated=simulated)
    void.odometry((1, 0, 0))
    void.odometry((0, 0, 0))
    void.step_clock(step)
    assert not void.odometry((0, 0, 0))

    corrected = Run(pose_origin=ORIGIN, correction_topic="amcl_pose", simulated=simulated)
    corrected.odometry((1, 0, 0))
    corrected.correct((6.5, 5, 0))
    corrected.odometry((1, 0, 0))
    corrected.step_clock(step)
    assert corrected.odometry((1, 0, 0)) == pytest.approx((6.5, 5, 0))


@pytest.mark.parametrize("simulated", [False, True])
def test_odometry_that_restarts_as_the_clock_goes_back_is_at_its_origin_only_in_a_simulator(simulated):
    run = Run(pose_origin=ORIGIN, simulated=simulated)
    run.odometry((1, 0, 0))
    run.step_clock(-99)
    assert run.odometry((0, 0, 0)) == (ORIGIN if simulated else None)


@pytest.mark.parametrize(
    ("state", "first", "placed"),
    [
        (OriginState.VOID, (0, 0, 0), False),
        (OriginState.SUPERSEDED, (1, 0, 0), False),
        (OriginState.SUPERSEDED, (0, 0, 0), True),
        (OriginState.VALID, (1, 0, 0), True),
    ],
)
def test_an_earlier_run_s_word_on_the_origin_holds_unless_the_robot_was_switched_on_anew(state, first, placed):
    run = Run(pose_origin=ORIGIN, correction_topic="amcl_pose")
    run.pipeline.recall_origin(state)
    assert bool(run.odometry(first)) == placed


MOTIONS = {
    "circle": lambda t: (0.3 * math.sin(t), 0.3 - 0.3 * math.cos(t), t),
    "spin": lambda t: (0.5, 0, 1.8 * t),
    "to and fro": lambda t: (0.5 + 0.2 * math.sin(2 * t), 0, 0),
}


@pytest.mark.parametrize("localiser", ["silent", "frozen", "resent"])
@pytest.mark.parametrize("motion", MOTIONS)
def test_a_dead_localiser_is_counted_by_the_path(motion, localiser):
    run = Run(correction_topic="amcl_pose")
    run.odometry(MOTIONS[motion](0))
    first = run.now
    run.correct(ORIGIN)
    placed = []
    for step in range(1, 240):
        if localiser != "silent":
            run.correct(ORIGIN, first if localiser == "resent" else None)
        placed.append(bool(run.odometry(MOTIONS[motion](step / 20))))
    assert all(placed[:80]) and not placed[-1] and "no correction" in run.pipeline.problem
    run.correct((5.1, 5, 0))
    assert run.odometry(MOTIONS[motion](12))


def test_noise_at_rest_adds_no_path():
    run = Run(pose_origin=ORIGIN, correction_topic="amcl_pose")
    assert all(run.odometry((1 + 0.01 * (-1) ** step, 0, 0.02 * (-1) ** step)) for step in range(2000))


def test_of_transforms_out_of_order_the_newest_stays_unless_its_clock_was_wrong():
    tree = TransformTree()
    for x, stamp in ((1, 10.0), (3, 10.2), (2, 10.1), (0, 2.0)):
        tree.add(transform("odom", "base", (x, 0, 0), stamp), now=10.2)
    assert tree.look_up("odom", "base").spatial[0] == 3
    for x, stamp in ((4, 500.0), (5, 10.3)):
        tree.add(transform("odom", "base", (x, 0, 0), stamp), now=10.3)
    assert tree.look_up("odom", "base").spatial[0] == 5
