"""The last few ticks: what each robot was told, and how far it should have gone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, array, point, real
from bas_ros.fleet.records import Params


class HistoryEntry(Record):
    speed = real()  # the command sent at this tick
    turn = real()
    travel = point()  # dead reckoning, summed over all ticks so far
    turned = real()
    stop_time = array("f8", 4, -np.inf)  # as in the body's record, after this command


class HistoryEntries(HistoryEntry, Table[HistoryEntry]): ...


class History(NamedTuple):
    """A ring of ticks, whose length is a power of two."""

    times: np.ndarray  # (H,) -inf before the first tick
    entries: HistoryEntries  # (H, B)


def empty_history(bodies: int, params: Params) -> History:
    ticks = (params.pose_timeout + params.command_lifetime) / params.period + 4
    size = 1 << int(min(ticks, 4096)).bit_length()
    return History(np.full(size, -np.inf), HistoryEntries.blank((size, bodies)))


@kernel
def slot(times: np.ndarray, tick: int) -> int:
    return tick & (len(times) - 1)


@kernel
def tick_before(times: np.ndarray, tick: int, time: float) -> int:
    """The latest tick, `tick` or earlier, that was not after `time`; the oldest one kept if there is none."""
    oldest = tick - len(times) + 2
    while tick > oldest and times[slot(times, tick)] > time:
        tick -= 1
    return tick
