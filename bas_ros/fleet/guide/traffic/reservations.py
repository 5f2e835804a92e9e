"""The agreed order of moves through tight places.

Each move was planned as if all earlier ones were over and all other robots stood still. A robot may therefore
go ahead as far as its path keeps off the ground that earlier moves have yet to cover. The earliest move waits
for nobody, so the reservation queue cannot deadlock, and moves that do not interfere run side by side or in convoy.
Free robots rank after every move.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bas_ros.fleet.core.geometry import distance_to, length
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, integer, point, real
from bas_ros.fleet.guide.following.paths import Paths, PathState, PathStates, Vertices, point_ahead
from bas_ros.fleet.records import Bodies

_STEP = 0.06  # m between the points at which a path is checked


class _Entry(Record):
    """A `Move`, for the kernel. Its path is `points[first:end]`."""

    row = integer()
    first = integer()
    end = integer()
    low = point()
    high = point()
    pad = real()


class _Entries(_Entry, Table[_Entry]): ...


@dataclass(frozen=True, eq=False)
class Move:
    row: int
    path: np.ndarray  # vertices
    leader: int  # the robot whose passage this serves
    pad: float  # m kept between bodies
    low: complex  # the box round the ground that it needs
    high: complex

    @classmethod
    def along(cls, row: int, path: np.ndarray, leader: int, radius: float, pad: float) -> Move:
        border = (radius + pad) * (1 + 1j)
        low = complex(path.real.min(), path.imag.min())
        high = complex(path.real.max(), path.imag.max())
        return cls(row, path, leader, pad, low - border, high + border)

    def may_meet(self, other: Move) -> bool:
        gaps = self.low - other.high, other.low - self.high
        return all(gap.real < 0 and gap.imag < 0 for gap in gaps)


class ReservationQueue:
    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self.moves: list[Move] = []
        self.current: dict[int, Move] = {}  # by row: each robot's earliest move
        self._entries = _Entries.blank(0)
        self._points = np.zeros(0, complex)
        self._changed = False

    def extend(self, moves: list[Move]) -> None:
        self.moves += moves
        self._changed = True

    def finish(self, row: int) -> None:
        self.moves = [move for move in self.moves if move is not self.current[row]]
        self._changed = True

    def cancel(self, row: int) -> None:
        """Drop a robot's moves, and all later ones that counted on them."""
        kept: list[Move] = []
        dropped: list[Move] = []
        for move in self.moves:
            void = move.row == row or any(move.row == other.row or move.may_meet(other) for other in dropped)
            (dropped if void else kept).append(move)
        self.moves = kept
        self._changed = self._changed or bool(dropped)

    def limit_advance(self, bodies: Bodies, now: float) -> None:
        """Set how far each robot may go along its path."""
        if self._changed:
            self._publish()
        _limit_advance(bodies, self._paths.states, self._paths.vertices, self._entries, self._points, now)

    def _publish(self) -> None:
        path_states = self._paths.states
        before = self.current
        self.current = {}
        self._changed = False
        entries = []
        first = 0
        for rank, move in enumerate(self.moves):
            entries.append((move.row, first, first + len(move.path), move.low, move.high, move.pad))
            first += len(move.path)
            if self.current.setdefault(move.row, move) is move:
                path_states.rank[move.row] = rank
                if before.get(move.row) is not move:
                    self._paths.assign(move.row, move.path)
                    path_states.leading[move.row] = move.row == move.leader
        for row in before.keys() - self.current.keys():
            path_state = path_states[row]
            path_state.rank = -1
            if not path_state.leading or path_state.awaited:
                path_state.vertex_count = 0
            path_state.detached = True
        self._entries = np.array(entries, self._entries.dtype).view(_Entries)
        self._points = np.concatenate([np.zeros(0, complex), *(move.path for move in self.moves)])


@kernel
def _limit_advance(
    bodies: Bodies, path_states: PathStates, vertices: Vertices, entries: _Entries, points: np.ndarray, now: float
) -> None:
    for row in range(len(bodies)):
        body = bodies[row]
        path_state = path_states[row]
        path_state.allowed = np.inf
        path_state.awaited = False
        path_state.in_way_of = -1
        horizon = 1.5 * body.lookahead
        here = body.position
        near = horizon + body.radius + body.extra_margin
        for rank in range(len(entries) if path_state.vertex_count else 0):
            entry = entries[rank]
            if not (entry.low.real - near < here.real < entry.high.real + near):
                continue
            if not (entry.low.imag - near < here.imag < entry.high.imag + near) or rank == path_state.rank:
                continue
            if entry.row == row:
                path_state.awaited = True
                continue
            mover = bodies[entry.row]
            touching = body.radius + mover.radius + max(body.extra_margin, mover.extra_margin)
            distance = _from_ground(path_states[entry.row], entry, rank, points, here)
            if 0 <= path_state.rank < rank:
                path_state.awaited |= distance < touching + entry.pad + body.lookahead
            elif path_state.rank < 0 and distance < touching + entry.pad / 3:
                path_state.in_way_of = entry.row  # it does best to move on, ahead of this move and all later ones
                break
            elif distance < touching + entry.pad + horizon and (
                path_state.rank >= 0 or now >= path_state.priority_until
            ):
                ahead = _STEP
                while ahead < min(horizon, path_state.allowed + _STEP):
                    point = point_ahead(path_state, vertices, row, ahead)
                    if _from_ground(path_states[entry.row], entry, rank, points, point) < min(
                        touching + entry.pad - 0.02, distance - 0.01
                    ):
                        path_state.allowed = ahead - _STEP
                        path_state.waits_for = entry.row
                        break
                    ahead += _STEP
        body.waiting = path_state.allowed < body.lookahead


@kernel
def _from_ground(mover: PathState, entry: _Entry, rank: int, points: np.ndarray, point: complex) -> float:
    """The distance from a point to the part of a move that is yet to be driven."""
    first = entry.first
    corner = points[entry.first]
    if mover.rank == rank:
        first = first + mover.segment
        corner = mover.projection
    least = length(corner - point)
    for k in range(first + 1, entry.end):
        least = min(least, distance_to(corner, points[k], point))
        corner = points[k]
    return least
