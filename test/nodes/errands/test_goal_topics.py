"""Reading goals costs a tick little, whatever is sent."""

from support.fleet import scene
from support.lab import pose_message
from support.ros import ros  # noqa: F401

# isort: split
from geometry_msgs.msg import PoseStamped
from rclpy.duration import Duration

from bas_ros.nodes.errands.goal_topics import GoalTopics


def test_a_flood_of_goals_leaves_its_newest_few_and_starves_no_other_robot(ros):
    ros.node.scenario, ros.node.rows = scene([(0, 0, 0), (0, 2, 0)], [None, None]), [0, 1]
    topics = GoalTopics(ros.node, ros.node)
    for name, count in (("r0", 90), ("r1", 1)):
        publisher = ros.publisher(PoseStamped, f"/{name}/goal_pose")
        ros.wait_until(publisher.get_subscription_count, "the goal's subscriber")
        for x in range(count):
            publisher.publish(pose_message(PoseStamped, "map", ros.now(), (x, 0, 0)))
        assert publisher.wait_for_all_acked(Duration(seconds=60))
    topics.poll()
    requests = [(request.robot, request.errand.goal[0]) for request in topics.requests()]
    assert requests == [("r0", 86), ("r1", 0), ("r0", 87), ("r0", 88), ("r0", 89)]
