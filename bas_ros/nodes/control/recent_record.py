"""Saved state that goes out of date: it serves a controller that restarts, but not one that starts on another day."""

from __future__ import annotations

import hashlib
import math
import time
from enum import Enum

from bas_ros.nodes.control.saved_state import SavedState

_SHELF_LIFE = 600.0  # s without a controller, after which anyone may have rearranged the floor
_RENEWAL = 30.0  # s between saves while nothing changes


class Kind(Enum):
    PLACES = "places"
    DOUBTS = "doubts"
    ERRANDS = "errands"


class RecentRecord:
    """Entries by name, in a file of this controller's own, which is named after its first `robot`.

    Args:
        basis: What the entries rest on. Those that were saved on another basis are not loaded.

    Attributes:
        is_damaged: Whether `load` found this controller's own file to be unreadable.
        is_outdated: Whether it left out recent entries for their basis.
    """

    def __init__(self, saved: SavedState, kind: Kind, robot: str, basis: str = "") -> None:
        self.is_damaged = False
        self.is_outdated = False
        self._saved = saved
        self._kind = kind.value
        self._robot = robot
        self._basis = basis
        self._entries: dict[str, object] | None = None  # as last saved
        self._saved_at = -math.inf

    def load(self) -> dict[str, object]:
        """The latest of each entry in any controller's file, since the robots may have been grouped otherwise."""
        records = self._saved.load(self._kind)
        self.is_damaged = None in records and None in self._saved.load(self._kind, self._robot)
        found: list[tuple[float, dict[str, object]]] = []
        for record in records:
            match record:
                case {"time": float(when), "basis": basis, "entries": dict(entries)} if _is_recent(when):
                    if basis == self._basis:
                        found.append((when, entries))
                    else:
                        self.is_outdated |= any(entries.values())
        found.sort(key=lambda each: each[0])
        return {name: entry for _, entries in found for name, entry in entries.items()}

    def keep(self, entries: dict[str, object], least_interval: float = 0.0) -> None:
        """Save these if they have changed, but no sooner than `least_interval` s after the last, or if that is old."""
        if time.monotonic() - self._saved_at >= (_RENEWAL if entries == self._entries else least_interval):
            self._entries = entries
            self._saved_at = time.monotonic()
            self._saved.save(self._kind, self._robot, {"time": time.time(), "basis": self._basis, "entries": entries})


def forget_recent(saved: SavedState) -> None:
    """The floor is a new one, as when a simulator starts."""
    for kind in Kind:
        saved.forget(kind.value)


def digest(*values: object) -> str:
    """A short text that changes when the `repr` of any of these does."""
    return hashlib.sha256(repr(values).encode()).hexdigest()[:12]


def _is_recent(when: float) -> bool:
    return abs(time.time() - when) < _SHELF_LIFE
