"""The controller's own time, which the estimate stage moves on."""

from __future__ import annotations

import math

from bas_ros.fleet.core.structured import Record, integer, real


class Clock(Record):
    now = real()  # s since the first tick
    elapsed = real()  # s since the tick before
    tick = integer()
    free_at = real(-math.inf)  # after the clock went back, robots stand until then, and earlier stamps are void
