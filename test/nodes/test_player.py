"""Bags played into a live controller node, on /clock."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from support.bags import CROSSING, drive, orders, write_bag

from bas_ros.bags.errors import BagError
from bas_ros.bags.recorder import Recorder
from bas_ros.bags.trace import read_trace
from bas_ros.fleet.controller import FleetController
from bas_ros.nodes.player import play_into_controller
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario_file import scenario_from_text


def test_a_live_controller_repeats_a_bags_commands_and_a_changed_limit_shows(tmp_path):
    free = np.ones((40, 60), bool)
    free[23:, 28:32] = False  # a wall that the robots must heed, so the map has to reach the node the right way up
    scenario = replace(scenario_from_text(CROSSING), map=OccupancyMap(free, 0.1, (-3.0, -2.0, 0.0)))
    with Recorder(FleetController(scenario), tmp_path / "bag") as fleet:
        drive(fleet, 120)
    recorded = read_trace(tmp_path / "bag").commands

    def differences(scenario):
        heard = play_into_controller(tmp_path / "bag", scenario)
        live = np.stack([[(each.speed, each.turn_rate) for each in heard if each.robot == name] for name in "ab"], 1)
        assert len(live) >= len(recorded) - 3  # at either end, a tick that saw no new pose leaves nothing to play
        return min(
            np.abs(live - recorded[first : first + len(live)]).max() for first in range(len(recorded) - len(live) + 1)
        )

    assert np.abs(recorded).max() > 0.4
    assert differences(scenario) < 1e-4
    assert differences(replace(scenario, robots=tuple(replace(each, max_speed=0.3) for each in scenario.robots))) > 0.1


def test_a_bag_with_no_poses_is_refused(tmp_path):
    bag = write_bag(tmp_path / "bag", orders("/a/cmd_vel", lambda _: (0.1, 0.0)))
    with pytest.raises(BagError, match="no poses"):
        play_into_controller(bag, scenario_from_text(CROSSING))
