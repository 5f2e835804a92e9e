"""The paper's formulation."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleet import Drive, box, ring

from bas_ros import FleetController
from bas_ros.errors import ScenarioError
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Body, Control, Disc, Simulation

JOINT = Control(formulation="joint")
SWAP = ring(2, 1.2, control=JOINT, obstacles=(Disc((0, 0), 0.25),))


def test_an_exactly_symmetric_head_on_meeting_resolves():
    assert Drive(ring(2, 1.2, control=JOINT, simulation=Simulation(), bounds=(-2, -2, 2, 2))).arrives(12)


def test_two_robots_swap_round_a_disc_at_order_three_with_a_state_for_each_constraint():
    drive = Drive(SWAP)
    drive.run(2.5)
    status = drive.fleet.status()
    assert status.barrier_labels == ("r0|r1", "r0|obstacle 0", "r1|obstacle 0")
    assert (status.barrier_values > 0).all() and (status.order == 3).all()
    assert drive.arrives(12)
    assert np.abs(drive.fleet.status().barrier_values).max() < 0.01


def test_a_new_goal_is_solved_for_only_once_the_robots_stand_still():
    drive = Drive(SWAP)
    drive.run(1)
    drive.fleet.set_goal("r0", (0, 1.5))
    drive.run(0.7)
    assert not drive.commands[-1].any()
    assert drive.arrives(15)


def test_a_robot_without_a_goal_is_driven_round():
    robots = SWAP.robots[0], replace(SWAP.robots[1], start=(0.0, 0.0, 0.0), goal=None)
    assert Drive(replace(SWAP, robots=robots, obstacles=())).arrives(15)


@pytest.mark.parametrize(
    ("scenario", "robots", "reason"),
    [
        (replace(SWAP, obstacles=(box(0, 1, 1, 2),)), None, "polygons"),
        (replace(SWAP, map=OccupancyMap(np.ones((9, 9), bool), 1.0, (-4, -4, 0))), None, "a map"),
        (replace(SWAP, tracked=(Body(name="chair", radius=0.2, max_speed=0),)), None, "tracked bodies"),
        (replace(SWAP, control=replace(JOINT, barrier="atanh")), None, "the atanh barrier"),
        (SWAP, ["r0"], "a part of the fleet"),
        (ring(12, 3, control=JOINT), None, "90 states"),
    ],
)
def test_what_it_cannot_take_is_refused_with_the_reason(scenario, robots, reason):
    with pytest.raises(ScenarioError, match=f"joint cannot take {reason}.*Use per_robot"):
        FleetController(scenario, robots)
