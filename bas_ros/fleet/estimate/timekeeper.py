"""Keep the controller's own time, which never goes back, when the caller's clock steps either way."""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.estimate.command_history import History
from bas_ros.fleet.estimate.doubts import Doubts
from bas_ros.fleet.records import Bodies, Clock, Params
from bas_ros.fleet.tuning.estimate import RESET_SLACK


class Timekeeper:
    def __init__(self, bodies: Bodies, doubts: Doubts, history: History, params: Params, clock: Clock) -> None:
        self._bodies = bodies
        self._doubts = doubts
        self._history = history
        self._params = params
        self._clock = clock
        self._longest_gap = float(params.command_lifetime + params.period)  # s between ticks that is no step
        self.epoch = math.nan  # the caller's time at the controller's zero
        self._latest = 0.0  # `clock.now`, which is slower to read
        self._began_at = math.nan  # the caller's time at the first tick
        self._void_stamps: np.ndarray | None = None  # by the clock as it was before it went back

    def convert(self, now: float, stamps: np.ndarray) -> float:
        """Return `now` in the controller's time, and convert `stamps` in place."""
        if math.isnan(self.epoch):
            self.epoch = now
            self._began_at = now
        gap = now - self.epoch - self._latest
        if gap < 0:
            self._went_back(now, stamps)
        elif gap > self._longest_gap:
            self._went_forward(gap)
        if self._void_stamps is not None:  # or the clock would catch up with a silent body's last pose
            stamps[stamps == self._void_stamps] = np.nan
        stamps -= self.epoch
        self._latest = float(now - self.epoch)
        return self._latest

    def _went_back(self, now: float, stamps: np.ndarray) -> None:
        """Count the step as one period, and stand until every base is sure to have stopped."""
        period = self._params.period
        clock = self._clock
        self.epoch = now - clock.now - period
        clock.free_at = max(self._bodies.stop_time.max(), clock.now) + period
        self._void_stamps = np.where(stamps > now, stamps, np.nan)
        self._doubts.monitors.after_gap = True
        if now < self._began_at + RESET_SLACK:
            self._doubts.expect_reset()

    def _went_forward(self, gap: float) -> None:
        """Allow both for a stall, through which the bases braked, and for a step, after which they are still rolling.

        The commands are dated as if no time had passed. So is a pose that is now stale, since no command will be
        added to it. Its reachable set then stays the size it was, however long the gap.
        """
        shift = gap - self._params.period
        bodies = self._bodies
        stale = bodies.driven & (self._clock.now + gap - bodies.stamp > self._params.pose_timeout)
        bodies.stamp[stale] += shift
        bodies.stop_time += shift
        bodies.speed = 0.0  # so that a base which did stop is not blamed for starting slowly
        bodies.turn_rate = 0.0
        self._history.times[:] += shift
        self._history.entries.stop_time += shift
        self._doubts.monitors.after_gap = True
