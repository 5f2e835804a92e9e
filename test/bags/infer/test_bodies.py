"""Auditing a bag that has no scenario."""

import pytest
from support.bags import audit_json, bas_ros, fixed_transform, orders, track, write_bag

from bas_ros.bags.storage.messages import ODOMETRY, POSE_WITH_COVARIANCE, TF


def captured(name, x):
    """A parked body under motion capture."""
    return track(f"/vrpn_mocap/{name}/pose", x if callable(x) else (x, 0, 0), frame="world", rate=50, seconds=2)


def wheels(name):
    return track(f"/{name}/odom", (0, 0, 0), kind=ODOMETRY, frame="odom", seconds=2)


def rolling(t):
    return (0.5 + t / 4, 0, 0)


CASES = {
    "namespaces with odometry are robots": (
        lambda: [
            wheels("kobo01"),
            wheels("kobo02"),
            captured("kobold1_cap", 0),
            captured("kobold2_cap", 3),
            captured("lamp", 1),
        ],
        ["kobo01", "kobo02"],
        3,
    ),
    "so are bodies named like robots": (
        lambda: [captured("tb1", 0), captured("jetbot", 3), captured("lamp", 1)],
        ["jetbot", "tb1"],
        3,
    ),
    "and whatever moves": (
        lambda: [captured("tb1", 0), captured("tb2", 3), captured("zed", rolling)],
        ["tb1", "tb2", "zed"],
        0.5,
    ),
    "unless it is named like a thing": (
        lambda: [captured("ann", 0), captured("bob", 3), captured("chair_2", rolling)],
        ["ann", "bob"],
        3,
    ),
    "in doubt a body is a robot": (
        lambda: [wheels("ann"), captured("ann", 0), captured("annie", 2)],
        ["ann", "annie"],
        2,
    ),
    "a robot is not measured against itself": (
        lambda: [
            captured("turtlebot1", 0),
            captured("turtlebot2", 3),
            track("/turtle1/amcl_pose", (0.01, 0, 0), kind=POSE_WITH_COVARIANCE, frame="world", seconds=2),
            track("/turtlebot2/camera/pose", (2.9, 0, 0), frame="world", seconds=2),
        ],
        ["turtlebot1", "turtlebot2"],
        3,
    ),
    "nor against a goal": (
        lambda: [captured("r1", 0), captured("r2", 3), track("/goal_pose", (0.1, 0, 0), frame="world")],
        ["r1", "r2"],
        3,
    ),
    "nor against another frame": (
        lambda: [captured("r1", 0), captured("r2", 3), track("/r3/pose", (0.1, 0, 0), frame="map")],
        ["r1", "r2"],
        3,
    ),
    "odometry in a shared frame counts": (
        lambda: [track(f"/fleet/r{k}/odom", (2 * k, 0, 0), kind=ODOMETRY) for k in (1, 2)],
        ["fleet_r1", "fleet_r2"],
        2,
    ),
    "TF is followed to its root": (
        lambda: [
            fixed_transform("/tf_static", "map", "r1/odom", (0, 1, 0)),
            track("/tf", (0, 0, 0), kind=TF, frame="r1/odom", child="r1/base_footprint"),
            fixed_transform("/tf_static", "r1/base_footprint", "r1/base_link", (0, 0, 0)),
            track("/tf", (0, 0.1, 0), kind=TF, frame="r1/base_link", child="r1/wheel_left"),
            track("/r2/tf", (0, 3, 0), kind=TF, frame="map", child="odom", rate=5),
            track("/r2/tf", (0, 0.5, 0), kind=TF, frame="odom", child="base_link"),
            track("/r3/tf", (0, 0, 0), kind=TF, frame="odom", child="base_link"),
        ],
        ["r1", "r2"],
        2.5,
    ),
    "motion capture on TF": (
        lambda: [track("/tf", (k, 0, 0), kind=TF, frame="world", child=f"tb{k}") for k in (1, 2)],
        ["tb1", "tb2"],
        1,
    ),
}


@pytest.mark.parametrize(("streams", "robots", "distance"), CASES.values(), ids=CASES)
def test_who_is_measured_and_that_the_draft_measures_the_same(tmp_path, streams, robots, distance):
    bag = write_bag(tmp_path / "bag", *streams())
    found = audit_json(bag)
    assert (found["robots"], found["min_center_distance"]) == (robots, pytest.approx(distance))
    assert (found["verdict"], found["min_clearance"], found["exit"]) == ("unknown", None, 0)
    again = audit_json(bag, found["draft"])
    assert (again["min_center_distance"], again["tracked"]) == (found["min_center_distance"], found["tracked"])
    assert again["verdict"] == "no contact"


def test_a_thing_left_out_of_the_robots_is_still_reported(tmp_path):
    found = audit_json(write_bag(tmp_path / "bag", captured("tb1", 0), captured("tb2", 3), captured("lamp", 1)))
    assert (found["closest_tracked"]["other"], found["closest_tracked"]["distance"]) == ("lamp", 1)


@pytest.mark.parametrize("frame", ["odom", "", "odom_combined"])
def test_equal_frame_names_prove_nothing(tmp_path, frame):
    bag = write_bag(tmp_path / "bag", *(track(f"/{name}/odom", (0, 0, 0), kind=ODOMETRY, frame=frame) for name in "ab"))
    found = audit_json(bag)
    assert (found["min_center_distance"], found["frame"]) == (None, None) and "share no frame" in found["notes"][0]
    assert [each["topic"] for each in found["pose_topics"]] == ["/a/odom", "/b/odom"]
    assert found["bodies"][0]["rate"] == pytest.approx(20) and "pose_origin" in found["draft"]


def test_a_bag_with_no_poses_says_so(tmp_path):
    result = bas_ros("audit", write_bag(tmp_path / "bag", orders("/cmd_vel", lambda t: (0, 0))))
    assert result.exit_code == 2 and "has no poses" in result.output and "/cmd_vel" in result.output


def test_names_from_the_bag_stay_text(tmp_path):
    streams = (track(f"/[bold]{k}\x1b[2J/pose", (k, 0, 0), frame="[/red]: <b>") for k in (1, 2))
    output = bas_ros("audit", write_bag(tmp_path / "bag", *streams)).output
    assert "/[bold]1\\x1b[2J/pose" in output and "[/red]: <b>" in output and "\x1b" not in output
