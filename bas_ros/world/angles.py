"""Headings, in rad. Compiled kernels have a `wrap` of their own, in `fleet/core/geometry.py`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np

Angle = TypeVar("Angle", float, "np.ndarray")


def wrap(angle: Angle) -> Angle:
    """The same heading in [−π, π), for a number or an array. One that already lies there is unchanged."""
    return angle - math.tau * ((angle + math.pi) // math.tau)


def yaw_quaternion(yaw: float) -> tuple[float, float, float, float]:
    """x, y, z and w of a turn by `yaw` about the vertical."""
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)
