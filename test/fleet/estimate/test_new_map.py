"""Maps that change while the fleet runs."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleet import FIELD, Drive, scene

from bas_ros import FleetController
from bas_ros.errors import ScenarioError
from bas_ros.fleet.coordinator import Coordinator
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Control, Fault


def floor(*blocks):
    """A map of 6 m by 4 m about the origin, with these x0, y0, x1, y1 occupied."""
    free = np.ones((40, 60), bool)
    for x0, y0, x1, y1 in np.round(10 * np.array(blocks).reshape(-1, 4) + (30, 20, 30, 20)).astype(int):
        free[y0:y1, x0:x1] = False
    return OccupancyMap(free, 0.1, (-3, -2, 0))


def test_a_new_map_stops_nobody_and_forgets_no_silent_robot():
    silent = replace(FIELD, faults=(Fault("r1", "silence", 0.5, 99),))
    keys = {"map": floor(), "simulation": silent, "control": Control(wait_for_all=False)}
    new = floor((1.0, -0.5, 1.3, 0.5))
    scenario = scene([(-2.5, 0), (-0.5, 0)], [(2.5, 0), None], **keys)
    drive = Drive(replace(scenario, map=new), FleetController(scenario))
    drive.run(1.2)
    assert drive.fleet.set_map(new) == {}
    assert drive.fleet.scenario.map == new
    drive.run(0.3)
    assert np.array(drive.commands)[-6:, 0, 0].min() > 0.3
    assert drive.run(25, lambda status: status.state == ("arrived", "stale")) and drive.gap > 0


@pytest.mark.parametrize("kind", [FleetController, Coordinator])
def test_a_new_map_says_which_goals_it_drops(kind):
    fleet = kind(scene([(-2, 1), (-2, -1)], [(2, 1), (2, -1)], map=floor()))
    dropped = fleet.set_map(floor((1.5, 0.5, 2.5, 1.5)))
    assert list(dropped) == ["r0"] and "inside an obstacle" in dropped["r0"]


@pytest.mark.parametrize(
    ("unusable", "reason"),
    [(OccupancyMap(np.ones((4, 4), bool), 1.0, (50, 50, 0)), "no free ground"), (None, "OccupancyMap")],
)
def test_an_unusable_map_changes_nothing(unusable, reason):
    scenario = scene([(-1, 0)], [(1, 0)], map=floor(), bounds=(-3, -2, 3, 2))
    drive = Drive(scenario)
    drive.run(1)
    with pytest.raises(ScenarioError, match=reason):
        drive.fleet.set_map(unusable)
    assert drive.fleet.scenario is scenario and drive.arrives(8)


def test_a_false_pose_costs_no_goal():
    walled_in = floor((-3, 0.5, 3, 0.7))
    drive = Drive(scene([(-1, -1)], [(1, -1)], map=walled_in))
    drive.run(1)
    drive.lie = lambda poses, _: poses * (1, -1, -1)
    drive.run(0.5)
    drive.fleet.set_goal("r0", (1.5, -1))
    assert drive.fleet.set_map(floor((-3, 0.5, 3, 0.6))) == {}
    drive.lie = None
    assert drive.arrives(10)


def test_a_robot_on_occupied_cells_says_so():
    drive = Drive(scene([(-1, 0)], [(2, 0)], map=floor((-1.5, -0.5, -0.5, 0.5))))
    assert drive.run(8, lambda status: "on cells that the map marks as occupied" in status.reason[0])
