"""What the lidars have found that is on no map: the writer of `/seen_things`. `world` has its reader."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from std_msgs.msg import Float64MultiArray

from bas_ros.nodes.topics.signed_table import table_message
from bas_ros.world.localization.messages import SEEN_COLUMNS


class SeenThings(NamedTuple):
    """All that one controller knows of, in the shared frame."""

    sender: str  # the first robot that it drives
    still: np.ndarray  # (K, 3) x, y, radius in m
    moving: np.ndarray  # (K, 5) x, y, radius in m, and vx, vy in m/s

    def to_message(self) -> Float64MultiArray:
        """One row for each thing. The velocity of one that stays put is NaN."""
        table = np.vstack([np.pad(self.still, ((0, 0), (0, 2)), constant_values=np.nan), self.moving])
        return table_message(self.sender, SEEN_COLUMNS, table)
