import pytest
from support.lab import pose_message

# isort: split
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rosbags.typesys import Stores, get_typestore

from bas_ros.nodes.inputs.pose_decoder import read_pose
from bas_ros.world.localization.frames import InvalidPose, Reading

STAMP = Time(sec=12, nanosec=500_000_000)


@pytest.mark.parametrize("kind", [Odometry, PoseStamped, PoseWithCovarianceStamped])
def test_it_reads_what_ros_wrote_at_every_alignment_and_in_either_byte_order(kind):
    store, name = get_typestore(Stores.ROS2_HUMBLE), f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
    for length in range(9):
        for child_length in range(9):
            message = pose_message(kind, "f" * length, STAMP, (1.5, -2.5, 0.6, 0.8))
            if kind is Odometry:
                message.child_frame_id = "c" * child_length
                message.twist.twist.linear.x, message.twist.twist.angular.z = 0.25, -0.75
            expected = Reading(
                12.5, "f" * length, (1.5, -2.5, 0, 0, 0, 0.6, 0.8), (0.25, -0.75) if kind is Odometry else None
            )
            data = serialize_message(message)
            swapped = bytes(store.serialize_cdr(store.deserialize_cdr(data, name), name, little_endian=False))
            assert read_pose(data, kind is Odometry) == read_pose(swapped, kind is Odometry) == expected


def test_a_message_cut_short_is_dropped():
    with pytest.raises(InvalidPose, match="cut short"):
        read_pose(serialize_message(Odometry())[:60], True)
