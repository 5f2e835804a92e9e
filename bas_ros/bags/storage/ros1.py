"""Read a ROS 1 bag as if it were one of ROS 2."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

from rosbags.interfaces import Connection
from rosbags.rosbag1 import Reader

from bas_ros.bags.storage import messages
from bas_ros.bags.storage.storage_file import SerializedMessage, Topic
from bas_ros.errors import BagError

_RENAMED = {"tf/msg/tfMessage": messages.TF}  # from before tf2, with the same fields


class Ros1File:
    """The standard types that we read differ only in their encoding. Raises BagError if the index is unreadable."""

    def __init__(self, path: Path) -> None:
        self._path = path
        counts: Counter[Topic] = Counter()
        try:
            with Reader(path) as reader:
                for connection in reader.connections:
                    counts[_topic(connection)] += connection.msgcount
        except Exception as error:  # damage surfaces in rosbags as any kind of error
            raise BagError(
                f"{path} cannot be read as a ROS 1 bag: {str(error).rstrip('.')}. "
                "If its recorder was killed, run `rosbag reindex` on it"
            ) from error
        self.counts = dict(counts)

    def records(self, topics: Collection[Topic]) -> Iterator[SerializedMessage]:
        with Reader(self._path) as reader:
            by_id = {each.id: _topic(each) for each in reader.connections}
            wanted = [each for each in reader.connections if by_id[each.id] in topics]
            if wanted:  # to rosbags, none means all
                for connection, time, data in reader.messages(wanted):
                    topic = by_id[connection.id]
                    yield topic, time, _as_cdr(data, topic.kind)


def _topic(connection: Connection) -> Topic:
    """ROS 1 records a name as it was typed, which may lack the leading slash."""
    return Topic("/" + connection.topic.lstrip("/"), _RENAMED.get(connection.msgtype, connection.msgtype))


def _as_cdr(data: bytes, kind: str) -> bytes:
    """Empty for a message that is not of its type, which then fails to decode like any other."""
    try:
        return bytes(messages.typestore().ros1_to_cdr(data, kind))
    except Exception:  # rosbags lets through whatever the bytes happen to trip
        return b""
