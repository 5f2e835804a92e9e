"""A scan as the caller gave it, and what can be wrong with one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bas_ros.errors import InputError

_FARTHEST_ANGLE = 1e3  # rad: beyond this a number is no bearing


@dataclass(frozen=True)
class Scan:
    stamp: float  # s, of the first ray, on the caller's clock
    angles: np.ndarray  # (K,) rad in the sensor's frame, in order of time
    ranges: np.ndarray  # (K,) m
    duration: float  # s from the first ray to the last

    @classmethod
    def copied(cls, name: str, stamp: float, angles: ArrayLike, ranges: ArrayLike, duration: float) -> Scan:
        """Raises InputError for arguments of the wrong form. What a sensor may get wrong is left to `flaw`."""
        try:
            scan = cls(float(stamp), np.array(angles, float), np.array(ranges, float), float(duration))
        except (TypeError, ValueError) as error:
            raise InputError(f"{name}: a scan's stamp, angles, ranges and duration must be numbers: {error}") from None
        if scan.angles.ndim != 1 or scan.angles.shape != scan.ranges.shape:
            raise InputError(
                f"{name}: a scan needs one range for each angle, as two flat arrays; "
                f"their shapes are {scan.angles.shape} and {scan.ranges.shape}."
            )
        if not 0 <= scan.duration < math.inf:
            raise InputError(f"{name}: a scan's duration must be zero or more seconds, not {duration}.")
        return scan

    def flaw(self, age: float, clock_skew: float, timeout: float) -> str:
        """Why a scan that is `age` s old cannot be used, to follow "its scans"; empty if it can."""
        if not math.isfinite(self.stamp):
            return "have stamps that are not numbers"
        if age < -clock_skew:
            return f"are stamped {-age:.2f} s in the future"
        if age > timeout:
            return f"are {age:.2f} s old when they come, and {timeout:g} s is the most allowed"
        if not np.abs(self.angles).max(initial=0.0) < _FARTHEST_ANGLE:
            return "have angles that are not numbers"
        return ""
