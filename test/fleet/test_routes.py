"""The routes that a controller shows are those that its robots then drive."""

import numpy as np
from support.runs import robot

from bas_ros import FleetController
from bas_ros.fleet.coordinator import Coordinator
from bas_ros.world.scenario import Disc, Scenario

SCENARIO = Scenario(
    robots=(robot("round", -2, 0, goal=(2, 0)), robot("idle", 0, -4), robot("straight", -2, 4, goal=(2, 4))),
    obstacles=(Disc((0, 0), 0.5),),
)
STARTS = np.array([each.start for each in SCENARIO.robots])


def test_routes_go_round_obstacles_to_the_goals_and_end_with_them():
    fleet = FleetController(SCENARIO)
    assert fleet.routes().shape == (0, 3)
    for now in np.arange(10) / 20:
        fleet.step(now, STARTS, np.full(3, now))
    *detour, straight = fleet.routes().tolist()
    assert straight == [2, 2, 4] and detour[-1] == [0, 2, 0]
    assert max(abs(y) for _, _, y in detour) > 0.5 + SCENARIO.robots[0].radius

    fleet.set_goal("round", None)
    fleet.step(0.5, STARTS, np.full(3, 0.5))
    assert fleet.routes().tolist() == [straight]


def test_the_routes_of_robots_that_follow_a_coordinator_are_the_coordinators():
    fleet = FleetController(SCENARIO)
    coordinator = Coordinator(SCENARIO)
    for now in np.arange(10) / 20:
        fleet.follow(coordinator.step(now, STARTS, np.full(3, now)))
        fleet.step(now, STARTS, np.full(3, now))
    assert len(fleet.routes()) == 0
    assert set(coordinator.routes()[:, 0]) == {0, 2}
