"""An emergency stop that many controllers share, with no leader and no common clock."""

from __future__ import annotations

import secrets
from collections.abc import Iterable

_REMEMBERED = 4096  # releases; to forget one can only bring its stop back
_UNREADABLE = 2**62 + 1  # the number of the stop that stands for a damaged file; no other has it


class StopState:
    """A replicated two-phase set: each stop has a number, and a release names the stops that it ends.

    So two states may be merged in any order, any number of times, and an old release never ends a newer stop.
    """

    def __init__(self) -> None:
        self._stops: set[int] = set()
        self._released: dict[int, None] = {}  # oldest first

    @property
    def engaged(self) -> bool:
        return bool(self._stops)

    @property
    def entries(self) -> list[int]:
        """The stops in force, and as negative numbers those released."""
        return [*self._stops, *(-number for number in self._released)]

    def engage(self) -> None:
        self._stops.add(1 + secrets.randbits(62))

    def release(self) -> None:
        self.merge([-number for number in self._stops])

    def restore(self, saved: object) -> None:
        """Merge `entries` as they were read from a file. Anything else counts as a stop, until it is released."""
        is_valid = isinstance(saved, list) and all(type(entry) is int and abs(entry) < 2**63 for entry in saved)
        self.merge(saved if isinstance(saved, list) and is_valid else [_UNREADABLE])

    def merge(self, entries: Iterable[int]) -> None:
        for entry in entries:
            if entry < 0:
                self._stops.discard(-entry)
                self._released[-entry] = None
            elif entry and entry not in self._released:  # 0 has no negative, so nothing could release it
                self._stops.add(entry)
        self._released = dict.fromkeys(list(self._released)[-_REMEMBERED:])
