"""Decide whether a pose is news: trackers repeat themselves, and clocks disagree."""

from __future__ import annotations

import math

from bas_ros.world.localization.frames import InvalidPose, Reading
from bas_ros.world.scenario import Uncertainty

SIM_TIME_LEAD = 1.0  # s; in simulation there is one clock, and a stamp leads it only by overtaking `/clock`

_DISTRUST = 1.0  # s for which a clock that ran ahead is not believed: a slow delivery can hide its lead
_ANOTHER_ERA = 1e6  # s of disagreement that no drift explains
_STILL_SPEED = 0.02  # m/s of noise in the twist of a robot at rest
_STILL_TURN = 0.1  # rad/s likewise
_HARDEST_BRAKING = 5.0  # m/s², about what tyres allow
_LONE_STEP = 0.5  # s without a change after which one step is a localiser's correction, not motion
_SLOW_START = 0.05  # m of commands that a base at rest may take before it is seen to move


class StampFilter:
    """Lets a reading through once, and never before the time at which it says it was measured."""

    def __init__(self, largest_lead: float) -> None:
        self._largest_lead = largest_lead
        self._early: Reading | None = None
        self._last = -math.inf
        self._lead = 0.0
        self._distrusted_until = -math.inf

    def admit(self, reading: Reading | None, now: float) -> Reading | None:
        """The newest reading that is due, if there is one. Raises InvalidPose."""
        due = None
        if self._early and self._early.stamp <= now:
            due = self._early
            self._early = None
        if reading:
            self._check_clock(reading.stamp, now)
            if reading.stamp <= now:
                due = reading
            elif self._early is None:
                self._early = reading
        if due is None or due.stamp <= self._last:
            return None
        self._last = due.stamp
        return due

    def _check_clock(self, stamp: float, now: float) -> None:
        if stamp <= 0:
            raise InvalidPose("its poses carry no stamp; set header.stamp to the time of measurement")
        if stamp - now > self._largest_lead:
            self._lead = stamp - now
            self._distrusted_until = now + _DISTRUST
            self._early = None
        if now < self._distrusted_until:
            raise InvalidPose(f"its clock is {self._lead:.2f} s ahead; {clock_fix(self._lead)}")


class RepeatFilter:
    """Tells a body at rest from a tracker that has lost it, and sends its last pose again under new stamps."""

    def __init__(self) -> None:
        self._last: Reading | None = None
        self._commanded = 0.0  # when the present pose first came
        self._changed_at = -math.inf
        self._stopped_dead = False

    def check(self, reading: Reading, commanded: float) -> None:
        """Raise InvalidPose if this is a repeat that cannot be true.

        `commanded` is the distance in m that the body has been told to move so far; NaN if it is not driven here.
        """
        last = self._last
        self._last = reading
        if last is None or reading.spatial != last.spatial:
            self._stopped_dead = (
                last is not None
                and reading.stamp - self._changed_at < _LONE_STEP
                and math.dist(reading.spatial[:2], last.spatial[:2])
                > _HARDEST_BRAKING * (reading.stamp - last.stamp) ** 2 / 2
            )
            self._commanded = commanded
            self._changed_at = reading.stamp
        elif self._should_have_moved(reading, commanded):
            raise InvalidPose("its pose repeats exactly, although it should be moving; check that the tracker sees it")

    def _should_have_moved(self, reading: Reading, commanded: float) -> bool:
        if reading.twist is not None:  # wheel odometry repeats whenever the wheels are still, and says so
            return abs(reading.twist[0]) > _STILL_SPEED or abs(reading.twist[1]) > _STILL_TURN
        if reading.by_wheels:
            return False
        if math.isnan(commanded):
            return self._stopped_dead
        return commanded - self._commanded > (0.0 if self._stopped_dead else _SLOW_START)


def largest_lead(uncertainty: Uncertainty, simulated: bool) -> float:
    """The s by which a stamp may lie in the future, and simply wait its turn."""
    return max(SIM_TIME_LEAD, uncertainty.clock_skew) if simulated else uncertainty.clock_skew


def too_old(age: float) -> str:
    """What to say of poses that are stale when they come."""
    return f"its poses are {age:.2f} s old on arrival, so its clock is behind or its link is slow; {clock_fix(age)}"


def clock_fix(disagreement: float) -> str:
    if abs(disagreement) > _ANOTHER_ERA:
        return "give every node the same use_sim_time, or set the computers' dates"
    return "synchronise the computers' clocks, with chrony for one"
