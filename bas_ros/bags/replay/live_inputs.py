"""What to publish so that live nodes see a bag's run."""

from __future__ import annotations

from collections.abc import Iterator
from os import PathLike

from bas_ros.bags.format import call_log
from bas_ros.bags.storage import messages
from bas_ros.bags.storage.reader import Bag

_INPUT_TYPES = (*messages.POSE_TYPES, messages.TF, messages.GRID)


def input_messages(path: str | PathLike[str]) -> Iterator[tuple[str, str, int, bytes]]:
    """Topic, type name, time in ns and CDR bytes of a bag's poses, goals, transforms and maps; never a command.

    Times are on the clock that the stamps use: the bag's `/clock` if it has one, else the time of recording.
    """
    with Bag(path) as bag:
        inputs = [topic for topic in bag.topics if topic.kind in _INPUT_TYPES and topic != call_log.MAP]
        now = next((message.clock for _, _, message in bag.messages([messages.CLOCK_TOPIC])), None)
        for topic, time, data in bag.records([messages.CLOCK_TOPIC, *inputs]):
            if topic == messages.CLOCK_TOPIC:
                now = messages.decode(data, topic.kind).clock
            else:
                yield topic.name, topic.kind, now.sec * messages.NANO + now.nanosec if now else time, bytes(data)
