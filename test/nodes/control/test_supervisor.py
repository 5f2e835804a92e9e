from dataclasses import replace

import numpy as np
import pytest

from bas_ros.bags.replay import replay
from bas_ros.nodes.control.supervisor import Supervisor
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Control, Robot, Scenario

LIMITS = {"radius": 0.17, "max_speed": 0.45, "max_turn_rate": 1.6, "max_accel": 0.9, "max_turn_accel": 3.2}
SCENARIO = Scenario(
    robots=(Robot(name="a", goal=(3.0, 1.0), **LIMITS), Robot(name="b", goal=(3.0, 3.0), **LIMITS)), map_topic="/map"
)
POSES = np.array([(1.0, 1.0, 0.0), (1.0, 3.0, 0.0)])


def grid(blocked=np.s_[:0]):
    free = np.ones((40, 40), bool)
    free[blocked] = False
    return OccupancyMap(free, 0.1, (0.0, 0.0, 0.0))


def run(supervisor, start, seconds, age=0.0):
    """Whether each robot is told to move, at each tick."""
    return np.array(
        [supervisor.step(now, POSES, np.full(2, now - age)).any(axis=1) for now in start + np.arange(0, seconds, 0.05)]
    )


def test_a_new_map_is_taken_on_the_move_and_the_goals_that_it_rules_out_are_reported(tmp_path):
    supervisor = Supervisor(SCENARIO, ["a", "b"], str(tmp_path / "bag"))
    assert not run(supervisor, 1, 1).any() and "no map" in supervisor.stop_reason
    supervisor.use_map(grid())
    assert run(supervisor, 2, 0.3)[-1].all()
    supervisor.use_map(grid(np.s_[28:32, 28:32]))
    moving = run(supervisor, 2.3, 0.7)
    assert moving[:, 0].all() and not moving[-1, 1]
    assert not supervisor.responses[0].refusal and "new map" in supervisor.responses[1].refusal

    supervisor.stop(True)
    supervisor.use_map(grid())
    assert not run(supervisor, 3, 2).any() and not supervisor.stop_reason
    supervisor.close()
    result = replay(tmp_path / "bag")
    assert result.ticks > 0 and result.first is None


def test_a_map_that_cannot_be_used_is_named_and_nobody_moves():
    supervisor = Supervisor(replace(SCENARIO, bounds=(10, 10, 14, 14)), ["a", "b"])
    supervisor.use_map(grid())
    assert not run(supervisor, 1, 0.2).any() and "no free ground" in supervisor.stop_reason


@pytest.mark.parametrize("event", ["new map", "clock goes back"])
def test_a_silent_robot_stays_an_obstacle(event):
    supervisor = Supervisor(replace(SCENARIO, map=grid(), control=Control(wait_for_all=False)), ["a", "b"])
    poses = np.array([(1.0, 1.0, 0.0), (1.5, 1.0, 0.0)])
    supervisor.step(10.0, poses, np.full(2, 10.0))
    if event == "new map":
        supervisor.use_map(grid(np.s_[:1]))
    poses[1] = np.nan
    for now in (11 if event == "new map" else 1) + np.arange(0, 1.5, 0.05):
        supervisor.step(now, poses, np.array([now, np.nan]))
    supervisor.update_status()
    assert supervisor.status.clearance[0] == pytest.approx(0.16, abs=0.05)


def test_after_the_clock_goes_back_it_waits_for_poses_from_after_the_bases_must_have_stopped():
    supervisor = Supervisor(replace(SCENARIO, map=grid()), ["a", "b"])
    assert run(supervisor, 10, 1, age=0.4)[-1].all()
    moving = run(supervisor, 1, 1.5, age=0.4)
    assert not moving[:22].any() and moving[-1].all()  # 0.77 s to stop, and 0.4 s for a pose that shows it


def test_a_new_map_keeps_only_the_waypoints_still_ahead_even_under_the_emergency_stop():
    touring = replace(SCENARIO.robots[0], waypoints=((1.0, 1.0), (2.0, 2.0)))
    supervisor = Supervisor(replace(SCENARIO, robots=(touring, SCENARIO.robots[1]), map=grid()), ["a", "b"])
    run(supervisor, 1, 0.2)
    supervisor.stop(True)
    supervisor.use_map(grid(np.s_[:1]))
    run(supervisor, 1.2, 2)
    assert not supervisor.stop_reason and supervisor.fleet.status().waypoints_left.tolist() == [1, 0]


def test_a_user_s_command_that_came_while_there_was_no_map_is_not_carried_out_later():
    supervisor = Supervisor(replace(SCENARIO, robots=[replace(r, goal=None) for r in SCENARIO.robots]), ["a", "b"])
    run(supervisor, 1, 0.1)
    supervisor.set_velocity("a", 0.3, 0.0)
    run(supervisor, 1.1, 5)
    supervisor.use_map(grid())
    assert not run(supervisor, 6.1, 0.3).any()
    supervisor.set_velocity("a", 0.3, 0.0)
    assert run(supervisor, 6.4, 0.2)[:, 0].any()
