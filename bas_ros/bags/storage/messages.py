"""The standard message types that we read and write. We carry their definitions, so a bag need not."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from bas_ros.bags.storage.storage_file import Topic
from bas_ros.world.localization import messages as localization

ODOMETRY = localization.POSE_TYPES["Odometry"]
POSE = localization.POSE_TYPES["PoseStamped"]
POSE_WITH_COVARIANCE = localization.POSE_TYPES["PoseWithCovarianceStamped"]
TF = "tf2_msgs/msg/TFMessage"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"
GRID = "nav_msgs/msg/OccupancyGrid"
TEXT = "std_msgs/msg/String"
NUMBERS = "std_msgs/msg/Float64MultiArray"
BYTES = "std_msgs/msg/UInt8MultiArray"
SCAN = "sensor_msgs/msg/LaserScan"

POSE_TYPES = tuple(localization.POSE_TYPES.values())
TWIST_TYPES = (TWIST, TWIST_STAMPED)
CLOCK_TOPIC = Topic("/clock", "rosgraph_msgs/msg/Clock")

NANO = 1_000_000_000  # ns in a second


@cache
def typestore() -> Typestore:
    """The types above are the same in every ROS 2 distribution, so one set of definitions serves all."""
    return get_typestore(Stores.ROS2_JAZZY)


def decode(data: bytes, kind: str) -> Any:
    """A message with the fields of its ROS type, from CDR."""
    return typestore().deserialize_cdr(data, kind)


def encode(message: Any) -> bytes:
    """A message as little-endian CDR."""
    return bytes(typestore().serialize_cdr(message, message.__msgtype__, little_endian=True))


def make(kind: str, *fields: Any) -> Any:
    """A message from its fields in their declared order. `kind` may leave out the `/msg`."""
    package, *_, name = kind.split("/")
    return typestore().types[f"{package}/msg/{name}"](*fields)


def header(frame: str, time: int = 0) -> Any:
    """A std_msgs/Header; `time` in ns."""
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(time, NANO)), frame)


def pose_field(values: Sequence[float]) -> Any:
    """A geometry_msgs/Pose from the seven numbers of `frames.lift`."""
    position = make("geometry_msgs/Point", *values[:3])
    orientation = make("geometry_msgs/Quaternion", *values[3:])
    return make("geometry_msgs/Pose", position, orientation)


def pose_message(kind: str, head: Any, child: str, values: Sequence[float]) -> Any:
    """A pose as any of `POSE_TYPES` or as TF. `values` are the seven numbers of `frames.lift`."""
    pose = pose_field(values)
    if kind == POSE:
        return make(kind, head, pose)
    if kind == TF:
        transform = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", *values[:3]), pose.orientation)
        return make(kind, [make("geometry_msgs/TransformStamped", head, child, transform)])
    uncertain = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    if kind == POSE_WITH_COVARIANCE:
        return make(kind, head, uncertain)
    still = make("geometry_msgs/TwistWithCovariance", twist(0.0, 0.0), np.zeros(36))
    return make(kind, head, child, uncertain, still)


def twist(speed: float, turn_rate: float) -> Any:
    """A geometry_msgs/Twist in m/s and rad/s."""
    return make(
        TWIST, make("geometry_msgs/Vector3", speed, 0.0, 0.0), make("geometry_msgs/Vector3", 0.0, 0.0, turn_rate)
    )


def numbers(values: np.ndarray) -> Any:
    """An array, flattened, as a std_msgs/Float64MultiArray."""
    return make(NUMBERS, make("std_msgs/MultiArrayLayout", [], 0), np.ascontiguousarray(values, dtype=float).ravel())


def octets(data: bytes) -> Any:
    """Bytes as a std_msgs/UInt8MultiArray."""
    return make(BYTES, make("std_msgs/MultiArrayLayout", [], 0), np.frombuffer(data, np.uint8))
