"""The agreed order of moves through tight places.

Each move was planned as if all earlier ones were over and all other robots stood still. A robot may therefore
go ahead as far as its path keeps off the ground that earlier moves have yet to cover. The earliest move waits
for nobody, so the ledger cannot deadlock, and moves that do not interfere run side by side or in convoy.
Free robots rank after every move.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bas_ros.fleet.core.geometry import distance_to, length
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import Record
from bas_ros.fleet.guide.following.paths import Tracks, point_ahead

_STEP = 0.06  # m between the points at which a path is checked
_ENTRY = np.dtype([("row", "i8"), ("first", "i8"), ("end", "i8"), ("low", "c16"), ("high", "c16"), ("pad", "f8")])


@dataclass(frozen=True, eq=False)
class Move:
    row: int
    path: np.ndarray  # corners
    leader: int  # the robot whose passage this serves
    pad: float  # m kept between bodies
    low: complex  # the box round the ground that it needs
    high: complex

    @classmethod
    def along(cls, row: int, path: np.ndarray, leader: int, radius: float, pad: float) -> Move:
        border = (radius + pad) * (1 + 1j)
        low, high = complex(path.real.min(), path.imag.min()), complex(path.real.max(), path.imag.max())
        return cls(row, path, leader, pad, low - border, high + border)

    def may_meet(self, other: Move) -> bool:
        gaps = self.low - other.high, other.low - self.high
        return all(gap.real < 0 and gap.imag < 0 for gap in gaps)


class Ledger:
    def __init__(self, tracks: Tracks) -> None:
        self._tracks = tracks
        self.moves: list[Move] = []
        self.current: dict[int, Move] = {}  # by row: each robot's earliest move
        self._entries, self._points = np.zeros(0, _ENTRY), np.zeros(0, complex)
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
        self.moves, self._changed = kept, self._changed or bool(dropped)

    def hold_back(self, bodies: np.ndarray, now: float) -> None:
        """Set how far each robot may go along its path."""
        if self._changed:
            self._publish()
        _hold_back(bodies, self._tracks.records, self._tracks.corners, self._entries, self._points, now)

    def _publish(self) -> None:
        tracks, before = self._tracks.records, self.current
        self.current, self._changed, entries, first = {}, False, [], 0
        for rank, move in enumerate(self.moves):
            entries.append((move.row, first, first + len(move.path), move.low, move.high, move.pad))
            first += len(move.path)
            if self.current.setdefault(move.row, move) is move:
                tracks["rank"][move.row] = rank
                if before.get(move.row) is not move:
                    self._tracks.assign(move.row, move.path)
                    tracks["leading"][move.row] = move.row == move.leader
        for row in before.keys() - self.current.keys():
            track = tracks[row]
            track["rank"] = -1
            if not track["leading"] or track["awaited"]:
                track["corners"] = 0
            track["detached"] = True
        self._entries = np.array(entries, _ENTRY)
        self._points = np.concatenate([np.zeros(0, complex), *(move.path for move in self.moves)])


@kernel
def _hold_back(
    bodies: np.ndarray, tracks: np.ndarray, corners: np.ndarray, entries: np.ndarray, points: np.ndarray, now: float
) -> None:
    for row in range(len(bodies)):
        body, track = bodies[row], tracks[row]
        track.allowed, track.awaited, track.in_way_of = np.inf, False, -1
        horizon, here = 1.5 * body.lookahead, body.position
        near = horizon + body.radius + body.berth
        for rank in range(len(entries) if track.corners else 0):
            entry = entries[rank]
            if not (entry.low.real - near < here.real < entry.high.real + near):
                continue
            if not (entry.low.imag - near < here.imag < entry.high.imag + near) or rank == track.rank:
                continue
            if entry.row == row:
                track.awaited = True
                continue
            mover = bodies[entry.row]
            touching = body.radius + mover.radius + max(body.berth, mover.berth)
            distance = _from_ground(tracks[entry.row], entry, rank, points, here)
            if 0 <= track.rank < rank:
                track.awaited |= distance < touching + entry.pad + body.lookahead
            elif track.rank < 0 and distance < touching + entry.pad / 3:
                track.in_way_of = entry.row  # it does best to move on, ahead of this move and all later ones
                break
            elif distance < touching + entry.pad + horizon and (track.rank >= 0 or now >= track.senior_until):
                ahead = _STEP
                while ahead < min(horizon, track.allowed + _STEP):
                    point = point_ahead(track, corners, row, ahead)
                    if _from_ground(tracks[entry.row], entry, rank, points, point) < min(
                        touching + entry.pad - 0.02, distance - 0.01
                    ):
                        track.allowed, track.waits_for = ahead - _STEP, entry.row
                        break
                    ahead += _STEP
        body.held = track.allowed < body.lookahead


@kernel
def _from_ground(mover: Record, entry: Record, rank: int, points: np.ndarray, point: complex) -> float:
    """The distance from a point to the part of a move that is yet to be driven."""
    first, corner = entry.first, points[entry.first]
    if mover.rank == rank:
        first, corner = first + mover.segment, mover.foot
    least = length(corner - point)
    for k in range(first + 1, entry.end):
        least, corner = min(least, distance_to(corner, points[k], point)), points[k]
    return least
