"""Every request gets an answer, even one that cannot be read or that no tick will come for."""

from importlib import import_module

from support.interfaces import make_importable
from support.lab import Lab, write_scenario
from support.nav2 import generated_folder
from support.ros import ros  # noqa: F401

# isort: split
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from rosgraph_msgs.msg import Clock

CUT_SHORT = b"\0\1\0\0" + b"\x7f" * 8  # as from a publisher that has another definition of the message


def test_a_garbled_goal_is_refused_and_an_action_in_a_paused_simulation_is_aborted_at_shutdown(
    ros, tmp_path, monkeypatch
):
    make_importable(generated_folder(), ros, monkeypatch)
    lab = Lab(ros)
    lab.time = 5.0
    a, b = lab.add("a", (0, 0, 0)), lab.add("b", (0, 2, 0))
    routes = ros.publisher(Path, "/b/waypoints")
    controller = ros.start(
        "controller", scenario=write_scenario(tmp_path, [{"name": "a"}, {"name": "b"}]), use_sim_time=True
    )
    for base, publisher in ((a, a.goals), (b, routes)):
        sending = ros.repeat(publisher, lambda: CUT_SHORT, rate=5)
        base.wait_for_report(lambda report: "cannot be read" in report.refusal)
        sending.cancel()

    ros.repeat(ros.publisher(Clock, "/clock"), lambda: Clock(clock=lab.stamp()))
    a.wait_for_report(lambda report: "/clock" not in report.reason)
    kind = import_module("nav2_msgs.action").NavigateToPose
    client = ActionClient(ros.node, kind, "/a/navigate_to_pose")
    ros.wait_until(client.server_is_ready, "the action's server")
    goal = kind.Goal()
    goal.pose.pose.position.x = 5.0
    sent = client.send_goal_async(goal)
    ros.wait_until(sent.done, "the goal's acceptance")
    assert controller.stop() == 0
    assert "Aborting an action of a: the controller was shut down" in controller.output
