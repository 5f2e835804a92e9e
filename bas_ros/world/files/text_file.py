"""Read a text file as an editor on any system may have saved it."""

from __future__ import annotations

import codecs
import logging
import os
from pathlib import Path

from bas_ros.errors import ScenarioError
from bas_ros.world.plain_text import printable
from bas_ros.world.size_limits import MAX_FILE_BYTES

log = logging.getLogger(__name__)

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_END_OF_FILE = "\x1a"  # left by DOS tools such as `copy`
_LOOKALIKES = str.maketrans({"\ufeff": None, "\xa0": " "})  # a stray mark; the no-break space of text from a web page
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def beside(file: Path, name: str) -> Path:
    """The path that `name` means when written in `file`: relative to its folder, with `~` and Windows slashes."""
    path = file.parent / os.path.expanduser(name)
    return path if os.path.exists(path) else file.parent / os.path.expanduser(name.replace("\\", "/"))


def read_text(path: Path) -> str:
    """The file's text with Unix line ends, whatever its encoding."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise ScenarioError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB; is it the right file?")
    text = _decode(raw, path).rstrip(_END_OF_FILE).translate(_LOOKALIKES)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and raw[:2].count(0) == 1:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or b"\0" in raw:
            raise ScenarioError(f"{path}: not a text file, or a damaged one; give a YAML file saved as UTF-8") from None
        # Code pages agree on ASCII, which is all that keys, numbers and ROS names may hold.
        line = raw.count(b"\n", 0, error.start) + 1
        advice = "not UTF-8, so read as Windows-1252; save it as UTF-8 if a title looks wrong"
        log.warning("%s:%d: %s", printable(str(path)), line, advice)
        return "".join(map(_decode_line, raw.splitlines(keepends=True)))


def _decode_line(raw: bytes) -> str:
    """Each line by itself, for a UTF-8 file that an older editor has added to. One that is mostly UTF-8 stays so."""
    text = raw.decode("utf-8", errors="surrogateescape")
    strays = sum(ord(letter) in _STRAY_BYTES for letter in text)
    if 2 * strays < sum(not letter.isascii() for letter in text):
        return text.translate(_STRAY_BYTES)
    return raw.decode("cp1252", errors="replace")
