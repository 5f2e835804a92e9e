"""A YAML file as plain values that remember their lines, so that every message can point at its cause."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field
from typing import Any

from bas_ros.errors import ScenarioError
from bas_ros.world.plain_text import printable

log = logging.getLogger(__name__)

Key = tuple[str | int, ...]  # the way to a value: ("robots", 2, "goal")

_LONGEST_QUOTE = 60  # characters of the user's text in a message


def quote(value: object) -> str:
    """A value as a message shows it: short, on one line, with no control characters."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def spell(key: Key) -> str:
    """`robots[2].goal`"""
    parts = (
        f"[{part}]" if isinstance(part, int) else f".{part if part.isidentifier() else quote(part)}" for part in key
    )
    return "".join(parts).removeprefix(".")


@dataclass
class Document:
    source: str  # the file's name, for messages
    data: Any = None
    lines: dict[Key, int] = field(default_factory=dict)

    def line(self, key: Key) -> int:
        """Where a value is written, or else the nearest thing that holds it."""
        while key and key not in self.lines:
            key = key[:-1]
        return self.lines.get(key, 1)

    def error(self, key: Key, message: str, line: int | None = None) -> ScenarioError:
        """`file:line: key: message`"""
        place = f"{self.source}:{line or self.line(key)}"
        return ScenarioError(printable(": ".join(filter(None, (place, spell(key), message)))))

    def warn(self, key: Key, message: str) -> None:
        """Log, in the same form, something that is valid but probably not meant."""
        log.warning("%s", self.error(key, message))
