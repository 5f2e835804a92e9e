"""Thin rclpy shells round the controller and the plant: the only part of the package that imports ROS."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from types import TracebackType


def _advise(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
    if not isinstance(error, ModuleNotFoundError):
        return sys.__excepthook__(kind, error, traceback)
    advice = 'source ROS 2, or run `pip install ".[ros]"` in the bas_ros folder, in a virtual environment'
    print(f"Error: this node needs ROS 2, and {error.name} is not installed; {advice}", file=sys.stderr)
    sys.exit(2)


# Every node's executable is imported through here, so this is where a missing ROS becomes advice, not a traceback.
if find_spec("rclpy") is None:
    sys.excepthook = _advise
