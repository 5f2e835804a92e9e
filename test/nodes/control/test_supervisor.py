from dataclasses import replace

import numpy as np
import pytest

from bas_ros.bags.replay import replay
from bas_ros.nodes.control.supervisor import Supervisor
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Robot, Scenario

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


def test_a_new_map_stops_the_fleet_first_and_keeps_the_goals_that_still_hold(tmp_path):
    supervisor = Supervisor(SCENARIO, ["a", "b"], str(tmp_path / "bag"))
    assert not run(supervisor, 1, 1).any() and "no map" in supervisor.stop_reason
    supervisor.use_map(grid())
    assert run(supervisor, 2, 1)[-1].all()
    supervisor.use_map(grid())  # the same again
    assert run(supervisor, 3, 0.2).all()

    supervisor.set_goal(0, (2.0, 1.0), stamp=7)
    supervisor.use_map(grid(np.s_[28:32, 28:32]))
    moving = run(supervisor, 3.2, 1)
    assert not moving[:14].any()  # a command's life of 0.25 s, and 0.52 s of braking
    assert moving[-1].tolist() == [True, False]
    assert supervisor.fleet.status().goal[0, 0] == 2 and "dropped on the new map" in supervisor.responses[1].refusal

    supervisor.stop(True)
    supervisor.use_map(grid())
    assert not run(supervisor, 4.2, 2).any() and not supervisor.stop_reason
    supervisor.close()
    result = replay(tmp_path / "bag")
    assert result.ticks > 0 and result.first is None


@pytest.mark.parametrize("event", ["new map", "clock goes back"])
def test_a_fresh_start_waits_for_poses_from_after_the_bases_must_have_stopped(event):
    supervisor = Supervisor(replace(SCENARIO, map=grid()), ["a", "b"])
    assert run(supervisor, 10, 1, age=0.4)[-1].all()
    if event == "new map":
        supervisor.use_map(grid(np.s_[:1]))
    moving = run(supervisor, 11 if event == "new map" else 1, 1.5, age=0.4)
    assert not moving[:22].any() and moving[-1].all()  # 0.77 s to stop, and 0.4 s for a pose that shows it


def test_a_new_map_keeps_only_the_waypoints_still_ahead_even_under_the_emergency_stop():
    touring = replace(SCENARIO.robots[0], waypoints=((1.0, 1.0), (2.0, 2.0)))
    supervisor = Supervisor(replace(SCENARIO, robots=(touring, SCENARIO.robots[1]), map=grid()), ["a", "b"])
    run(supervisor, 1, 0.2)
    supervisor.stop(True)
    supervisor.use_map(grid(np.s_[:1]))
    run(supervisor, 1.2, 2)
    assert not supervisor.stop_reason and supervisor.fleet.status().waypoints_left.tolist() == [1, 0]
