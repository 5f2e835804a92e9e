"""Users' own commands on `velocity_topic`, over real DDS."""

import math
import re
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from support.lab import Lab, write_scenario
from support.ros import BEST_EFFORT, open_ros, ros  # noqa: F401
from support.truth import TruthLog

# isort: split
from geometry_msgs.msg import Twist, TwistStamped

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with ExitStack() as stack:
        folder = tmp_path_factory.mktemp("users")
        lab = Lab(open_ros(stack, folder))
        robots = [{"name": name, "velocity_topic": "cmd_vel_in"} for name in ("plain", "stamped")]
        lab.ros.start("controller", scenario=write_scenario(folder, robots))
        lab.add("plain", (0, 0, 0))
        lab.add("stamped", (0, 5, 0))
        yield lab


def twist(speed, turn_rate=0.0):
    command = Twist()
    command.linear.x, command.angular.z = speed, turn_rate
    return command


def test_a_command_passes_through_in_the_open_and_one_that_ceases_or_holds_nan_stops_the_robot(lab):
    base, asked = lab["plain"], [twist(0.04, -0.1)]
    sending = lab.ros.repeat(lab.ros.publisher(Twist, "/plain/cmd_vel_in", BEST_EFFORT), lambda: asked[-1])
    lab.ros.wait_until(lambda: asked[0] in base.messages, "the very command")
    base.wait_for_report(lambda report: report.by_user and report.speed_change == report.turn_change == 0)
    asked.append(twist(math.nan))
    base.wait_for_report(lambda report: "NaN" in report.reason)
    base.wait_until_stopped()
    asked.append(asked[0])
    base.wait_until_driven()
    sending.cancel()
    base.wait_until_stopped()
    base.wait_for_report(lambda report: not report.by_user)


def test_a_stamped_command_is_followed_only_while_it_is_fresh(lab):
    base, skew = lab["stamped"], [0.0]

    def command():
        message = TwistStamped(twist=twist(0.04))
        message.header.stamp = lab.stamp(skew[-1])
        return message

    sending = lab.ros.repeat(lab.ros.publisher(TwistStamped, "/stamped/cmd_vel_in"), command)
    for seconds, reason in ((-3.0, "s old"), (30.0, "s ahead")):
        skew.append(0.0)
        base.wait_until_driven()
        skew.append(seconds)
        base.wait_for_report(lambda report, reason=reason: reason in report.reason)
        base.wait_until_stopped()
    sending.cancel()


def test_the_example_s_robots_are_kept_apart_and_told_by_how_much(ros):
    """The example starts last: it turns after a set time, and robots that have turned first need never meet."""
    truth = TruthLog(ros)
    reports = Lab(ros).reports
    for node in ("simulator", "controller"):
        ros.start(node, scenario=EXAMPLES / "wander.yaml")
    ros.wait_until(lambda: truth.last and [each.state for each in reports.values()] == ["waiting"] * 2, "the fleet")
    example = ros.run([sys.executable, EXAMPLES / "wander_node.py"])

    def have_met():
        return any(sample.poses[0, 0] > sample.poses[1, 0] - 0.45 for sample in truth.samples)

    ros.wait_until(have_met, "the robots' meeting")
    ros.wait_until(lambda: re.search(r"by -0\.(?!00)\d\d m/s", example.output), "a lower speed")
    ros.wait_until(lambda: re.search(r"and [+-](?!0\.0)\S+ rad/s", example.output), "another turn rate")
    assert truth.last.least_clearance.min() > 0
    assert example.stop() == 0
