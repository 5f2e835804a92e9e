"""Bodies that leave the floor, and come back, while the fleet runs."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleet import FIELD, Drive, ring, scene, two_rooms

from bas_ros import FleetController
from bas_ros.errors import GoalRefused, InputError
from bas_ros.fleet.coordinator import Coordinator
from bas_ros.world.scenario import Body, Control, Fault


def without(scenario, row):
    robots = tuple(replace(robot, present=k != row) for k, robot in enumerate(scenario.robots))
    return replace(scenario, robots=robots)


@pytest.mark.parametrize("formulation", ["per_robot", "joint"])
def test_a_robot_that_starts_off_the_floor_is_not_awaited_and_can_join(formulation):
    drive = Drive(without(scene([(-1, 0), (0, 1)], [(1, 0), (0, -1)], control=Control(formulation=formulation)), 1))
    assert drive.run(10, lambda status: status.state == ("arrived", "stopped"))
    status = drive.fleet.status()
    assert status.present.tolist() == [True, False] and "off the floor" in status.reason[1]
    assert not np.array(drive.commands)[:, 1].any()
    drive.fleet.set_present("r1", True)
    drive.tick()
    assert "no pose yet from r1" in drive.fleet.status().reason[0]
    drive.plant.set_present(1, True)
    drive.plant.poses[1] = (0, 1, -1.5)
    assert drive.run(10, lambda status: status.state == ("arrived", "arrived"))


def test_an_absent_robot_holds_ground_only_while_its_poses_come():
    drive = Drive(two_rooms([(-1.5, 0), (0, 0)], [(1.5, 0), (0, 0)]))
    drive.run(0.5)
    drive.fleet.set_present("r1", False)
    assert np.isnan(drive.fleet.status().goal[1]).all()
    with pytest.raises(GoalRefused, match="off the floor"):
        drive.fleet.set_goal("r1", (1, 1))
    drive.commands.clear()
    drive.run(6)
    assert drive.gap > 0 and drive.plant.poses[0, 0] < 0 and not np.array(drive.commands)[:, 1].any()
    drive.plant.set_present(1, False)
    assert drive.run(12, lambda status: status.state[0] == "arrived")
    drive.plant.set_present(1, True)  # back in the door, and nobody has said so
    drive.fleet.set_goal("r0", (-1.5, 0))
    drive.run(6)
    assert drive.gap > 0 and drive.plant.poses[0, 0] > 0
    assert not drive.fleet.status().present[1] and not drive.fleet.status().unbidden.any()


def test_a_robot_is_believed_where_it_is_put_down_although_its_poses_come_late():
    drive = Drive(scene([(-1, 0)], [(1, 0)]))
    drive.run(2)
    for present in (False, True):
        drive.fleet.set_present("r0", present)
        drive.plant.set_present(0, present)
    drive.plant.twists[:] = 0
    drive.run(1)
    drive.fleet.set_goal("r0", (0, 0))
    assert drive.arrives(5)


def test_a_silent_tracked_body_stops_the_fleet_until_it_is_declared_absent():
    cart = Body(name="cart", radius=0.2, max_speed=2.0, start=(2.5, 1.0, 0.0))
    silent = replace(FIELD, faults=(Fault("cart", "silence", 0.5, 99),))
    drive = Drive(scene([(-1, 0)], [(1, 0)], tracked=(cart,), simulation=silent))
    assert not drive.arrives(6)
    drive.fleet.set_present("cart", False)
    assert drive.arrives(10)


@pytest.mark.parametrize("kind", [FleetController, Coordinator])
def test_bad_presence_is_named(kind):
    fleet = kind(ring(2, 1.0))
    with pytest.raises(InputError, match="'r7'; there are r0, r1"):
        fleet.set_present("r7", False)
    with pytest.raises(InputError, match="true or false, not 'no'"):
        fleet.set_present("r0", "no")


def test_presence_outlasts_a_reset():
    fleet = FleetController(ring(2, 1.0))
    fleet.set_present("r1", False)
    fleet.reset()
    assert fleet.status().present.tolist() == [True, False]
