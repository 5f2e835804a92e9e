"""TF, simulated time, the map topic and parameters, over real DDS."""

import math

import numpy as np
import pytest
from support.lab import Lab, pose_message, write_scenario
from support.ros import LATCHED, ros  # noqa: F401
from support.tf2 import tf_message  # noqa: F401

# isort: split
from geometry_msgs.msg import PoseStamped, TransformStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

from bas_ros.errors import InputError
from bas_ros.nodes.inputs.occupancy_grid import MapInput
from bas_ros.nodes.ros.parameters import declare
from bas_ros.world.files.scenario_file import load_scenario


def test_tf_places_robots_in_both_layouts(ros, tf_message, tmp_path):
    """Each robot is on its goal only if its own chain of frames was followed."""
    robots = [
        {"name": "a", "goal": [1, 3], "pose_type": "tf", "pose_topic": "tf"},
        {"name": "b", "goal": [3, 3], "pose_type": "tf", "pose_topic": "tf"},
        {"name": "c", "goal": [5, 3], "pose_type": "tf", "base_frame": "c/base_link"},
        {"name": "d", "goal": [7, 3]},  # odometry, placed by its namespace's TF
        {"name": "e", "goal": [9, 3]},  # odometry, where the global TF's `odom` could be anyone's
    ]
    lab = Lab(ros)
    ros.start("controller", scenario=write_scenario(tmp_path, robots, control={"wait_for_all": False}))
    for name in "abc":
        lab.add(name, None, kind=None)
    for name in "de":
        lab.add(name, (0.5, 0, 0), frame="odom")

    def link(parent, child, pose, skew=0.0):
        return pose_message(TransformStamped, parent, lab.stamp(skew), pose, child)

    def chain(x, prefix=""):
        correction = link("map", f"{prefix}odom", (x, 2.5, math.pi / 2), skew=1.0)  # AMCL dates it ahead
        return tf_message(transforms=[correction, link(f"{prefix}odom", f"{prefix}base_footprint", (0.25, 0, 0))])

    for topic, x, prefix in (("/a/tf", 1, ""), ("/b/tf", 3, ""), ("/tf", 5, "c/"), ("/d/tf", 7, ""), ("/tf", 9, "")):
        ros.repeat(ros.publisher(tf_message, topic), lambda x=x, prefix=prefix: chain(x, prefix))
        static = link(f"{prefix}base_footprint", f"{prefix}base_link", (0.25, 0, 0))
        ros.publisher(tf_message, f"{topic}_static", LATCHED).publish(tf_message(transforms=[static]))
    for name in "abcd":
        lab[name].wait_for("arrived")
    lab["e"].wait_for("stale", "'odom'")
    lab["e"].assert_never_driven()


def test_simulated_time_is_waited_for_and_may_step_either_way(ros, tmp_path):
    lab = Lab(ros)
    lab.time = 100.0
    base = lab.add("r0", (0, 0, 0), command_type=TwistStamped)
    path = write_scenario(tmp_path, [{"name": "r0", "goal": [2, 0]}])
    controller = ros.start("controller", scenario=path, use_sim_time=True)
    base.wait_for("stopped", "/clock")
    base.assert_never_driven()

    def advance():
        lab.time += 0.025
        return Clock(clock=lab.stamp())

    publisher = ros.publisher(Clock, "/clock")
    running = ros.repeat(publisher, advance, rate=40)
    base.wait_until_driven()
    assert 100 <= base.messages[-1].header.stamp.sec <= lab.time

    lab.time += 1000.0
    ros.wait_until(lambda: base.messages[-1].header.stamp.sec > 1000 and base.moving[-1], "motion on the later clock")

    running.cancel()  # reset, and paused
    lab.time, base.pose = 5.0, (-3, 1, 0)
    paused = ros.repeat(publisher, lambda: Clock(clock=lab.stamp()))
    base.wait_for("stopped", "went back")
    ros.wait_until(lambda: base.messages[-1].header.stamp.sec == 5, "a command on the new clock")
    assert not base.moving[-1]
    paused.cancel()
    running.reset()
    base.wait_until_driven()
    ros.wait_for_output(controller, "starting afresh")
    assert controller.output.count("starting afresh") == 1


def test_nobody_moves_until_the_map_and_every_body_have_come(ros, tmp_path):
    chair = {"name": "chair", "radius": 0.3, "max_speed": 0}
    path = write_scenario(tmp_path, [{"name": "r0", "goal": [3, 1]}], tracked=[chair], map_topic="/map")
    lab = Lab(ros)
    base = lab.add("r0", (1, 1, 0))
    ros.start("controller", scenario=path)
    base.wait_for("stopped", "no map yet on /map")

    cells = np.zeros((20, 60), np.int8)
    cells[:, 45] = 100
    grid, maps = OccupancyGrid(data=cells.ravel().tolist()), ros.publisher(OccupancyGrid, "/map", LATCHED)
    grid.info.width, grid.info.height, grid.info.resolution, grid.header.frame_id = 60, 20, 0.1, "elsewhere"
    maps.publish(grid)
    base.wait_for("stopped", "frame 'elsewhere'")
    grid.header.frame_id = "map"
    maps.publish(grid)
    base.wait_for("stopped", "chair: nobody publishes /chair/odom")
    base.assert_never_driven()
    lab.add("chair", (4, 1.5, 0), kind=PoseStamped)
    base.wait_until_driven()
    assert "out of reach" in base.send_goal((5.3, 1, 0)).refusal


def test_a_map_from_the_topic_whose_origin_is_turned_is_warned_of_where_amcl_would_ignore_that(ros, tmp_path, caplog):
    path = write_scenario(tmp_path, [{"name": "r0", "correction_topic": "amcl_pose"}], map_topic="map", namespace="lab")
    maps = MapInput(ros.node, load_scenario(path))
    grid = OccupancyGrid(data=[0] * 4)
    grid.info.width, grid.info.height, grid.info.resolution, grid.header.frame_id = 2, 2, 1.0, "map"
    grid.info.origin.orientation.z, grid.info.origin.orientation.w = 0.6, 0.8
    ros.publisher(OccupancyGrid, "/lab/map", LATCHED).publish(grid)
    ros.wait_until(maps.take, "the map")
    assert "AMCL ignores it" in caplog.text


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "no scenario was given"),
        ({"scenario": "swap", "robots": []}, "empty list"),
        ({"scenario": "swap", "robot": "r0"}, "did you mean robots?"),
        ({"scenario": "swap", "robots": "nobody"}, "names 'nobody', but the scenario's robots are"),
    ],
)
def test_a_bad_parameter_ends_the_controller_with_one_message(ros, parameters, message):
    controller = ros.start("controller", **parameters)
    assert controller.wait() == 2
    assert message in controller.output and "Traceback" not in controller.output


def test_an_integer_will_do_for_a_float_but_text_will_not(ros):
    given = [Parameter("speed", value=1), Parameter("rate", value="fast"), Parameter("flag", value=1)]
    node = Node("typed", context=ros.context, parameter_overrides=given)
    assert repr(declare(node, "speed", 2.0, "")) == "1.0"
    assert declare(node, "flag", False, "") is True
    with pytest.raises(InputError, match="rate is 'fast', but must be a number"):
        declare(node, "rate", 2.0, "")
    node.destroy_node()
