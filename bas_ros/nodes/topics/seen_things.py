"""What the lidars have found that is on no map: the format of `/seen_things`, its writer and its reader."""

from __future__ import annotations

from array import array
from typing import NamedTuple

import numpy as np
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

SEEN_TOPIC = "/seen_things"

_COLUMNS = ("x", "y", "radius", "vx", "vy")


class SeenThings(NamedTuple):
    """All that one controller knows of, in the shared frame."""

    sender: str  # the first robot that it drives
    still: np.ndarray  # (K, 3) x, y, radius in m
    moving: np.ndarray  # (K, 5) x, y, radius in m, and vx, vy in m/s

    def to_message(self) -> Float64MultiArray:
        """One row for each thing. The velocity of one that stays put is NaN."""
        table = np.vstack([np.pad(self.still, ((0, 0), (0, 2)), constant_values=np.nan), self.moving])
        message = Float64MultiArray(data=array("d", table.tobytes()))
        message.layout.dim = [
            MultiArrayDimension(label=self.sender, size=len(table), stride=table.size),
            MultiArrayDimension(label=",".join(_COLUMNS), size=len(_COLUMNS), stride=len(_COLUMNS)),
        ]
        return message


def read_seen_things(message: Float64MultiArray) -> SeenThings | None:
    """None for a message that does not fit the format."""
    dimensions = message.layout.dim
    if len(dimensions) != 2 or len(message.data) != dimensions[0].size * len(_COLUMNS):
        return None
    table = np.array(message.data).reshape(-1, len(_COLUMNS))
    table = table[np.isfinite(table[:, :3]).all(axis=1)]
    moves = np.isfinite(table[:, 3:]).all(axis=1)
    return SeenThings(dimensions[0].label, table[~moves, :3], table[moves])
