import numpy as np
from support.ros import ros  # noqa: F401

# isort: split
from std_msgs.msg import Float64MultiArray

from bas_ros.nodes.inputs.fleet_status import StatusInput
from bas_ros.nodes.topics.seen_things import SeenThings
from bas_ros.world.localization.messages import SEEN_TOPIC
from bas_ros.world.scenario import Robot, Scenario

LIMITS = {"radius": 0.17, "max_speed": 0.46, "max_turn_rate": 1.9, "max_accel": 0.9, "max_turn_accel": 3.2}


def test_what_several_controllers_see_is_put_together_and_nonsense_is_passed_over(ros):
    statuses = StatusInput(
        ros.node, Scenario(robots=tuple(Robot(name=name, scan_topic="scan", **LIMITS) for name in "abc"))
    )
    publisher = ros.publisher(Float64MultiArray, SEEN_TOPIC)
    a = SeenThings("a", np.array([(1, 2, 0.1)]), np.array([(3, 4, 0.3, 0.5, 0)]))
    b = SeenThings("b", np.array([(5, 6, 0.2)]), np.zeros((0, 5)))
    for message in (a.to_message(), b.to_message(), Float64MultiArray(data=[1.0])):
        ros.repeat(publisher, lambda message=message: message)
    ros.wait_until(lambda: sorted(statuses.read().seen_things.tolist()) == [[1, 2, 0.1], [5, 6, 0.2]], "both")
    assert statuses.read().moving_things.tolist() == [[3, 4, 0.3, 0.5, 0]]
