"""Bring the clocks in a bag, which may disagree or jump, onto one that only goes forward.

A pose's lag, from its stamp to its recording, is the time of its delivery plus the error of its clock. Delivery
varies from pose to pose and a clock's error does not, so only the least lag of a stream can tell of a wrong clock.
That is known once the whole bag has been read. So a first pass trusts every stamp, and measures; only if some lag
was out of the ordinary is a second pass needed, with `Clocks.aligned`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from bas_ros.bags.samples.interpolate import LONGEST_BRIDGE, ROUNDING
from bas_ros.bags.samples.resample import LATENESS
from bas_ros.bags.storage.reader import Bag
from bas_ros.world.localization.pose_filter import largest_lead
from bas_ros.world.scenario import Scenario

LONGEST_DELIVERY = 60.0  # s; no queue holds a pose for longer, so a steady lag beyond this is surely a clock's

_USUAL_DELIVERY = 1.0  # s of steady lag up to which a slow link is likelier than a wrong clock
_STEP = 0.1  # s by which a stamp must be out of line to count as a step of its clock
_SETTLED = 1.0  # s of recording that a stretch needs, to show a clock of its own rather than a burst of old poses
_BREAK = LONGEST_BRIDGE + 0.5  # s left empty where the clock went back, so that no motion is drawn across it


@dataclass(frozen=True)
class TimingDoubt:
    """How far one body's poses may be misdated."""

    error: float = 0.0  # s, either way
    lag: float = math.nan  # s; bodies with the same lag are taken to be misdated alike. NaN if it has no stamps


@dataclass(slots=True)
class _Stretch:
    """A part of one body's poses whose stamps run on without a step. Times are of recording, on the bag's clock."""

    first: float
    stepped_back: bool  # it began with a stamp older than the one before
    last: float = math.nan
    stamp: float = math.nan  # the last
    interval: float = 0.0  # s from the stamp before that
    least_lag: float = math.inf
    most_lag: float = -math.inf
    final_lag: float = math.inf  # the least over the last `_SETTLED` s, or up to twice that
    window_start: float = -math.inf
    window_lag: float = math.inf  # the least since `window_start`
    offset: float | None = 0.0  # s to add to its stamps; None if they fit no clock

    def leaps_to(self, stamp: float, lag: float) -> bool:
        """Whether a next pose skips ahead. One that drains a backlog gains on the recorder too, but skips nothing."""
        return lag < self.final_lag - _STEP and stamp - self.stamp > 2 * self.interval + _STEP

    def add(self, now: float, stamp: float, lag: float) -> None:
        if now - self.window_start > _SETTLED:
            self.final_lag = self.window_lag
            self.window_start = now
            self.window_lag = lag
        self.last = now
        self.interval = 0.0 if math.isnan(self.stamp) else stamp - self.stamp
        self.stamp = stamp
        self.least_lag = min(self.least_lag, lag)
        self.most_lag = max(self.most_lag, lag)
        self.final_lag = min(self.final_lag, lag)
        self.window_lag = min(self.window_lag, lag)


class Clocks:
    """The recorder's clock, and the offset from it of each body's stamps, for one pass through a bag.

    Attributes:
        now: The time of recording, on the bag's clock.
        ordinary: Every pose so far had a stamp, and came within `pose_timeout` of it.
        lateness: The s by which a pose may come after newer ones of other bodies.
        doubts: One for each body.
    """

    def __init__(self, bag: Bag, scenario: Scenario) -> None:
        self.now = -math.inf
        self.ordinary = True
        self.lateness = LATENESS
        self.doubts = [TimingDoubt()] * len(scenario.bodies)
        self._bag = bag
        self._scenario = scenario
        self._lead = largest_lead(scenario.uncertainty, bag.simulated) + ROUNDING
        self._prompt = min(scenario.uncertainty.pose_timeout, _USUAL_DELIVERY)  # s of lag that raises no doubt
        self._shift = 0.0  # from the recorder's clock to the bag's
        self._restarted_at = -math.inf
        self._stretches: list[list[_Stretch]] = [[] for _ in scenario.bodies]
        self._measured = self._stretches  # by the first pass
        self._unstamped: set[int] = set()

    @property
    def recorder_time(self) -> float:
        """The time of recording, on the clock that the stamps should follow."""
        return self.now - self._shift

    def advance(self, now: float, jitter: float = 0.0) -> bool:
        """Take the recorder's time, and say whether that is a restart: a step back of more than `jitter`."""
        restarted = now + self._shift < self.now - jitter
        if restarted:
            self._bag.note(f"The clock goes back in this bag. Each restart is shown as a gap of {_BREAK:g} s.")
            self._restarted_at = self.now + _BREAK / 2
            self._shift = self.now + _BREAK - now
        self.now = max(self.now, now + self._shift)
        return restarted

    def on_bag_clock(self, stamp: float) -> float:
        """For a stamp that needs no great care: as it stands if it is recent, else the time of recording."""
        time = stamp + self._shift
        return time if 0 <= self.now - time <= _USUAL_DELIVERY else self.now

    def measured_at(self, row: int, stamp: float | None) -> float | None:
        """The time on the bag's clock of a pose that is recorded now, or None if its stamp fits no clock."""
        if stamp is None:
            self.ordinary = False
            self._unstamped.add(row)
            return self.now
        lag = self.recorder_time - stamp
        self.ordinary = self.ordinary and self._is_prompt(lag)
        stretches = self._stretches[row]
        if not stretches or stretches[-1].last < self._restarted_at:
            stretches.append(_Stretch(self.now, stepped_back=False))
        elif stamp < stretches[-1].stamp - _STEP:
            stretches.append(_Stretch(self.now, stepped_back=True))
        elif stretches[-1].leaps_to(stamp, lag):
            stretches.append(_Stretch(self.now, stepped_back=False))
        stretches[-1].add(self.now, stamp, lag)
        offset = self._measured[row][len(stretches) - 1].offset
        return None if offset is None else stamp + self._shift + offset

    def aligned(self) -> Clocks:
        """After a whole pass, the clocks for a second one."""
        clocks = Clocks(self._bag, self._scenario)
        clocks._measured = self._stretches
        settled = [[each for each in own if each.last - each.first >= _SETTLED] or own for own in self._stretches]
        self._choose_offsets(settled)
        for row, own in enumerate(self._stretches):
            offsets = {each.offset for each in settled[row] if each.offset is not None}
            for each in own:
                if settled[row] is not own and each.last - each.first < _SETTLED:
                    fitting = [to for to in offsets if -self._lead <= each.least_lag - to <= LONGEST_DELIVERY]
                    each.offset = max(fitting, default=None)
                if each.offset is not None:
                    clocks.lateness = max(clocks.lateness, min(each.most_lag - each.offset + 1, LONGEST_DELIVERY))
            clocks.doubts[row] = self._doubt(row, settled[row])
        return clocks

    def _choose_offsets(self, settled: list[list[_Stretch]]) -> None:
        """Streams with much the same wrong clock get the same offset, so that they stay aligned with each other."""
        prompt = [each for own in settled for each in own if self._is_prompt(each.least_lag)]
        span = (min(each.first for each in prompt), max(each.last for each in prompt)) if prompt else None
        foreign = [
            each
            for own in settled
            for each in own
            if not self._is_prompt(each.least_lag)
            and not _is_late(each, span, catches_up=self._is_prompt(own[-1].least_lag))
        ]
        shared = -math.inf
        for each in sorted(foreign, key=lambda each: each.least_lag):
            shared = shared if each.least_lag - shared <= self._prompt else each.least_lag
            each.offset = shared

    def _is_prompt(self, lag: float) -> bool:
        return -self._lead <= lag <= self._prompt

    def _doubt(self, row: int, stretches: list[_Stretch]) -> TimingDoubt:
        name = self._scenario.bodies[row].name
        doubts = [TimingDoubt()]
        if row in self._unstamped:
            self._bag.note(f"{name}: its poses carry no stamp, so the time of recording stands in.")
            doubts.append(TimingDoubt(self._prompt))
        if shifted := [each.offset for each in stretches if each.offset]:
            digits = 1 if abs(shifted[0]) >= 1 else 2
            self._bag.note(
                f"{name}: its stamps are {-shifted[0]:+.{digits}f} s from the recorder's clock. "
                "They were shifted to match, so its true delay is unknown."
            )
        for each in stretches:
            offset = each.offset or 0.0
            if offset or each.final_lag > self._prompt:
                delivered = offset if 0 < offset <= LONGEST_DELIVERY else 0.0  # it may have been late after all
                doubts.append(TimingDoubt(max(self._prompt, delivered, each.final_lag - offset), each.final_lag))
        worst = max(doubts, key=lambda doubt: doubt.error)
        if worst.error or not stretches:
            return worst if len(stretches) == 1 else TimingDoubt(worst.error)
        return TimingDoubt(0.0, stretches[-1].final_lag)


def _is_late(stretch: _Stretch, prompt_span: tuple[float, float] | None, catches_up: bool) -> bool:
    """Whether a steady lag is likelier that of delivery: its stream catches up, or begins or ends after the others."""
    lag = stretch.least_lag
    if stretch.stepped_back or not 0 < lag <= LONGEST_DELIVERY:
        return False
    if lag <= _USUAL_DELIVERY or catches_up:
        return True
    return prompt_span is not None and max(stretch.first - prompt_span[0], stretch.last - prompt_span[1]) > lag / 2
