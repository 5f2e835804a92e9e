"""Bring the clocks in a bag, which may disagree or jump, onto one that only goes forward."""

from __future__ import annotations

import math

from bas_ros.bags.samples.resample import LONGEST_BRIDGE
from bas_ros.bags.storage.reader import Bag

_SKEW = 1.0  # s; a stamp further than this from the time of recording is taken to come from another clock
_BREAK = LONGEST_BRIDGE + 0.5  # s left empty where the clock went back, so that no motion is drawn across it


class Clocks:
    """The recorder's clock, and the offset from it of each body's stamps."""

    def __init__(self, bag: Bag, names: list[str]) -> None:
        self.now = -math.inf  # on the bag's clock
        self._bag, self._names = bag, names
        self._shift = 0.0  # from the recorder's clock to the bag's
        self._offsets = [0.0] * len(names)  # from each body's stamps to the bag's clock
        self._shared = 0.0  # the offset found last: bodies on one foreign clock must stay aligned with each other
        self._stamps = [math.nan] * len(names)  # each body's last
        self._heard = [math.nan] * len(names)
        self._times = [-math.inf] * len(names)

    def advance(self, now: float, jitter: float = 0.0) -> bool:
        """Take the recorder's time, and say whether that is a restart: a step back of more than `jitter`."""
        restarted = now + self._shift < self.now - jitter
        if restarted:
            self._bag.note(f"The clock goes back in this bag. Each restart is shown as a gap of {_BREAK:g} s.")
            self._shift = self.now + _BREAK - now
            self._stamps = [math.nan] * len(self._names)
        self.now = max(self.now, now + self._shift)
        return restarted

    def measured_at(self, row: int, stamp: float | None) -> float | None:
        """The time on the bag's clock of a pose that is recorded now, or None if it is no newer than the last."""
        if stamp is None:
            self._bag.note(f"{self._names[row]}: its poses carry no stamp, so the time of recording stands in.")
            time = self.now
        else:
            step = stamp - self._stamps[row]
            # A pose that is merely late keeps its offset: its stamp has advanced less than the recorder's clock.
            if not -_SKEW <= step <= self.now - self._heard[row] + _SKEW:
                self._offsets[row] = self._offset_for(row, stamp)
            self._stamps[row], self._heard[row] = stamp, self.now
            time = stamp + self._offsets[row]
        if time <= self._times[row]:
            return None
        self._times[row] = time
        return time

    def _offset_for(self, row: int, stamp: float) -> float:
        if abs(self.now - stamp - self._shift) <= _SKEW:
            return self._shift
        if abs(self.now - stamp - self._shared) > _SKEW:
            self._shared = self.now - stamp
        if not self._offsets[row]:
            self._bag.note(
                f"{self._names[row]}: its stamps are {self._shift - self._shared:+.1f} s from the recorder's clock. "
                "They were shifted to match, so its true delay is unknown."
            )
        return self._shared
