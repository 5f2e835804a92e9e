"""What the lidars have found that is on no map: the format of `/seen_things`, its writer and its reader."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from std_msgs.msg import Float64MultiArray

from bas_ros.nodes.topics.signed_table import table_message

SEEN_TOPIC = "/seen_things"
SEEN_COLUMNS = ("x", "y", "radius", "vx", "vy")


class SeenThings(NamedTuple):
    """All that one controller knows of, in the shared frame."""

    sender: str  # the first robot that it drives
    still: np.ndarray  # (K, 3) x, y, radius in m
    moving: np.ndarray  # (K, 5) x, y, radius in m, and vx, vy in m/s

    def to_message(self) -> Float64MultiArray:
        """One row for each thing. The velocity of one that stays put is NaN."""
        table = np.vstack([np.pad(self.still, ((0, 0), (0, 2)), constant_values=np.nan), self.moving])
        return table_message(self.sender, SEEN_COLUMNS, table)


def split_seen_things(tables: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The `still` and the `moving` things in some messages' tables."""
    table = np.vstack([np.zeros((0, len(SEEN_COLUMNS))), *tables])
    table = table[np.isfinite(table[:, :3]).all(axis=1)]
    moves = np.isfinite(table[:, 3:]).all(axis=1)
    return table[~moves, :3], table[moves]
