"""Users' text, made safe to show in a terminal or a log."""

from __future__ import annotations

import unicodedata

_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling of Persian words and of emoji


def printable(text: str, keep: str = "") -> str:
    """`text` with each character that could steer a terminal, or reorder a line, written as an escape such as `\\x1b`.

    A line break is among them, so that a title cannot forge a line of output. `keep="\\n"` lets those through.
    """
    return "".join(letter if letter in keep or _harmless(letter) else ascii(letter)[1:-1] for letter in text)


def _harmless(letter: str) -> bool:
    return letter.isprintable() or letter in _JOINERS or unicodedata.category(letter) == "Zs"
