"""`nav2_msgs` for tests: the three actions, with the fields that each ROS distribution gives them."""

from functools import cache
from importlib import util

from support.interfaces import generated

POSE = "geometry_msgs/PoseStamped"
ERROR = ["uint16 error_code", "string error_msg"]
PROGRESS = [
    f"{POSE} current_pose",
    "builtin_interfaces/Duration navigation_time",
    "builtin_interfaces/Duration estimated_time_remaining",
    "int16 number_of_recoveries",
    "float32 distance_remaining",
]
TO_POSE = [f"{POSE} pose", "string behavior_tree"]
THROUGH_POSES = [f"{POSE}[] poses", "string behavior_tree"]
THROUGH_PROGRESS = [*PROGRESS, "int16 number_of_poses_remaining"]
LOOPS = ["uint32 number_of_loops", "uint32 goal_index", f"{POSE}[] poses"]
CURRENT = ["uint32 current_waypoint"]
STATUSES = "WaypointStatus[] waypoint_statuses"

#: For each file, its parts: an action's are its goal, result and feedback.
FIELDS = {
    "humble": {
        "action/NavigateToPose.action": [TO_POSE, ["std_msgs/Empty result"], PROGRESS],
        "action/NavigateThroughPoses.action": [THROUGH_POSES, ["std_msgs/Empty result"], THROUGH_PROGRESS],
        "action/FollowWaypoints.action": [[f"{POSE}[] poses"], ["int32[] missed_waypoints"], CURRENT],
    },
    "jazzy": {
        "action/NavigateToPose.action": [TO_POSE, ERROR, PROGRESS],
        "action/NavigateThroughPoses.action": [THROUGH_POSES, ERROR, THROUGH_PROGRESS],
        "action/FollowWaypoints.action": [
            LOOPS,
            ["uint16 UNKNOWN=600", "MissedWaypoint[] missed_waypoints", *ERROR],
            CURRENT,
        ],
        "msg/MissedWaypoint.msg": [["uint32 index", f"{POSE} goal", "uint16 error_code"]],
    },
    "kilted": {
        "action/NavigateToPose.action": [TO_POSE, ["uint16 UNKNOWN=9000", *ERROR], PROGRESS],
        "action/NavigateThroughPoses.action": [
            ["nav_msgs/Goals poses", "string behavior_tree"],
            ["uint16 UNKNOWN=9100", *ERROR, STATUSES],
            [*THROUGH_PROGRESS, STATUSES],
        ],
        "action/FollowWaypoints.action": [
            LOOPS,
            ["uint16 UNKNOWN=600", "WaypointStatus[] missed_waypoints", *ERROR],
            CURRENT,
        ],
        "msg/WaypointStatus.msg": [
            [
                *(f"uint8 {name}={code}" for code, name in enumerate(["PENDING", "COMPLETED", "SKIPPED", "FAILED"])),
                *("uint8 waypoint_status", "uint32 waypoint_index", f"{POSE} waypoint_pose", *ERROR),
            ]
        ],
    },
}


def _generate(distribution, *options):
    files = {name: "\n---\n".join(map("\n".join, parts)) + "\n" for name, parts in FIELDS[distribution].items()}
    return generated("nav2_msgs", files, *options)


@cache
def generated_folder():
    """The folder that holds Jazzy's actions, ready to send, or None when ROS has its own."""
    return None if util.find_spec("nav2_msgs") else _generate("jazzy")


def classes_folder(distribution):
    """The folder that holds a distribution's actions, which can be made but not sent."""
    return _generate(distribution, "--classes-only")
