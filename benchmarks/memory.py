"""This process's resident memory, as Linux counts it. That takes in what C++ and compiled kernels hold."""

from __future__ import annotations

import re
from pathlib import Path

_PROCESS = Path("/proc/self")


def restart_peak() -> float:
    """Forget the peak so far, and return the MB resident now."""
    (_PROCESS / "clear_refs").write_text("5")
    return peak()


def peak() -> float:
    """The most MB that have been resident."""
    return int(re.findall(r"VmHWM:\s*(\d+) kB", (_PROCESS / "status").read_text())[0]) * 1024 / 1e6
