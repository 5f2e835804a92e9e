"""Read a pose straight from a serialised message, without building the message's objects and covariances."""

from __future__ import annotations

import struct

from bas_ros.world.localization.frames import InvalidPose, Reading, frame_name

# All three pose types are a header and then a pose. Odometry has a child frame between them, and a twist after.
_PREAMBLE = 4  # bytes that give the byte order; alignment counts from their end
_POSE_AND_COVARIANCE = 8 * (7 + 36)  # bytes


class _Layouts:
    def __init__(self, order: str) -> None:
        self.header = struct.Struct(f"{order}iII")
        self.length = struct.Struct(f"{order}I")
        self.pose = struct.Struct(f"{order}7d")
        self.twist = struct.Struct(f"{order}d32xd")


_BY_PREAMBLE = {b"\x00\x00": _Layouts(">"), b"\x00\x01": _Layouts("<")}


def read_pose(data: bytes, is_odometry: bool) -> Reading:
    """Decode an Odometry, a PoseStamped or a PoseWithCovarianceStamped. Raises InvalidPose."""
    try:
        layouts = _BY_PREAMBLE[data[:2]]
        sec, nanosec, length = layouts.header.unpack_from(data, _PREAMBLE)
        start = _PREAMBLE + layouts.header.size
        end = start + length
        frame = data[start:end].rstrip(b"\0").decode(errors="replace")
        if is_odometry:
            end = _align(end, 4)
            end += 4 + layouts.length.unpack_from(data, end)[0]
        end = _align(end, 8)
        twist = layouts.twist.unpack_from(data, end + _POSE_AND_COVARIANCE) if is_odometry else None
        return Reading(sec + nanosec / 1e9, frame_name(frame), layouts.pose.unpack_from(data, end), twist)
    except (KeyError, struct.error):
        raise InvalidPose("its pose messages are cut short, or are not plain CDR") from None


def _align(offset: int, size: int) -> int:
    return offset + (_PREAMBLE - offset) % size
