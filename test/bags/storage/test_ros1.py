import pytest
from rosbags.rosbag1 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support.bags import LIMITS, audit_json, bas_ros, ns, track

from bas_ros.bags.storage import messages

PAIR = LIMITS + "robots: [{name: a}, {name: b, pose_type: tf}]\n"


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """Two robots that pass too near: one on a topic with no leading slash, and one on the TF of before tf2."""
    path = tmp_path_factory.mktemp("ros1") / "run.bag"
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf/msg/tfMessage"))
    a = track("a/odom", lambda t: (0.4 * t - 1, 0, 0), kind=messages.ODOMETRY, frame="/map")
    b = track("/tf", lambda t: (1 - 0.4 * t, 0.3, 0), kind=messages.TF, frame="/map", child="/base_link")
    with Writer(path) as writer:
        for stream, topic, kind in ((a, "a/odom", messages.ODOMETRY), (b, "/tf", "tf/msg/tfMessage")):
            connection = writer.add_connection(topic, kind, typestore=store)
            for time, _, message in stream:
                data = messages.typestore().cdr_to_ros1(messages.encode(message), message.__msgtype__)
                writer.write(connection, ns(time), data)
    return path


def test_audit_and_report_read_a_ros_1_bag(bag, tmp_path):
    found = audit_json(bag, PAIR)
    assert (found["verdict"], found["min_center_distance"], found["notes"]) == ("contact", pytest.approx(0.3), [])
    result = bas_ros("report", bag, "--scenario", bag.parent / "scenario.yaml", "-o", tmp_path / "run.html")
    assert result.exit_code == 0 and result.output.startswith("Contact")


def test_one_with_no_index_names_the_cure(bag, tmp_path):
    (tmp_path / "cut.bag").write_bytes(bag.read_bytes()[:20_000])
    result = bas_ros("audit", tmp_path / "cut.bag")
    assert result.exit_code == 2 and "rosbag reindex" in result.output
