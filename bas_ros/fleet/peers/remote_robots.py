"""The latest report of every robot that is driven elsewhere, and what the estimate makes of it."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from bas_ros.fleet.core.geometry import clamp, direction, dot, scaled
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, flag, real
from bas_ros.fleet.estimate.monitor import Monitor, Monitors
from bas_ros.fleet.peers.message import MILLIMETRE, Message, Report, Reports
from bas_ros.fleet.peers.timeouts import Timeouts, timeouts_at
from bas_ros.fleet.records import Bodies, Body, Clock, Params
from bas_ros.fleet.state import FleetState
from bas_ros.fleet.tuning.guide import PAD
from bas_ros.fleet.tuning.peers import LONGEST_TRANSIT, SIDES
from bas_ros.world.margins import GUARD_MARGIN

#: The outward normals of a lease's sides. Side k faces side (k + SIDES / 2) mod SIDES.
NORMALS = np.exp(2j * np.pi * np.arange(SIDES) / SIDES)
_CORNER = 1 / math.cos(math.pi / SIDES)  # how far a corner is from the centre, if the sides are 1 from it


class Entry(Record):
    """What is known here of one robot, beside its report."""

    silent_for = real(math.inf)  # s since a newer report came, by any way
    extent = real()  # m from the report's `measured` within which its lease lies
    spoken = flag()  # its report is recent, and stands in for its poses
    watched = flag()  # it is not, and its own poses are coming
    holds = flag()  # its lease is to be kept clear of


class Entries(Entry, Table[Entry]): ...


class RemoteRobots:
    """Attributes:
    reports, entries: A row for each robot. The reports of this controller's own robots are those that it sends.
    """

    def __init__(self, state: FleetState) -> None:
        count = len(state.scenario.robots)
        self._state = state
        self.timeouts = timeouts_at(state.params.period)
        self.reports = Reports.blank(count)
        self.entries = Entries.blank(count)

    def take(self, message: Message) -> bool:
        """Keep the reports that are newer. Return whether the sender speaks for a robot that is driven here."""
        return _take(message.reports, message.relayed, self._state.bodies, self.reports, self.entries)

    def estimate(self, now: float, poses: ArrayLike, stamps: ArrayLike, relied_on: bool = True) -> None:
        """As `FleetState.estimate`. Unless the reports are `relied_on`, every body is known by its poses alone."""
        state = self._state
        spoken = self.entries.spoken
        state.take_poses(now, poses, stamps, ignored=spoken)
        for row in [row for row in state.doubts.open if row < len(spoken) and spoken[row]]:
            state.doubts.end(row, state.free)  # its own controller is the judge of that
        settings = self.timeouts, state.params, state.clock
        _place(state.bodies, state.doubts.monitors, self.reports, self.entries, relied_on, float(now), *settings)
        state.neighbours.update(state.bodies, state.walls, state.params)


@kernel
def _take(own: Reports, relayed: Reports, bodies: Bodies, reports: Reports, entries: Entries) -> bool:
    is_rival = False
    for k in range(len(own) + len(relayed)):
        report = own[k] if k < len(own) else relayed[k - len(own)]
        if bodies[report.row].driven:
            is_rival |= k < len(own)
        elif report.version > reports[report.row].version:
            reports[report.row] = report
            farthest = 0.0
            for side in range(SIDES):
                farthest = max(farthest, report.lease[side] * MILLIMETRE)
            entries[report.row].extent = farthest * _CORNER
            entries[report.row].silent_for = 0.0
    return is_rival


@kernel
def _place(
    bodies: Bodies,
    monitors: Monitors,
    reports: Reports,
    entries: Entries,
    relied_on: bool,
    now: float,
    timeouts: Timeouts,
    params: Params,
    clock: Clock,
) -> None:
    """Decide by what each robot of another controller is bounded, and put what its report says in its record.

    A silent robot whose poses still come is also given the room of a body whose commands are unknown. Its lease is
    dropped once it must have stopped: silent_for > lease + command_lifetime + overspeed × max_speed / max_accel, in s.
    """
    for row in range(len(reports)):
        body = bodies[row]
        if body.driven:
            continue
        report = reports[row]
        entry = entries[row]
        monitor = monitors[row]
        entry.silent_for += clock.elapsed
        silent = entry.silent_for > timeouts.silence
        was_watched = entry.watched
        entry.watched = silent and monitor.recent and monitor.heard_at > clock.now - entry.silent_for + params.period
        ghost = bodies[row + len(monitors)]
        if entry.watched and report.bound and not report.void and _is_off_lease(body, report, params):
            report.void = True
            if not was_watched:  # it was not seen to leave, so the pose may be that of odometry that has restarted
                centre, radius = _disc_round(report)
                _place_ghost(ghost, centre, radius, clock)
        report.void |= silent and not body.present
        in_force = relied_on and report.bound and not report.void
        stopping = timeouts.lease + params.command_lifetime + params.overspeed * body.max_speed / body.max_accel
        entry.spoken = in_force and not silent
        entry.holds = in_force and not (entry.watched and entry.silent_for > stopping)
        body.leased = entry.holds and not entry.watched and not (entry.spoken and report.unbidden)
        if entry.spoken or body.leased and not body.seen:
            age = clamp(now - report.sent_at, entry.silent_for - clock.elapsed, entry.silent_for + LONGEST_TRANSIT)
            _as_reported(body, monitor, report, age, clock)
            _place_ghost(ghost, report.ghost, float(report.ghost_radius), clock)
        if body.leased and silent:
            _cover_lease(body, report, params)


@kernel
def _is_off_lease(body: Body, report: Report, params: Params) -> bool:
    """Whether (measured − the report's)·n > lease(n) + position_error + GUARD_MARGIN, in m, for some side."""
    for side in range(SIDES):
        beyond = dot(body.measured - report.measured, NORMALS[side]) - report.lease[side] * MILLIMETRE
        if beyond > params.position_error + GUARD_MARGIN:
            return True
    return False


@kernel
def _as_reported(body: Body, monitor: Monitor, report: Report, age: float, clock: Clock) -> None:
    """Its own controller's estimate, carried forward along its arc for `age` s."""
    turned = report.turn_rate * min(age, LONGEST_TRANSIT)
    body.seen = True
    body.fresh = report.active
    body.active = report.active
    body.unresponsive = report.unresponsive
    body.unbidden = report.unbidden
    body.position = report.position + scaled(report.velocity * direction(turned / 2), age)
    body.velocity = report.velocity * direction(turned)
    body.yaw = report.yaw + turned
    body.ahead = direction(body.yaw)
    body.speed = dot(body.velocity, body.ahead)
    body.turn_rate = report.turn_rate
    body.stamp = clock.now - age - report.pose_age
    body.measured = report.measured
    body.measured_yaw = report.measured_yaw
    body.measured_ahead = direction(body.measured_yaw)
    body.pose_margin = report.pose_margin
    body.extra_margin = report.extra_margin
    body.lane_width = body.passing_clearance + body.radius + PAD / 2
    monitor.heard_at = body.stamp  # so that its own poses, should they be needed, follow on from this


@kernel
def _place_ghost(ghost: Body, centre: complex, radius: float, clock: Clock) -> None:
    """A negative radius takes it off the floor."""
    ghost.seen = radius >= 0
    if ghost.seen:
        ghost.position = centre
        ghost.measured = centre
        ghost.stamp = clock.now
        ghost.pose_margin = radius
        ghost.extra_margin = radius + ghost.unknown_margin


@kernel
def _disc_round(report: Report) -> tuple[complex, float]:
    """A disc that holds a lease: its centre c = 2 mean(lease(n) n), and max(lease(n) − c·n) / cos(π / SIDES), in m."""
    centre = 0j
    for side in range(SIDES):
        centre += scaled(NORMALS[side], 2 * report.lease[side] * MILLIMETRE / SIDES)
    radius = 0.0
    for side in range(SIDES):
        radius = max(radius, report.lease[side] * MILLIMETRE - dot(centre, NORMALS[side]))
    return report.measured + centre, radius * _CORNER


@kernel
def _cover_lease(body: Body, report: Report, params: Params) -> None:
    """A silent robot stands somewhere in its lease. Make it the disc round that, so that the others go round it all."""
    body.position, radius = _disc_round(report)
    body.extra_margin = max(radius - params.position_error, 0.0)  # the law adds that error itself
    body.velocity = 0j
    body.speed = 0.0
    body.turn_rate = 0.0
    body.fresh = False
    body.active = False
