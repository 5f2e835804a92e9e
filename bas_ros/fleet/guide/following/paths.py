"""The path that each robot is following, and how far along it the robot has come."""

from __future__ import annotations

import numpy as np

from bas_ros.fleet.core.geometry import length, nearest_on, scaled
from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.records import Record

# What a robot may need from the guide.
NOTHING, ROUTE, PASSAGE, NEXT_WAYPOINT, NEXT_MOVE, CANCELLATION = range(6)

CORNER = np.dtype([("point", "c16"), ("rest", "f8")], align=True)  # rest: m from here to the path's end
TRACK = np.dtype(
    [
        ("corners", "i8"),  # 0 while it has no path
        ("segment", "i8"),
        ("foot", "c16"),  # the point of that segment nearest to the robot
        ("remaining", "f8"),  # m
        ("least_remaining", "f8"),  # when it last made progress
        ("stalled_for", "f8"),  # s since then
        ("allowed", "f8"),  # m of path ahead that is not promised to another robot
        ("waits_for", "i8"),  # that robot
        ("rank", "i8"),  # its current move's place in the ledger; -1 while it is free
        ("in_way_of", "i8"),  # while free: the robot whose move it stands on, or -1
        ("detour_at", "f8"),  # when it may next ask for a way round a parked robot
        ("senior_until", "f8"),  # until then it has just left a passage, and later moves expect it to drive off
        ("sidestep", "f8"),  # rad: where the body's own sidestep is swinging to
        ("sidestep_at", "f8"),  # when that is next chosen
        ("leading", "?"),  # that move is its own passage, not a step aside
        ("awaited", "?"),  # a later move counts on it finishing that one
        ("detached", "?"),  # its path is what is left of a move, and does not lead to its goal
        ("try_straight", "?"),  # its goal is new, and may be in plain sight
        ("queued", "?"),  # the planner knows what it needs
        ("blocked", "?"),
        ("retry_at", "f8"),
        ("need", "i8"),
    ],
    align=True,
)


class Tracks:
    def __init__(self, count: int) -> None:
        self.records = np.zeros(count, TRACK)
        self.records["rank"], self.records["retry_at"], self.records["try_straight"] = -1, -np.inf, True
        self.records["in_way_of"] = -1
        self.corners = np.zeros((count, 16), CORNER)

    def ahead(self, row: int) -> np.ndarray:
        """The corners of what is left of a robot's path."""
        track = self.records[row]
        return np.append(track["foot"], self.corners["point"][row, track["segment"] + 1 : track["corners"]])

    def assign(self, row: int, path: np.ndarray) -> None:
        """Start a robot on a path, given as its corners."""
        if len(path) > self.corners.shape[1]:
            self.corners = np.concatenate([self.corners, np.zeros((len(self.corners), len(path)), CORNER)], axis=1)
        self.corners["point"][row, : len(path)] = path
        begin(self.records[row], self.corners, row, len(path))

    def move_end(self, row: int, point: complex) -> None:
        """Move the last corner of a robot's path. That is neither progress nor a setback."""
        track, before, path = self.records[row], self.records[row].copy(), self.ahead(row)
        longer = abs(point - path[-2]) - abs(path[-1] - path[-2])
        self.assign(row, np.append(path[:-1], point))
        track["stalled_for"], track["least_remaining"] = before["stalled_for"], before["least_remaining"] + longer


@kernel
def begin(track: Record, corners: np.ndarray, row: int, count: int) -> None:
    """Start on the first `count` points of the robot's row of corners."""
    corners[row, count - 1].rest = 0.0
    for k in range(count - 2, -1, -1):
        corners[row, k].rest = corners[row, k + 1].rest + length(corners[row, k + 1].point - corners[row, k].point)
    track.corners, track.segment, track.foot, track.stalled_for = count, 0, corners[row, 0].point, 0.0
    track.remaining = track.least_remaining = corners[row, 0].rest
    track.try_straight = track.detached = False


@kernel
def project(track: Record, corners: np.ndarray, row: int, position: complex) -> None:
    """Move the robot's foot along its path, never back to an earlier segment."""
    track.foot = nearest_on(corners[row, track.segment].point, corners[row, track.segment + 1].point, position)
    while track.segment + 2 < track.corners:
        foot = nearest_on(corners[row, track.segment + 1].point, corners[row, track.segment + 2].point, position)
        if length(foot - position) > length(track.foot - position) + 1e-3:
            break
        track.segment, track.foot = track.segment + 1, foot
    ahead = corners[row, track.segment + 1]
    track.remaining = ahead.rest + length(ahead.point - position)


@kernel
def point_ahead(track: Record, corners: np.ndarray, row: int, distance: float) -> complex:
    """The point of the path that lies `distance` beyond the robot's foot, or the path's end."""
    point = track.foot
    for k in range(track.segment + 1, track.corners):
        leg = corners[row, k].point - point
        span = length(leg)
        if span > distance:
            return point + scaled(leg, distance / span)
        point, distance = corners[row, k].point, distance - span
    return point
