"""Make a bag a regression test."""

from __future__ import annotations

from os import PathLike

from bas_ros.bags.replay import replay
from bas_ros.world.files.scenario_file import load_scenario

__all__ = ["assert_replays"]


def assert_replays(bag: str | PathLike[str], scenario: str | PathLike[str] | None = None) -> None:
    """Fail with the first time, robot and size unless the controller still gives the bag's commands.

    `scenario` is a file to use in place of the one in the bag; a plain `ros2 bag record` bag needs it.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    result = replay(bag, None if scenario is None else load_scenario(scenario))
    if result.first is not None:
        raise AssertionError(f"{bag}: {result}")
