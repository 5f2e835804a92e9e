import math
from collections import defaultdict
from types import SimpleNamespace as Fields

import pytest

from bas_ros.world.localization.frames import InvalidPose, Reading
from bas_ros.world.localization.pose_transformer import PoseTransformer
from bas_ros.world.localization.tf_tree import TransformTree
from bas_ros.world.scenario import Body, Scenario

QUARTER = math.pi / 2


def reading(frame, x, y=0.0, yaw=0.0, stamp=10.0):
    return Reading(stamp, frame, (x, y, 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))


def link(parent, child, x, y=0.0, yaw=0.0, stamp=10):
    rotation = Fields(x=0, y=0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    header = Fields(frame_id=parent, stamp=Fields(sec=stamp, nanosec=0))
    transform = Fields(translation=Fields(x=x, y=y, z=0), rotation=rotation)
    return Fields(transforms=[Fields(header=header, child_frame_id=child, transform=transform)])


@pytest.fixture
def trees():
    return defaultdict(TransformTree)


@pytest.fixture
def make_transformer(trees):
    def make(frame="map", others=({},), **keys):
        bodies = [Body(name=f"r{k}", radius=0.2, max_speed=0.5, **own) for k, own in enumerate((keys, *others))]
        return PoseTransformer(bodies[0], Scenario(robots=(), tracked=tuple(bodies), frame=frame), trees.__getitem__)

    return make


def test_a_pose_in_the_shared_frame_needs_no_keys_and_no_tf(make_transformer, trees):
    assert make_transformer().to_shared_frame(reading("map", 1, 2, 3)) == pytest.approx((1, 2, 3))
    assert not trees


@pytest.mark.parametrize(("shared", "frame"), [("map", "odom"), ("map", "world"), ("map", ""), ("odom", "odom")])
def test_a_pose_that_nothing_places_is_refused(make_transformer, shared, frame):
    with pytest.raises(InvalidPose, match=f"{frame!r}.*pose_origin"):
        make_transformer(shared).to_shared_frame(reading(frame, 1))


def test_a_lone_robot_may_be_driven_in_its_odometry_s_frame(make_transformer):
    assert make_transformer("odom", others=()).to_shared_frame(reading("odom", 1)) == (1, 0, 0)


def test_origin_and_offset_give_the_axle(make_transformer):
    placed = make_transformer(pose_origin=(5, 5, QUARTER), pose_offset=(0.1, 0, QUARTER)).to_shared_frame(
        reading("odom", 1, 0, QUARTER)
    )
    assert placed == pytest.approx((5, 5.9, QUARTER))


def test_odometry_that_restarts_voids_its_origin_but_driving_home_does_not(make_transformer):
    transformer = make_transformer(pose_origin=(5, 5, 0))
    for step, x in enumerate([0.04, 0.02, 0.0, 0.02, 1.0]):
        assert transformer.to_shared_frame(reading("odom", x, stamp=10 + step))[0] == 5 + x
    for stamp in (60, 61):
        with pytest.raises(InvalidPose, match="restarted"):
            transformer.to_shared_frame(reading("odom", 0, stamp=stamp))


def test_a_correction_is_matched_with_the_odometry_of_its_own_time(make_transformer):
    transformer = make_transformer(correction_topic="amcl_pose")
    transformer.correct(reading("map", 9, 9, stamp=2.0))  # from before we listened: the robot may have moved since
    for stamp, x in ((10.0, 1.0), (11.0, 1.4)):
        with pytest.raises(InvalidPose, match="no correction on /r0/amcl_pose"):
            transformer.to_shared_frame(reading("odom", x, stamp=stamp))
    transformer.correct(reading("map", 5, 5, QUARTER, stamp=10.5))
    assert transformer.to_shared_frame(reading("odom", 1.7, stamp=12.0)) == pytest.approx((5, 5.5, QUARTER))
    transformer.correct(reading("map", 6, 6, QUARTER, stamp=13.0))  # it has overtaken the odometry
    assert transformer.to_shared_frame(reading("odom", 1.8, stamp=12.5)) == pytest.approx((5, 5.6, QUARTER))
    assert transformer.to_shared_frame(reading("odom", 2.0, stamp=13.5)) == pytest.approx((6, 6.1, QUARTER))
    with pytest.raises(InvalidPose, match="gone 2 m with no correction"):
        transformer.to_shared_frame(reading("odom", 4.0, stamp=20.0))
    with pytest.raises(InvalidPose, match="corrections are in frame 'odom'"):
        transformer.correct(reading("odom", 0))


def test_tf_dates_a_pose_by_its_odometry_and_notices_a_dead_localiser(make_transformer, trees):
    transformer, tree = make_transformer(pose_type="tf", pose_topic="tf"), trees["/r0/tf"]
    with pytest.raises(InvalidPose, match="no transform to 'base_link'"):
        transformer.read_tf()
    tree.add(link("base_footprint", "base_link", 0.1, stamp=0), static=True)
    tree.add(link("/odom", "base_footprint", 1))
    with pytest.raises(InvalidPose, match="leads to 'odom' with no live link"):
        transformer.read_tf()
    for corrected_at in (8, 11):
        tree.add(link("map", "odom", 5, 5, QUARTER, stamp=corrected_at))
        assert transformer.read_tf().stamp == 10 and transformer.read_tf().by_wheels
        assert transformer.to_shared_frame(transformer.read_tf()) == pytest.approx((5, 6.1, QUARTER))
    tree.add(link("odom", "base_footprint", 1, stamp=17))
    with pytest.raises(InvalidPose, match="lags by 6.0 s"):
        transformer.read_tf()


def test_tf_follows_a_fork_and_survives_loops_and_nan(make_transformer, trees):
    tree = trees["/tf"]
    for each in (link("earth", "map", 1, 0, QUARTER), link("earth", "world", 0, 2), link("earth", "world", math.nan)):
        tree.add(each, static=True)
    assert make_transformer().to_shared_frame(reading("world", 0)) == pytest.approx((2, 1, -QUARTER))
    tree.add(link("a", "b", 1))
    tree.add(link("b", "a", 1))
    with pytest.raises(InvalidPose):
        make_transformer().to_shared_frame(reading("a", 0))


def test_an_unprefixed_odom_on_the_global_tf_places_nobody_in_a_fleet(make_transformer, trees):
    trees["/tf"].add(link("map", "odom", 5))
    trees["/tf"].add(link("odom", "base_link", 1))
    on_tf = {"pose_type": "tf", "pose_topic": "/tf"}
    assert make_transformer(others=()).to_shared_frame(reading("odom", 1)) == (6, 0, 0)
    with pytest.raises(InvalidPose, match="switched on"):
        make_transformer().to_shared_frame(reading("odom", 1))
    with pytest.raises(InvalidPose, match="switched on"):
        make_transformer(**on_tf, others=[{**on_tf, "base_frame": "other"}]).read_tf()
