"""However a controller ends, its robots stop."""

import shutil
import signal
import sys

from support.lab import Lab, write_scenario
from support.ros import ros  # noqa: F401
from support.truth import TruthLog

# isort: split
from geometry_msgs.msg import Twist, TwistStamped
from std_srvs.srv import SetBool

FAILS_ON_A_GOAL = """
from bas_ros.nodes import controller
from bas_ros.nodes.control import supervisor
supervisor.Supervisor.respond = lambda *_: 1 / 0
controller.main()
"""


def lanes(names):
    return [{"name": name, "goal": [2, 2 * lane]} for lane, name in enumerate(names)]


def test_signals_and_exceptions_leave_a_zero_as_the_last_command(ros, tmp_path):
    """Each has a fleet of its own, since a controller that outlived two peers would stop for want of a majority."""

    def start(name, *program):
        (tmp_path / name).mkdir()
        path = write_scenario(tmp_path / name, lanes(name), namespace=name)
        base = Lab(ros, f"/{name}").add(name, (0, 0, 0))
        return base, ros.run([sys.executable, *program, "--ros-args", "-p", f"scenario:={path}"])

    (a, first), (b, second) = (start(name, "-m", "bas_ros.nodes.controller") for name in "ab")
    c, third = start("c", "-c", FAILS_ON_A_GOAL)

    def fail():
        ros.wait_until(c.goals.get_subscription_count, "the goal's subscriber")
        c.goals.publish(c.goals.msg_type())

    for base, controller, end, code in (
        (a, first, lambda: first.popen.send_signal(signal.SIGINT), 0),
        (b, second, lambda: second.popen.send_signal(signal.SIGTERM), 0),
        (c, third, fail, 1),
    ):
        base.wait_until_driven()
        controller.may_end = True
        end()
        ros.wait_until(lambda controller=controller: not controller.running, "the controller's end")
        base.catch_up()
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
    ros.wait_until(lambda: {"controller_a", "controller_b"} <= set(ros.node.get_node_names()), "their names")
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
    ros.wait_for_output(watchdog, "a: no command for 0.9 s")


def test_watchdogs_stop_bases_that_hold_their_commands_when_the_controller_is_killed(ros, tmp_path):
    robots = [
        {"name": "a", "start": [-1.5, 0, 0], "goal": [50, 0]},
        {"name": "b", "start": [1.5, 0, 3.14159], "goal": [-50, 0], "command_type": "TwistStamped"},
    ]
    path = write_scenario(tmp_path, robots, bounds=[-51, -1, 51, 1], simulation={"hold_commands": True})
    truth = TruthLog(ros)
    ros.start("simulator", scenario=path)
    for watchdog in [ros.start("watchdog", scenario=path, robots=name) for name in "ab"]:
        ros.wait_for_output(watchdog, "Watching")
    controller = ros.start("controller", scenario=path)

    def closing_in():
        last = truth.last
        return last and last.twists[:, 0].min() > 0.2 and last.poses[1, 0] - last.poses[0, 0] < 1.6

    ros.wait_until(closing_in, "both robots at speed, and near each other")
    controller.stop(signal.SIGKILL)
    truth.samples.clear()
    ros.wait_until(
        lambda: len(truth.samples) > 10 and not any(sample.twists.any() for sample in truth.samples[-10:]),
        "both robots at rest",
        timeout=60,
    )
    assert truth.last.least_clearance.min() > 0
    assert abs(truth.last.poses[:, 0]).max() < 49  # stopped on the way, not by arriving
