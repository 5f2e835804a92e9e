"""Doors that only the lidar can thread, and mapped walls that it cannot see."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleet import box
from support.lidar import Bench, SeeingDrive, ranges_of, seeing

from bas_ros.fleet.controller import FleetController
from bas_ros.world.scenario import Control, Disc, Uncertainty

DOOR = (box(-0.06, 0.29, 0.06, 2), box(-0.06, -2, 0.06, -0.29))


def rough(error):
    return {"uncertainty": Uncertainty(position=error, yaw=0.08), "control": Control(goal_tolerance=0.05)}


@pytest.mark.parametrize("bounds", [(-2.5, -2, 2.5, 2), None])
@pytest.mark.parametrize(("error", "misplace"), [(0.1, (0.03, 0.08, 0.05)), (0.3, (-0.15, -0.22, -0.05))])
def test_a_door_that_the_lidar_can_thread_is_open_however_rough_the_poses(bounds, error, misplace):
    drive = SeeingDrive(seeing([(-1.5, 0.8)], [(1.5, -0.8)], bounds=bounds, obstacles=DOOR, **rough(error)))
    drive.misplace = misplace
    assert drive.run(25, lambda status: status.state == ("arrived",))
    assert drive.gap > 0.02
    assert np.linalg.norm(drive.plant.poses[0, :2] + misplace[:2] - (1.5, -0.8)) < 0.06  # by the pose that it is given


def test_a_thing_is_remembered_where_it_is_and_not_where_a_rough_pose_puts_it():
    bench = Bench(bounds=(-2, -1.5, 2, 1.5), **rough(0.2))
    truth, heading = 0.12 - 0.14j, np.exp(0.06j)
    corners = np.array([-2 - 1.5j, 2 - 1.5j, 2 + 1.5j, -2 + 1.5j])
    edges = np.array([*zip(corners, np.roll(corners, 1), strict=True), (1 - 0.4j, 1 + 0.4j)])
    things = bench.show(ranges_of((edges - truth) / heading), 2).seen_things
    assert len(things) and things[:, 0] == pytest.approx(1, abs=0.03)
    assert np.abs(things[:, 1]).max() < 0.45


@pytest.mark.parametrize("glass", [box(0.8, -3, 0.82, 3), Disc((1.8, 0), 1.0)])
def test_a_mapped_wall_that_the_beams_pass_through_still_holds(glass):
    floor = seeing([(0, 0, 0)], [None], bounds=(-3, -3, 3, 3), **rough(0.1))
    mapped = replace(floor, obstacles=(glass,))
    drive = SeeingDrive(floor, FleetController(mapped), misplace=(-0.08, 0, 0))
    for _ in range(120):
        drive.fleet.set_velocity("r0", 0.46, 0.0)
        drive.tick()
    assert 0.17 < mapped.walls.clearance(np.array(drive.poses)[:, 0, :2]).min() < 0.45
