"""A controller's side of the exchange, stage by stage: when it relies on leases, and when it must stand."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from bas_ros.errors import InputError
from bas_ros.fleet.peers.leadership import Leadership, Role
from bas_ros.fleet.peers.lease_guard import lease_guard
from bas_ros.fleet.peers.leases import Leases
from bas_ros.fleet.peers.message import TAGS, Codec, Message, chosen
from bas_ros.fleet.peers.quorum import Quorum
from bas_ros.fleet.peers.remote_robots import RemoteRobots
from bas_ros.fleet.peers.shared_things import SharedThings
from bas_ros.fleet.perception.perception import Perception
from bas_ros.fleet.state import FleetState
from bas_ros.fleet.tuning.peers import RESTART_GAP


class Peers:
    """A controller is *bound* once it keeps to leases. Until then it knows the other robots by their poses alone.

    Attributes:
        bound: As above.
        listening: It stands, since it has only just started and may yet hear of others.
        cut_off: It stands, since its leases have run out.
        message: For the other controllers, as of the last tick.
    """

    def __init__(self, state: FleetState, perception: Perception, session: int) -> None:
        if not isinstance(session, int | np.integer) or isinstance(session, bool):
            raise InputError(f"A session is a whole number that differs from run to run, not {session!r}.")
        self._state = state
        self.remote = RemoteRobots(state)
        self._quorum = Quorum(state, self.remote)
        self._leases = Leases(state, self.remote)
        self._things = SharedThings(state, perception)
        self.leadership = Leadership(state, self.remote, self._quorum.links)
        self._codec = Codec(state.scenario, state.names[int(state.bodies.driven.argmax())])
        self._timeouts = self.remote.timeouts
        self._tag = int(session) % (TAGS - 1) + 1
        self._count = 0  # of the last message
        self._foreign = 0  # the highest count heard of another run for these robots
        self._first = 0  # no lease before this count may be driven on
        self._cleared = 0
        self._time = 0.0  # s since the first tick: it never goes back, even on `reset`
        self._clock_was = state.clock.now
        self._now = 0.0  # on the caller's clock
        self._renewed_at = 0.0
        self._outbid_at = -math.inf
        self._rival_at = -math.inf
        self._is_established = False  # it has outbid any earlier run, or has been cleared
        self._binding = np.ones(len(self.remote.reports), bool)  # the robots whose bound reports bind this controller
        self._binds_within = math.inf  # s of age of such a report
        self.bound = False
        self.listening = True
        self.cut_off = False
        self.message = b""
        self._write()

    @property
    def has_rival(self) -> bool:
        """Whether another controller has lately spoken for a robot that is driven here."""
        return self._time - self._rival_at < self._timeouts.rival

    @property
    def by_peer(self) -> np.ndarray:
        """(N,) bool: the robot's own poses are not needed, or not yet."""
        if self._time < self._timeouts.listening / 2:
            return ~self._state.bodies.driven[: len(self._binding)]
        return self.remote.entries.spoken.copy()

    def unreached(self) -> np.ndarray:
        """The rows of the robots with which no recent lease is cleared."""
        robots = self._state.bodies[: len(self._binding)]
        staked = np.array([self._leases.staked_at(count) for count in self._quorum.links.cleared.tolist()])
        return np.flatnonzero(robots.present & ~robots.driven & (self._time - staked > self._timeouts.lease))

    def hear(self, data: bytes) -> None:
        """As `FleetController.hear`."""
        message = self._codec.decode(data)
        if message.version % TAGS == self._tag and self._state.bodies.driven[message.reports.row].all():
            return  # its own
        if self.remote.take(message):
            self._rival_at = self._time
        self._foreign = max(self._foreign, self._quorum.take(message, self._version))
        self.leadership.take(message)
        self._things.take(message.things)

    def estimate(self, now: float, poses: ArrayLike, stamps: ArrayLike) -> None:
        """As `FleetState.estimate`; and the robots are held if they must stand."""
        state = self._state
        self.remote.estimate(now, poses, stamps, relied_on=self.bound)
        self._now = float(now)
        passed = state.clock.now - self._clock_was
        self._time += passed if passed >= 0 else state.params.period
        self._clock_was = state.clock.now
        self._cleared, is_majority = self._quorum.clear(self._count)
        if self.bound and self._cleared >= self._first:
            self._first = self._cleared
            self._renewed_at = max(self._renewed_at, self._leases.staked_at(self._cleared))
            self._is_established = True
        self.cut_off = self.bound and self._time - self._renewed_at > self._timeouts.lease
        if not self.bound and (is_majority or self._hears_bound()):
            self._bind()
        elif self.cut_off and not is_majority:
            self._consider_falling_back()
        self.listening &= not self.bound and self._time < self._timeouts.listening
        if self.listening or self.cut_off or self.has_rival:
            state.free = False
            state.bodies.active[self._leases.rows] = False

    def set_targets(self, is_advised: bool) -> None:
        """The guide stage. While a coordinator's advice is fresh, no controller leads."""
        self.leadership.set_targets(self._quorum.in_touch(self._count), self._is_willing and not is_advised)

    def guard(self) -> None:
        """Run straight after the guard."""
        state = self._state
        rows = self._leases.rows
        if not (self.bound and state.params.guard):
            return
        if self._cleared < self._first or self._time - self._leases.staked_at(self._cleared) > self._timeouts.lease:
            state.bodies.command_speed[rows] = 0.0
            state.bodies.command_turn[rows] = 0.0
            return
        in_force = self._leases.in_force(self._cleared, self._time)
        lease_guard(rows, in_force, state.bodies, self.remote.reports, self.remote.entries, state.params, state.clock)

    def speak(self) -> None:
        """End the tick, once its commands are recorded."""
        self._outbid()
        self._count += 1
        self._leases.stake(self._count, self._version, self.bound, self._time, self._now)
        self._write()

    @property
    def _version(self) -> int:
        return self._count * TAGS + self._tag

    @property
    def _is_willing(self) -> bool:
        return self.bound and not (self.cut_off or self.has_rival)

    def _spoken(self) -> np.ndarray:
        """The rows of the last message. A robot that has had no pose is not spoken for."""
        rows = self._leases.rows
        return rows[self.remote.reports.version[rows] == self._version]

    def _write(self) -> None:
        leading = self.leadership.role is Role.LEADING
        reports = chosen(self.remote.reports, self._spoken())
        tables = self._quorum.take_requested(), self._quorum.receipts(), self.leadership.given
        message = Message(self._version, self._is_willing, leading, reports, *tables, self._things.next_share())
        self.message = self._codec.encode(message)

    def _hears_bound(self) -> bool:
        """Whether there is a controller that may be relying on leases of these robots, from this run or an earlier."""
        remote = self.remote
        return bool((remote.reports.bound & self._binding & (remote.entries.silent_for < self._binds_within)).any())

    def _bind(self) -> None:
        """Its reports are bound from this tick on, and the robots stand until one of those is cleared."""
        self.bound = True
        self._first = self._count + 1
        self._renewed_at = self._time

    def _consider_falling_back(self) -> None:
        """Go by poses again if those who have fallen silent are no more than the rest, and their poses keep coming."""
        entries = self.remote.entries
        robots = self._state.bodies[: len(entries)]
        ours = robots.present & (robots.driven | self._quorum.in_touch(self._count))
        lost = robots.present & ~ours & self.remote.reports.bound
        is_seen = entries.watched & (entries.silent_for > self._timeouts.fallback)
        if self._time - self._renewed_at > self._timeouts.fallback and is_seen[lost].all() and lost.sum() <= ours.sum():
            self.bound = False
            self._binding = lost
            self._binds_within = self._timeouts.fallback

    def _outbid(self) -> None:
        """Count on from well beyond another run for these robots, so that the others take these reports for newer."""
        foreign = self._foreign
        self._foreign = 0
        if foreign > self._count and self._is_established:  # so that run is still going
            self._rival_at = self._time
        if foreign and foreign + RESTART_GAP > self._count and self._time - self._outbid_at > self._timeouts.rival / 2:
            self._count = foreign + 2 * RESTART_GAP
            self._first = self._count + 1
            self._outbid_at = self._time
            self._is_established = True
