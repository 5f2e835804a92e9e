"""The last few ticks: what each robot was told, and how far it should have gone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import Record

ENTRY = np.dtype(
    [
        ("speed", "f8"),  # the command sent at this tick
        ("turn", "f8"),
        ("travel", "c16"),  # dead reckoning, summed over all ticks so far
        ("turned", "f8"),
        ("quiet_at", "f8", 4),  # as in the body's record, after this command
    ],
    align=True,
)


class History(NamedTuple):
    """A ring of ticks, whose length is a power of two."""

    times: np.ndarray  # (H,) -inf before the first tick
    entries: np.ndarray  # (H, B) ENTRY records


def empty_history(bodies: int, rules: Record) -> History:
    ticks = (rules["pose_timeout"] + rules["hold"]) / rules["period"] + 4
    size = 1 << int(min(ticks, 4096)).bit_length()
    entries = np.zeros((size, bodies), ENTRY)
    entries["quiet_at"] = -np.inf
    return History(np.full(size, -np.inf), entries)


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
