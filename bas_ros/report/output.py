"""Files that the user asked for: refused before a long run if they cannot be written, never half made."""

from __future__ import annotations

import os
from pathlib import Path

from bas_ros.errors import InputError

PAGE = (".html", ".htm")
PICTURE = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
ANIMATION = (".gif",)


def check_writable(path: str | os.PathLike[str], suffixes: tuple[str, ...] = ()) -> Path:
    """Raise `InputError` unless `path` can be written and ends in one of `suffixes`, if any are given.

    The suffix is also what keeps a slip of the hand from overwriting a scenario or a bag.
    """
    file = Path(os.path.expanduser(path))
    if os.path.isdir(file):
        raise InputError(f"cannot write {file}: it is a folder; give a file's name")
    if suffixes and file.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {file}: the name must end in {' or '.join(suffixes)}")
    if not os.path.isdir(file.parent):
        raise InputError(f"cannot write {file}: there is no folder {file.parent}")
    if not os.access(file if os.path.exists(file) else file.parent, os.W_OK):
        raise InputError(f"cannot write {file}: permission denied")
    return file


def save(file: Path, content: bytes) -> None:
    """Write beside the file and rename, so that a full disk leaves the earlier one as it was."""
    target = Path(os.path.realpath(file))
    draft = target.with_name(f".bas-ros-{os.getpid()}.part")
    try:
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
