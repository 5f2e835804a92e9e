"""Walls that come and go: things that a lidar finds, and new maps."""

import numpy as np
from support.fleet import LOCALISER, Drive, box, scene, two_rooms

from bas_ros.fleet.tuning.guide import WORK_PER_TICK
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Disc

TWO_DOORS = {"bounds": (-3, -2, 3, 2), "obstacles": (box(-0.1, -2, 0.1, -0.4), box(-0.1, 0.4, 0.1, 1.2))}
SHUT = np.array([[0, -0.4, 0, 0.4, 0.03]])


def crossings(drive):
    """(N,) the y at which each robot passed x = 0."""
    poses = np.array(drive.poses)
    return poses[np.abs(poses[:, :, 0]).argmin(axis=0), np.arange(poses.shape[1]), 1]


def test_a_robot_under_way_takes_the_other_door_when_one_is_found_shut():
    drive = Drive(scene([(-2.5, 0)], [(2, 0)], **TWO_DOORS))
    drive.run(2)
    drive.fleet._state.roadmaps.set_things(SHUT)
    assert drive.arrives(16)
    assert crossings(drive)[0] > 1.2


def test_a_robot_shut_off_by_a_thing_keeps_its_goal_says_where_and_goes_on_when_that_is_forgotten():
    drive = Drive(two_rooms([(-2, 1)], [None]))
    state = drive.fleet._state
    state.roadmaps.set_things(SHUT)
    drive.run(0.3)
    drive.fleet.set_goal("r0", (2, 1))
    assert drive.run(2, lambda status: status.state == ("blocked",))
    assert np.abs(state.guide.barred[0]).min() < 0.2
    state.roadmaps.set_things(SHUT[:0])
    assert drive.arrives(16) and not state.guide.barred


def test_robots_take_turns_in_a_lane_that_things_have_made():
    drive = Drive(scene([(-2.5, 0), (2.5, 0)], [(2.5, 1), (-2.5, 1)], bounds=(-3, -2, 3, 2)))
    drive.run(0.5)
    sides = [[-1, 0.32, 1, 0.32], [-1, -0.32, 1, -0.32], [0, 0.32, 0, 2], [0, -0.32, 0, -2]]
    drive.fleet._state.roadmaps.set_things(np.column_stack([sides, np.zeros(4)]))
    assert drive.arrives(30)
    assert (np.abs(np.array(drive.poses)[:, :, 0]) < 0.9).sum(axis=1).max() == 1
    assert np.abs(crossings(drive)).max() < 0.15


def test_a_large_new_map_is_surveyed_over_many_ticks_while_the_fleet_drives_on():
    free = np.ones((100, 100), bool)
    drive = Drive(scene([(2, 2)], [(8, 2)], map=OccupancyMap(free.copy(), 0.5, (0.0, 0.0, 0.0))))
    drive.run(1)
    free[6::4, ::4] = False
    free[:6, 12] = False
    drive.fleet.set_map(OccupancyMap(free, 0.5, (0.0, 0.0, 0.0)))
    state = drive.fleet._state
    ticks = 0
    while state.roadmaps.upkeep:
        drive.tick()
        ticks += 1
        assert drive.commands[-1][0, 0] > 0.4 and state.guide.scheduler.spent < 1.5 * WORK_PER_TICK
    assert ticks > 3
    assert drive.arrives(20)
    assert np.array(drive.poses)[:, 0, 1].max() > 3.1


def test_a_far_goal_is_judged_without_a_new_roadmap():
    drive = Drive(scene([(0, 0)], [None], obstacles=(Disc((1, 1), 0.5),)))
    drive.run(0.3)
    roadmap = drive.fleet._state.roadmaps.floor.roadmap
    drive.fleet.set_goal("r0", (60, 60))
    assert drive.fleet._state.roadmaps.floor.roadmap is roadmap
    drive.run(10)
    assert drive.plant.poses[0, :2].sum() > 3 and drive.gap > 0


def test_a_robot_that_is_measured_inside_two_walls_drives_out_of_the_corner():
    drive = Drive(scene([(-1.78, -1.78)], [(0, 0)], bounds=(-2, -2, 2, 2), **LOCALISER))
    observe = drive.plant.observe

    def biased():
        poses, stamps = observe()
        return poses - (0.064, 0.064, 0), stamps

    drive.plant.observe = biased
    assert drive.run(15, lambda status: status.state == ("arrived",)) and drive.gap > 0
