"""Goals: changing them, headings, waypoints, refusals, and keeping still on them."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleet import FIELD, LOCALISER, Drive, box, scene, two_rooms

from bas_ros import FleetController
from bas_ros.errors import GoalRefused
from bas_ros.world.scenario import Disc, Fault, Uncertainty


def test_a_goal_changes_in_mid_run():
    drive = Drive(scene([(0, 0)], [(3, 0)], obstacles=(Disc((0, 1), 0.3),)))
    drive.run(2)
    drive.fleet.set_goal("r0", (-1, 2))
    assert drive.arrives(15)
    np.testing.assert_allclose(drive.plant.poses[0, :2], (-1, 2), atol=0.05)


def test_a_goal_changes_while_robots_take_turns_in_a_corridor():
    drive = Drive(two_rooms([(-2, 0), (2, 0.5)], [(2.5, 0), (-2.5, 0)], half_length=1))
    assert drive.run(10, lambda status: "giving way" in status.state)
    drive.fleet.set_goal("r0", (-2.5, 1))
    drive.fleet.set_goal("r1", (-2.5, -1))
    assert drive.arrives(40)


def test_a_robot_without_a_goal_waits_for_one_even_far_outside_the_known_world():
    drive = Drive(scene([(40, 40)], [None], obstacles=(Disc((41, 40), 0.3),)))
    drive.run(1)
    assert drive.fleet.status().state == ("waiting",) and not np.any(drive.commands)
    drive.fleet.set_goal("r0", (42, 40))
    assert drive.arrives(15)


def test_taking_the_goal_away_stops_the_robot():
    drive = Drive(scene([(0, 0)], [(5, 0)]))
    drive.run(2)
    drive.fleet.set_goal("r0", None)
    drive.run(1)
    assert drive.fleet.status().state == ("waiting",) and not drive.commands[-1].any()


@pytest.mark.parametrize("reverse", [True, False])
def test_a_robot_ends_on_its_heading_and_then_keeps_still(reverse):
    drive = Drive(scene([(0, 0, 3.0)], [(0.6, 0.2, -2.0)], {"reverse": reverse}))
    assert drive.arrives(15)
    assert drive.plant.poses[0, 2] == pytest.approx(-2.0, abs=0.05)
    assert reverse == (np.min(drive.commands, axis=0)[0, 0] < 0)
    drive.run(0.5)
    drive.run(8)
    assert not np.any(drive.commands[-160:])


def test_a_parked_robot_keeps_still_while_another_passes():
    drive = Drive(scene([(0, 0), (-1.5, 0)], [(0, 0), (1.5, 0)]))
    assert drive.arrives(15)
    assert not np.any(np.array(drive.commands)[:, 0])


def test_waypoints_are_visited_in_order():
    waypoints = ((1.0, 0.0), (1.0, 1.0), (0.0, 1.0))
    scenario = scene([(0, 0)], [(0, 0)])
    drive = Drive(replace(scenario, robots=(replace(scenario.robots[0], waypoints=waypoints),)))
    for left in (3, 2, 1, 0):
        assert drive.run(10, lambda status, left=left: status.waypoints_left[0] == left)
    assert drive.arrives(20)
    distances = np.linalg.norm(np.array(drive.poses)[:, :, :2] - waypoints, axis=2)
    assert distances.min(axis=0).max() < 0.2
    assert (np.diff(distances.argmin(axis=0)) > 0).all()


@pytest.mark.parametrize("seed", range(6))
def test_goals_close_to_a_wall_and_to_each_other_are_reached(seed):
    starts, goals = [(-1, 0), (1, 0), (0, -0.5)], [(0.4, 0.78), (-0.4, 0.78), (0, 0.78)]
    assert Drive(scene(starts, goals, bounds=(-2, -1, 2, 1), simulation=replace(FIELD, seed=seed))).arrives(40)


@pytest.mark.parametrize("reverse", [True, False])
@pytest.mark.parametrize("gap", [0.05, 0.08, 0.11])
def test_a_goal_in_a_nook_between_standing_robots_is_reached(gap, reverse):
    nook = [(0.34 + gap) * np.array([np.cos(angle), np.sin(angle)]) for angle in (-1.1, 0.0, 1.1)]
    assert Drive(scene([(-1, 0.3), *nook], [(0, 0), *nook], {"reverse": reverse})).arrives(15)


@pytest.mark.parametrize("corner", [0.0, 0.04, 0.08])
def test_a_robot_measured_against_the_walls_takes_a_goal_and_leaves(corner):
    drive = Drive(scene([(corner + 0.19, corner + 0.19, 0.8)], [None], bounds=(corner, corner, 4, 4), **LOCALISER))
    drive.run(0.3)
    drive.fleet.set_goal("r0", (3, 3))
    assert drive.run(20, lambda status: status.state == ("arrived",)) and drive.gap > 0


def test_a_robot_that_can_get_no_nearer_to_a_goal_on_a_wall_parks_within_the_tolerance():
    assert Drive(scene([(0, 0)], [(1, 0.826)], bounds=(-2, -1, 2, 1))).arrives(20)


def test_robots_whose_goals_leave_no_room_do_not_evict_each_other_for_ever():
    drive = Drive(scene([(-1, 0), (2.5, 0)], [(0, 0), (0.37, 0)], **LOCALISER))
    drive.run(40)
    assert not np.array(drive.commands)[-400:, :, 0].any()
    assert drive.fleet.status().reason == ("", "cannot get past r0")


def test_a_robot_kept_just_off_its_goal_by_one_driven_elsewhere_says_so():
    scenario = scene([(-1, 0), (0.4, 0)], [(0, 0), None])
    drive = Drive(scenario, FleetController(scenario, ["r0"]))
    assert drive.run(40, lambda status: status.state[0] == "blocked")
    assert drive.fleet.status().reason[0] == "cannot get past r1"


@pytest.mark.parametrize(("step", "jump"), [(0, 0), (0.01, 0), (0, 1)], ids=["repeated", "drifting", "jumping"])
def test_a_stream_of_goals_on_a_large_floor_starves_nobody(step, jump):
    walls = (box(-0.1, -20, 0.1, 18), box(-17, -19, -16.7, -17))
    drive = Drive(scene([(-1, -18), (-18, -18)], [None, None], bounds=(-20, -20, 20, 20), obstacles=walls))
    for k in range(150):
        drive.fleet.set_goal("r0", (1 + step * k + jump * (k % 2), -18))
        drive.fleet.set_goal("r1", (-15.7, -18))
        drive.run(0.1)
    assert drive.fleet.status().state[1] == "arrived"
    assert jump or drive.plant.poses[0, 1] > -13


def test_a_robot_follows_a_goal_that_drifts_round_a_corner():
    drive = Drive(scene([(-1, -1)], [None], obstacles=(box(-0.5, -0.5, 0.5, 0.5),)))
    for angle in np.linspace(-2, 2, 40):
        drive.fleet.set_goal("r0", (1.2 * np.cos(angle), 1.2 * np.sin(angle)))
        drive.run(0.1)
    assert drive.arrives(15)


def test_a_far_goal_that_is_taken_back_leaves_doors_open():
    room = (box(-0.1, 0.31, 0.1, 2), box(-0.1, -2, 0.1, -0.31), box(-3, 2, 0.1, 2.2), box(-3, -2.2, 0.1, -2))
    drive = Drive(scene([(-2, 1.2), (-8, -3)], [None, None], obstacles=(*room, box(-3.2, -2.2, -3, 2.2))))
    drive.run(0.3)
    drive.fleet.set_goal("r1", (15000, 7500))
    drive.fleet.set_goal("r1", None)
    drive.fleet.set_goal("r0", (2, 1.5))
    assert drive.arrives(20)


@pytest.mark.parametrize("goal", [(3, 0), (-3, 0), (0, 0, 2)])
def test_a_dead_base_is_reported_whether_it_has_to_drive_or_only_to_turn(goal):
    dead = replace(FIELD, faults=(Fault("r0", "stall", 0, 8),))
    drive = Drive(scene([(0, 0, 0)], [goal], {"reverse": False}, simulation=dead))
    drive.run(7)
    assert drive.fleet.status().reason == ("it does not move when commanded",)
    assert drive.arrives(20)


def test_a_robot_with_a_dead_band_and_a_rough_localiser_arrives():
    rough = {"uncertainty": Uncertainty(position=0.03, yaw=0.05), "simulation": replace(FIELD, position=0.03, yaw=0.05)}
    drive = Drive(scene([(0, 0, 2)], [(1, 0, 1)], {"min_speed": 0.05, "min_turn_rate": 0.2}, **rough))
    assert drive.arrives(20)
    sizes = np.abs(drive.commands)[:, 0]
    assert ((sizes == 0) | (sizes >= (0.05, 0.2))).all()


@pytest.mark.parametrize(
    ("name", "goal", "waypoints", "reason"),
    [
        ("r0", (0, 1), (), "inside an obstacle"),
        ("r0", (9, 0), (), "off the map"),
        ("r0", (-0.2, 1), (), "only 0.10 m from a wall"),
        ("r0", (2, 0), (), "out of reach"),
        ("r0", (-2, -0.9), (), "goal of r1"),
        ("r0", (-2, -0.64), (), "0.36 m from the goal of r1; .* need 0.37 m"),
        ("r0", (-0.28, 1), (), "0.18 m from a wall; .* need 0.1[89] m"),
        ("r0", (-1, 1), [(0, 1)], "inside an obstacle"),
        ("r0", (np.nan, 0), (), "not a place"),
        ("r0", (1,), (), "not a place"),
        ("r0", "ab", (), "not a place"),
        ("r9", (-1, 1), (), "no robot named 'r9'"),
    ],
)
def test_a_bad_goal_is_refused_with_its_reason_and_the_old_one_stays(name, goal, waypoints, reason):
    walls = (box(-0.1, -2, 0.1, -0.15), box(-0.1, 0.15, 0.1, 2))
    drive = Drive(scene([(-1, 0), (-1, -1)], [(-2, 0), (-2, -1)], bounds=(-3, -2, 3, 2), obstacles=walls))
    drive.run(0.3)
    with pytest.raises(GoalRefused, match=reason):
        drive.fleet.set_goal(name, goal, waypoints)
    np.testing.assert_array_equal(drive.fleet.status().goal[0, :2], (-2, 0))
