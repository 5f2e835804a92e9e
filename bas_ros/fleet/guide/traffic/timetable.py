"""Who is to be where, and when.

A robot's plan is a list of visits, a lattice cell apart. It holds each visit from that visit's time until the next
one's, and its last visit, its stand, for ever. Two robots' visits conflict if they are too near each other, and no two
that conflict are held at once. A body that is going nowhere has a stand alone; a robot on open ground has no plan.

Robots keep to the order of conflicting visits, not to the times, so the earliest visit never waits.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bas_ros.fleet.core.geometry import dot, length, scaled
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, flag, integer, point, real
from bas_ros.fleet.guide.following.paths import cruising_speed
from bas_ros.fleet.records import Body
from bas_ros.fleet.tuning.guide import TURN_COST

BUCKETS = 128  # along each side of the index, which wraps round
INSTANT = 1e-3  # s: the least between two visits of a plan
_STEERABLE = 0.08  # m: a robot does not turn for a shorter leg


class Visit(Record):
    place = point()
    pad = real()  # m to keep from others; of two visits' pads the smaller counts
    row = integer(dtype="i4")
    next = integer(dtype="i4")  # the visit before it in its bucket of the index, or -1
    resting = flag()  # it is on a goal, or where a body really stands; two such need no pad
    time = real()  # s
    not_before = real(-math.inf)  # s until which the robot stays on the visit before
    due = real()  # s: its time as it is being worked out afresh
    heading = point()  # unit, on arrival


class Visits(Visit, Table[Visit]): ...


class Plan(Record):
    """The visits from `first` to `end` are to come. Those before `granted` are the robot's, whatever their times."""

    first = integer()
    granted = integer()
    kept = integer()  # while it is planned afresh: the end of the visits that will stay
    end = integer()
    origin = integer()  # the visit that is vertex 0 of its path
    radius = real()  # m
    margin = real()  # m that others add, if they do not know its commands
    standing = real()  # m round its centre that it needs at rest
    speed = real()  # m/s
    headway = real()  # s that it leaves after another robot
    getaway = real()  # s that it needs to get off its stand
    toll = real()  # s that it is worth to have it leave its stand
    home = flag()  # its stand is its goal
    fixed = flag()  # it cannot be asked to move
    held = flag()  # no more is granted, since its plan is about to change


class Plans(Plan, Table[Plan]): ...


class Timetable(NamedTuple):
    visits: Visits  # those that lie in no plan's range are void
    plans: Plans
    buckets: np.ndarray  # (BUCKETS²,) the latest visit in each, or -1
    found: np.ndarray  # where `conflicts` writes
    cell: float  # m along a bucket's side
    reach: float  # m: the most that any body adds to a robot's own radius, margin and pad


@kernel
def enter(table: Timetable, first: int, end: int) -> None:
    """Put the visits from `first` to `end` in the index."""
    for index in range(first, end):
        visit = table.visits[index]
        bucket = _bucket(math.floor(visit.place.real / table.cell), math.floor(visit.place.imag / table.cell))
        visit.next = table.buckets[bucket]
        table.buckets[bucket] = index


@kernel
def index_afresh(table: Timetable, drafted: Plans, size: int) -> int:
    """Leave in the index those of the first `size` visits that a plan or a drafted plan holds. Return how many."""
    for bucket in range(len(table.buckets)):
        table.buckets[bucket] = -1
    count = 0
    for index in range(size):
        plan = table.plans[table.visits[index].row]
        draft = drafted[table.visits[index].row]
        if plan.first <= index < plan.end or draft.first <= index < draft.end:
            enter(table, index, index + 1)
            count += 1
    return count


@kernel
def compact(table: Timetable, before: Visits) -> int:
    """Write the plans' visits end to end, from a copy of them as they were, and return how many there are."""
    size = 0
    for plan in table.plans:
        for index in range(plan.first, plan.end):
            table.visits[size] = before[index]
            size += 1
        shift = size - plan.end
        plan.first += shift
        plan.granted += shift
        plan.end += shift
        plan.origin += shift
    return size


@kernel
def _bucket(column: int, row: int) -> int:
    return row % BUCKETS * BUCKETS + column % BUCKETS


@kernel
def conflicts(table: Timetable, row: int, place: complex, pad: float, resting: bool) -> int:
    """Write to `table.found` the visits of others that a robot at `place` conflicts with; return how many.

    They are those with |distance| < r₁ + r₂ + max(margin₁, margin₂) + min(pad₁, pad₂), in m,
    or < standing₁ + standing₂ if both are resting.
    """
    own = table.plans[row]
    reach = min((own.radius + own.margin + max(pad, 0.0) + table.reach) / table.cell, BUCKETS / 2 - 1)
    at = scaled(place, 1 / table.cell)
    count = 0
    for y in range(math.floor(at.imag - reach), math.floor(at.imag + reach) + 1):
        for x in range(math.floor(at.real - reach), math.floor(at.real + reach) + 1):
            index = table.buckets[_bucket(x, y)]
            while index >= 0:
                visit = table.visits[index]
                plan = table.plans[visit.row]
                if plan.first <= index < plan.end and visit.row != row:
                    apart = own.radius + plan.radius + max(own.margin, plan.margin) + min(pad, visit.pad)
                    if resting and visit.resting:
                        apart = min(apart, own.standing + plan.standing)
                    if dot(visit.place - place, visit.place - place) < apart * apart:
                        table.found[count] = index
                        count += 1
                index = visit.next
    return count


@kernel
def busy_time(table: Timetable, row: int, index: int, now: float) -> tuple[float, float, float]:
    """When another's visit keeps a robot away: surely from the first time to the second, and from the third on
    unless that other is made to leave. In s, with the later robot's headway added at each end."""
    visit = table.visits[index]
    plan = table.plans[visit.row]
    begin = -math.inf if index < plan.granted else visit.time - plan.headway
    if index + 1 < plan.end:
        return begin, table.visits[index + 1].time + table.plans[row].headway, math.inf
    if plan.fixed:
        return begin, math.inf, math.inf
    if index < max(plan.granted, plan.kept):
        gone = max(visit.time, now) + plan.getaway + table.plans[row].headway
        return begin, gone, gone
    return math.inf, math.inf, begin


@kernel
def pace(body: Body, heading: complex, leg: complex) -> tuple[float, complex]:
    """The s that a leg takes, |leg| / speed + TURN_COST (1 − cos θ) / max_turn_rate, and the heading after it.

    θ is the angle between the leg and the heading before.
    """
    span = length(leg)
    if span < _STEERABLE:
        return span / cruising_speed(body) + INSTANT, heading
    ahead = scaled(leg, 1 / span)
    return span / cruising_speed(body) + TURN_COST * (1 - dot(heading, ahead)) / body.max_turn_rate, ahead
