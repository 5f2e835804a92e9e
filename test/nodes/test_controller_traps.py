"""What goes wrong in real labs. One controller serves the whole module, with a robot for each trap."""

import math
import re
from contextlib import ExitStack

import pytest
from support.lab import Lab, pose_message, write_scenario
from support.ros import open_ros

# isort: split
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

LANES = ("plain", "stamped", "deaf", "unplaced", "placed", "amcl", "ahead", "mocap", "mistyped")
Y = {name: 2.0 * lane for lane, name in enumerate(LANES)}  # each robot starts at x = 0 and is bound for x = 2
KEYS = {
    "deaf": {"command_type": "Twist"},
    "placed": {"pose_origin": [0, Y["placed"], math.pi / 2]},
    "amcl": {"correction_topic": "amcl_pose"},
    "mistyped": {"pose_type": "PoseStamped"},
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with ExitStack() as stack:
        folder = tmp_path_factory.mktemp("lab")
        lab = Lab(open_ros(stack, folder))
        robots = [{"name": name, "goal": [2, Y[name]], **KEYS.get(name, {})} for name in LANES]
        obstacles = [{"center": [-3, 0], "radius": 0.5}]
        path = write_scenario(folder, robots, obstacles=obstacles, control={"wait_for_all": False})
        lab.controller = lab.ros.start("controller", scenario=path)
        for name in ("plain", "ahead", "mistyped"):
            lab.add(name, (0, Y[name], 0))
        lab["ahead"].skew = 30.0
        for name in ("stamped", "deaf"):
            lab.add(name, (0, Y[name], 0), command_type=TwistStamped)
        for name in ("unplaced", "placed", "amcl"):
            lab.add(name, (0, 0, 0), frame="odom")
        mocap = lab.add("mocap", (0, Y["mocap"], 0), kind=PoseStamped)
        mocap.jitter = lab.ros.node.create_timer(
            0.02, lambda: setattr(mocap, "pose", (mocap.pose[0] + 1e-9, *mocap.pose[1:]))
        )
        yield lab


def test_best_effort_odometry_in_the_shared_frame_drives_a_reliable_base(lab):
    lab["plain"].wait_until_driven()
    lab["plain"].wait_for_report(lambda report: report.state != "stale" and "cmd_vel" not in report.reason)


def test_the_command_type_follows_the_subscriber_even_when_that_changes(lab):
    base = lab["stamped"]
    for kind in (TwistStamped, Twist, TwistStamped):
        base.read_commands(kind)
        base.wait_until_driven()
        assert isinstance(base.messages[-1], kind)


def test_each_stamped_command_has_a_fresh_stamp(lab):
    base, before = lab["stamped"], Time.from_msg(lab.ros.now())

    def stamps():
        return [stamp for message in base.messages if (stamp := Time.from_msg(message.header.stamp)) > before]

    base.messages.clear()
    lab.ros.wait_until(lambda: len(stamps()) >= 5, "commands stamped after the test began")
    assert all(earlier < later for earlier, later in zip(stamps(), stamps()[1:], strict=False))
    assert stamps()[-1] <= Time.from_msg(lab.ros.now())


def test_a_declared_type_that_does_not_match_is_named(lab):
    lab["deaf"].wait_for_report(lambda report: "set command_type to TwistStamped" in report.reason)
    lab["mistyped"].wait_for("stale", "carries Odometry, not PoseStamped")
    lab["mistyped"].assert_never_driven()


def test_odometry_is_driven_only_with_an_origin(lab):
    assert "pose_origin" in lab["unplaced"].wait_for("stale", "'odom'").reason
    lab["unplaced"].assert_never_driven()
    base = lab["placed"]
    base.wait_until_driven()
    base.send_goal(KEYS["placed"]["pose_origin"])  # its odometry says 0, so that is where it stands, and how it faces
    base.wait_for("arrived")
    base.send_goal((2, Y["placed"], 0))


def test_one_amcl_pose_places_all_the_odometry_that_follows(lab):
    base = lab["amcl"]
    publisher = lab.ros.publisher(PoseWithCovarianceStamped, "/amcl/amcl_pose")
    base.wait_for("stale", "request_nomotion_update")
    base.assert_never_driven()
    fix = lambda: pose_message(PoseWithCovarianceStamped, "map", lab.stamp(), (1.8, Y["amcl"], 0))  # noqa: E731
    timer = lab.ros.repeat(publisher, fix, rate=5)
    base.wait_until_driven()
    timer.cancel()
    lab.ros.spin(0.3)
    base.pose = (0.2, 0, 0)  # on its goal, by odometry alone
    base.wait_for("arrived")


def test_a_clock_that_runs_ahead_is_never_believed_and_one_behind_is_named(lab):
    base = lab["ahead"]
    lead = re.search(r"([\d.]+) s ahead", base.wait_for("stale", "ahead").reason)
    assert 0 < float(lead[1]) <= 30
    base.assert_never_driven()
    base.skew = -30.0
    assert float(re.search(r"([\d.]+) s old", base.wait_for("stale", "behind").reason)[1]) >= 30
    base.assert_never_driven()
    base.skew = 0.0
    base.wait_until_driven()
    base.skew = 30.0


@pytest.mark.parametrize(
    ("pose", "reason"),
    [
        ((0, Y["mocap"], 0, 0), "quaternion has length 0.00"),
        ((0, Y["mocap"], math.nan, math.nan), "NaN"),
        ((0.001, Y["mocap"], 0), "repeats exactly"),
        (None, "no pose newer"),
    ],
)
def test_motion_capture_that_loses_a_robot_stops_it_until_it_is_found(lab, pose, reason):
    base = lab["mocap"]
    base.wait_until_driven()
    base.jitter.cancel()
    base.pose, base.silent = pose or base.pose, pose is None
    base.wait_for("stale", reason)
    base.wait_until_stopped()
    base.pose, base.silent = (0, Y["mocap"], 0), False
    base.jitter.reset()
    base.wait_until_driven()


def test_a_pose_that_jumps_stops_the_robot_until_it_settles(lab):
    base = lab["stamped"]
    base.wait_until_driven()
    jumps = lab.ros.node.create_timer(0.2, lambda: setattr(base, "pose", (-2 - base.pose[0], *base.pose[1:])))
    base.wait_for("stale", "jumped")
    base.wait_until_stopped()
    jumps.cancel()
    base.wait_until_driven()


@pytest.mark.parametrize(
    ("goal", "frame", "reason"),
    [
        ((-3, 0, 0), "map", "inside an obstacle"),
        ((2, Y["stamped"], 0), "map", "goal of stamped"),
        ((1, 0, 0), "odom", "frame 'odom'"),
        ((math.nan, 0, 0), "map", "finite"),
    ],
)
def test_a_bad_goal_is_refused_and_the_old_one_kept(lab, goal, frame, reason):
    before = lab["plain"].wait_for_report(bool)
    report = lab["plain"].send_goal(goal, frame)
    assert reason in report.refusal
    assert (report.goal_x, report.goal_y) == (before.goal_x, before.goal_y)


def test_the_answer_to_a_goal_never_shows_the_arrival_at_the_one_before(lab):
    base = lab["plain"]
    base.send_goal((0, 0, 0, 0))
    assert math.isnan(base.wait_for("arrived").goal_yaw)
    report = base.send_goal((2, 0, 1.0))
    assert report.state != "arrived" and not report.refusal
    assert (report.goal_x, report.goal_yaw) == (2, pytest.approx(1))


def test_rviz_goals_go_to_the_chosen_robot(lab):
    def choose(name):
        request = SetParameters.Request(parameters=[Parameter("goal_robot", value=name).to_parameter_msg()])
        return lab.ros.call(SetParameters, "/controller/set_parameters", request).results[0]

    clicks = lab.ros.publisher(PoseStamped, "/goal_pose")
    lab.ros.wait_until(clicks.get_subscription_count, "the controller")
    for name, x in (("plain", 3.0), ("placed", 4.0)):
        clicks.publish(pose_message(PoseStamped, "map", lab.stamp(), (x, Y[name], 0)))
        lab[name].wait_for_report(lambda report, x=x: report.goal_x == x)
        assert choose("placed").successful
    assert "drives plain, stamped" in choose("nobody").reason


def test_the_emergency_stop_holds_until_released(lab):
    base = lab["plain"]
    base.wait_until_driven()
    assert lab.ros.call(SetBool, "/emergency_stop", SetBool.Request(data=True)).success
    base.wait_for("stopped", "emergency")
    base.wait_until_stopped()
    base.send_goal((2.5, 0, 0))
    base.forget_commands()
    base.assert_never_driven()
    lab.ros.call(SetBool, "/emergency_stop", SetBool.Request(data=False))
    base.wait_until_driven()


def test_barrier_states_have_labels(lab):
    messages = lab.ros.listen(JointState, "/barrier_states")
    message = lab.ros.wait_until(lambda: messages, "barrier states")[-1]
    assert message.name == list(LANES) and len(message.position) == len(LANES)


def test_a_lasting_problem_is_logged_once_but_reported_again_and_again(lab):
    base = lab["unplaced"]

    def lines():
        return len(re.findall(r"unplaced: stale: .*'odom'", lab.controller.output))

    lab.ros.wait_until(lines, "the line in the log")
    for _ in range(4):
        lab.reports.clear()
        base.wait_for("stale", "'odom'")
    assert lines() <= 2  # the second follows the emergency stop
