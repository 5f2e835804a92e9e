"""Which of this controller's leases each other robot's controller must take into account.

A count is *cleared* with a robot once that robot's own controller has acknowledged it, or once a majority has, of which
none had a later report of that robot than this controller has. Each robot on the floor is a vote for its controller.
"""

from __future__ import annotations

import math

import numpy as np

from bas_ros.fleet.core.jit import allocating_kernel, kernel
from bas_ros.fleet.core.structured import Record, Table, flag, integer, real
from bas_ros.fleet.peers.message import TAGS, Message, Receipts, Reports, chosen
from bas_ros.fleet.peers.remote_robots import Entries, RemoteRobots
from bas_ros.fleet.peers.timeouts import Timeouts
from bas_ros.fleet.records import Bodies
from bas_ros.fleet.state import FleetState
from bas_ros.fleet.tuning.peers import MOST_RELAYED

_NO_TESTIMONY = -1


class Link(Record):
    """How this controller stands with one robot's."""

    speaker = integer(-1)  # the first row of that controller's robots, by which it is known
    unheard_for = real(math.inf)  # s since a message of its own came
    cleared = integer()  # the latest count
    vouched = flag()  # some count has been cleared, so whatever an earlier run here knew of the robot is known again
    requested = flag()  # someone asks for its report to be passed on
    # Of the controller that is known by this row:
    version = integer()  # of its latest message
    acknowledged = integer()  # the latest count that it has of all our robots
    willing = flag()
    leading = flag()


class Links(Link, Table[Link]): ...


class Quorum:
    """Attributes:
    links: A row for each robot.
    """

    def __init__(self, state: FleetState, remote: RemoteRobots) -> None:
        count = len(remote.reports)
        self._state = state
        self._remote = remote
        self.links = Links.blank(count)
        self._testimony = np.zeros((count, count), np.int64)  # by speaker and robot: the version that it vouches for
        self._receipts = Receipts.blank(count)
        self._patience = math.ceil(remote.timeouts.lease / state.params.period)  # ticks

    def take(self, message: Message, version: int) -> int:
        """Note a message whose reports have been taken. `version` is this controller's latest.

        Returns:
            The highest count under which the sender knows a robot that is driven here from another run; 0 if none.
        """
        sender = message.reports, message.receipts, message.version, message.willing, message.leading
        tables = self._state.bodies, self._remote.reports, self.links, self._testimony
        return _take(*sender, *tables, version, self._patience)

    def clear(self, count: int) -> tuple[int, bool]:
        """Begin a tick, with `count` the latest that was sent.

        Returns:
            The latest count that is cleared with every robot, and whether the controllers lately heard are a majority.
        """
        remote = self._remote
        order = np.argsort(-self.links.acknowledged, kind="stable")
        tables = self._state.bodies, remote.reports, remote.entries, self.links, self._testimony
        return _clear(*tables, order, count, self._state.clock.elapsed, remote.timeouts)

    def in_touch(self, count: int) -> np.ndarray:
        """(N,) bool: the robot's controller is heard here, and hears this one."""
        links = self.links
        recent = links.unheard_for <= self._remote.timeouts.silence
        return recent & (links.acknowledged[links.speaker] >= max(count - self._patience, 1))

    def receipts(self) -> Receipts:
        remote = self._remote
        return self._receipts[: _write(self._receipts, self._state.bodies, remote.reports, self.links, remote.timeouts)]

    def take_requested(self) -> Reports:
        """The reports that others have asked for since the last call."""
        rows = np.flatnonzero(self.links.requested)[:MOST_RELAYED]
        self.links.requested[rows] = False
        return chosen(self._remote.reports, rows)


@kernel
def _take(
    own: Reports,
    receipts: Receipts,
    sent: int,
    willing: bool,
    leading: bool,
    bodies: Bodies,
    reports: Reports,
    links: Links,
    testimony: np.ndarray,
    version: int,
    patience: int,
) -> int:
    acknowledged = -1
    foreign = 0
    run = 0
    for row in range(len(links)):
        run += run + 1 < len(receipts) and receipts[run + 1].row == row
        if bodies[row].driven:
            is_ours = receipts[run].version % TAGS == version % TAGS and receipts[run].version <= version
            count = receipts[run].version // TAGS
            foreign = max(foreign, 0 if is_ours else count)
            if reports[row].version == version:  # it is spoken for
                acknowledged = min(count * is_ours, count if acknowledged < 0 else acknowledged)
    if not len(own) or reports[own[0].row].version % TAGS != sent % TAGS or sent <= links[own[0].row].version:
        return foreign  # of no robot, of a run that has been superseded, or overtaken
    speaker = own[0].row
    witness = links[speaker]
    witness.version = sent
    witness.acknowledged = max(acknowledged, 0)
    witness.willing = willing
    witness.leading = leading
    hears_us = acknowledged > max(version // TAGS - patience, 0)
    run = 0
    for row in range(len(links)):
        run += run + 1 < len(receipts) and receipts[run + 1].row == row
        receipt = receipts[run]
        testimony[speaker, row] = receipt.version if receipt.vouched or receipt.version == 0 else _NO_TESTIMONY
        links[row].requested |= hears_us and receipt.missing and receipt.version < reports[row].version
        links[row].requested &= not bodies[row].driven
        if links[row].speaker == speaker:
            links[row].speaker = -1
    for k in range(len(own)):
        link = links[own[k].row]
        if reports[own[k].row].version % TAGS == sent % TAGS:
            link.speaker = speaker
            link.unheard_for = 0.0
            link.cleared = max(link.cleared, acknowledged)
            link.vouched |= acknowledged > 0
    return foreign


@allocating_kernel
def _clear(
    bodies: Bodies,
    reports: Reports,
    entries: Entries,
    links: Links,
    testimony: np.ndarray,
    order: np.ndarray,
    count: int,
    elapsed: float,
    timeouts: Timeouts,
) -> tuple[int, bool]:
    """A majority has 2 × votes > all votes. The first robot on the floor has half a vote more, so no split is even."""
    votes = np.zeros(len(links), np.int64)  # in halves, by speaker
    own_votes = 0
    heard_votes = 0
    total = 0
    for row in range(len(links)):
        link = links[row]
        link.unheard_for += elapsed
        weight = (2 if total else 3) * bodies[row].present
        total += weight
        if bodies[row].driven:
            own_votes += weight
        elif link.speaker >= 0:
            votes[link.speaker] += weight
            heard_votes += weight * (link.unheard_for <= timeouts.silence)
    speakers = np.empty(len(links), np.int64)  # those that acknowledge the latest count first
    witnesses = 0
    for speaker in order:
        speakers[witnesses] = speaker
        witnesses += votes[speaker] > 0 and links[speaker].acknowledged > 0
    least = count
    for row in range(len(links)):
        if bodies[row].driven:
            continue
        link = links[row]
        known = reports[row].version
        gathered = own_votes * (link.vouched or known == 0)
        cleared = count
        for k in range(witnesses):
            if 2 * gathered > total:
                break
            said = testimony[speakers[k], row]
            gathered += votes[speakers[k]] * (0 <= said <= known and said % TAGS == known % TAGS)
            cleared = links[speakers[k]].acknowledged
        if 2 * gathered > total:
            link.cleared = max(link.cleared, cleared)
            link.vouched |= known > 0
        if bodies[row].present or entries[row].spoken:
            least = min(least, link.cleared)
    return least, 2 * (own_votes + heard_votes) > total


@kernel
def _write(receipts: Receipts, bodies: Bodies, reports: Reports, links: Links, timeouts: Timeouts) -> int:
    """Write a receipt for each run of robots of which the same is known, and return how many there are."""
    count = 0
    for row in range(len(links)):
        version = reports[row].version
        vouched = bodies[row].driven or links[row].vouched
        missing = not bodies[row].driven and links[row].unheard_for > timeouts.missing
        last = receipts[max(count - 1, 0)]
        if count == 0 or last.version != version or last.vouched != vouched or last.missing != missing:
            receipts[count].row = row
            receipts[count].version = version
            receipts[count].vouched = vouched
            receipts[count].missing = missing
            count += 1
    return count
