"""However a controller ends, its robots stop."""

import shutil
import signal
import sys

import numpy as np
from support.lab import Lab, write_scenario
from support.ros import RELIABLE, ros  # noqa: F401

# isort: split
from geometry_msgs.msg import Twist, TwistStamped
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool

from bas_ros.nodes.topics.ground_truth import TRUTH_TOPIC, Truth

FAILS_ON_A_GOAL = """
from bas_ros.nodes import controller
from bas_ros.nodes.control import supervisor
supervisor.Supervisor.respond = lambda *_: 1 / 0
controller.main()
"""


def lanes(names):
    return [{"name": name, "goal": [2, 2 * lane]} for lane, name in enumerate(names)]


def test_signals_and_exceptions_leave_a_zero_as_the_last_command(ros, tmp_path):
    path, lab = write_scenario(tmp_path, lanes("abc")), Lab(ros)
    a, b, c = (lab.add(name, (0, 2 * lane, 0)) for lane, name in enumerate("abc"))
    first, second = (ros.start("controller", scenario=path, robots=name) for name in "ab")
    third = ros.run([sys.executable, "-c", FAILS_ON_A_GOAL, "--ros-args", "-p", f"scenario:={path}", "-p", "robots:=c"])
    goals = c.goals

    def fail():
        ros.wait_until(goals.get_subscription_count, "the goal's subscriber")
        goals.publish(goals.msg_type())

    for base, controller, end, code in (
        (a, first, lambda: first.popen.send_signal(signal.SIGINT), 0),
        (b, second, lambda: second.popen.send_signal(signal.SIGTERM), 0),
        (c, third, fail, 1),
    ):
        base.wait_until_driven()
        controller.may_end = True
        end()
        ros.wait_until(lambda controller=controller: not controller.running, "the controller's end")
        ros.wait_until(lambda base=base: base.moving[-2:] == [False, False], "the last zeros", timeout=20)
        assert controller.wait() == code
    assert "ZeroDivisionError" in third.output and "Traceback" not in first.output + second.output


def test_a_stop_that_reaches_one_controller_holds_them_all_and_outlives_a_restart(ros, tmp_path):
    path, lab = write_scenario(tmp_path, lanes("ab")), Lab(ros)
    a, b = lab.add("a", (0, 0, 0)), lab.add("b", (0, 2, 0))

    def start(name):
        return ros.start("controller", "-r", f"/emergency_stop:=/stop_{name}", scenario=path, robots=[name])

    first, _ = start("a"), start("b")
    a.wait_until_driven()
    b.wait_until_driven()
    assert {"controller_a", "controller_b"} <= set(ros.node.get_node_names())
    for _ in range(2):  # the second changes nothing that shows, and must be passed on all the same
        ros.call(SetBool, "/stop_a", SetBool.Request(data=True))
        for base in (a, b):
            base.wait_for("stopped", "emergency")
            base.wait_until_stopped()
    first.stop()
    shutil.rmtree(ros.environment["ROS_HOME"])  # as if it came back on another computer
    ros.spin(0.2)
    lab.reports.clear()
    start("a")
    a.wait_for("stopped", "emergency")
    a.assert_never_driven()
    ros.call(SetBool, "/stop_a", SetBool.Request(data=False))
    a.wait_until_driven()
    b.wait_until_driven()


def test_the_watchdog_fills_only_silences_and_in_the_base_s_type(ros, tmp_path):
    base = Lab(ros).add("a", None, kind=None, command_type=TwistStamped)
    path = write_scenario(tmp_path, lanes("a"), uncertainty={"command_timeout": 1.0})
    watchdog = ros.start("watchdog", scenario=path, robots="a")
    base.wait_until_stopped(zeros=1)
    command = TwistStamped(twist=Twist())
    command.twist.linear.x = 0.2
    commands = ros.repeat(ros.publisher(TwistStamped, "/a/cmd_vel"), lambda: command)
    ros.wait_until(lambda: base.moving[-30:] == [True] * 30, "more than a timeout's commands with no zero among them")
    commands.cancel()
    base.wait_until_stopped(zeros=1)
    ros.wait_until(lambda: "a: no command for 0.9 s" in watchdog.output, "the watchdog's warning")


def test_watchdogs_stop_bases_that_hold_their_commands_when_the_controller_is_killed(ros, tmp_path):
    robots = [
        {"name": "a", "start": [-1.5, 0, 0], "goal": [1.5, 0]},
        {"name": "b", "start": [1.5, 0, 3.14159], "goal": [-1.5, 0], "command_type": "TwistStamped"},
    ]
    path = write_scenario(tmp_path, robots, bounds=[-2, -1, 2, 1], simulation={"hold_commands": True})
    messages = ros.listen(Float64MultiArray, TRUTH_TOPIC, RELIABLE)
    ros.start("simulator", scenario=path)
    for watchdog in [ros.start("watchdog", scenario=path, robots=name) for name in "ab"]:
        ros.wait_until(lambda watchdog=watchdog: "Watching" in watchdog.output, "a watchdog")
    controller = ros.start("controller", scenario=path)

    def closing_in():
        truth = messages and Truth.from_message(messages[-1])
        return truth and truth.twists[:, 0].min() > 0.2 and abs(truth.poses[0, 0] - truth.poses[1, 0]) < 1.6

    ros.wait_until(closing_in, "both robots at speed, and near each other")
    controller.stop(signal.SIGKILL)
    messages.clear()
    ros.wait_until(
        lambda: len(messages) > 10 and not any(Truth.from_message(each).twists.any() for each in messages[-10:]),
        "both robots at rest",
        timeout=60,
    )
    truth = Truth.from_message(messages[-1])
    assert truth.least_clearance.min() > 0
    assert np.abs(truth.poses[:, 0] - [1.5, -1.5]).min() > 0.2  # stopped on the way, not by arriving
