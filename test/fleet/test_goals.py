"""Goals: changing them, headings, waypoints, refusals, and keeping still on them."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleet import FIELD, Drive, box, scene, two_rooms

from bas_ros.errors import GoalRefused
from bas_ros.world.scenario import Disc, Uncertainty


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
