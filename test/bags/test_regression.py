"""If the commands were meant to change, run record_regression.py and commit the new bag."""

from pathlib import Path

from bas_ros.bags.testing import assert_replays


def test_the_controller_still_gives_the_recorded_commands():
    assert_replays(Path(__file__).with_name("data") / "regression.db3.zstd")
