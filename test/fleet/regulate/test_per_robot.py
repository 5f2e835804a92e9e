"""The barrier states do the work of keeping robots apart."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleet import Drive, ring, scene

from bas_ros import FleetController
from bas_ros.world.scenario import Control, Disc, Simulation, Uncertainty, Weights

AS_IN_THEORY = {
    "limits": {"max_accel": 1000.0, "max_turn_accel": 1000.0},
    "uncertainty": Uncertainty(0, 0, 0, 0),
    "simulation": Simulation(),
}
LAW_ALONE = Control(guard=False, guidance=False)
MEETINGS = {
    "head-on": ring(2, 1.0, **AS_IN_THEORY),
    "ring": ring(4, 1.0, **AS_IN_THEORY),
    "pillar": scene([(-1, 0.05)], [(1, 0)], obstacles=(Disc((0, 0), 0.25),), **AS_IN_THEORY),
}


@pytest.mark.parametrize("formulation", ["per_robot", "joint"])
@pytest.mark.parametrize("meeting", MEETINGS)
def test_the_law_alone_avoids_contact_and_only_because_of_its_barrier(meeting, formulation):
    gaps = []
    for weight in (1.0, 0.0):
        control = replace(LAW_ALONE, formulation=formulation, weights=Weights(barrier=weight))
        drive = Drive(replace(MEETINGS[meeting], control=control))
        drive.run(4)
        gaps.append(drive.gap)
    assert 0 < gaps[0] < 0.2
    assert gaps[1] < -0.1


@pytest.mark.parametrize("barrier", ["inverse", "log", "atanh"])
@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_every_barrier_and_order_keeps_robots_apart(barrier, order):
    drive = Drive(replace(MEETINGS["ring"], control=replace(LAW_ALONE, barrier=barrier, order=order)))
    orders = set()
    drive.run(3, lambda status: orders.update(status.order.tolist()))
    assert 0 < drive.gap < 0.2
    assert max(orders) == order


def test_the_law_steers_round_an_obstacle_by_itself():
    scenario = scene([(-1, 0.15)], [(1, 0.15)], obstacles=(Disc((0, 0), 0.25),), control=LAW_ALONE, **AS_IN_THEORY)
    assert Drive(scenario).arrives(20)


def test_the_barrier_state_grows_and_the_speed_falls_as_the_gap_ahead_closes():
    states, speeds = [], []
    for gap in (2.0, 0.6, 0.4, 0.3, 0.2, 0.1, 0.05):
        fleet = FleetController(scene([(0, 0, 0), (0.34 + gap, 0, 0)], [None, None], control=LAW_ALONE))
        fleet.set_velocity("r0", 0.46, 0.0)
        speeds.append(fleet.step(0.0, [robot.start for robot in fleet.scenario.robots], [0.0, 0.0])[0, 0])
        states.append(fleet.status().barrier_state[0])
    assert states[0] == 0 and states[-1] > 0.1 and (np.diff(states) > 0).all()
    assert speeds[0] == 0.46 and speeds[-1] < 0.02 and (np.diff(speeds[2:]) < 0).all()


def test_order_three_is_in_use_near_neighbours_and_the_guard_is_seldom_needed():
    drive, orders, guarded = Drive(ring(6, 1.5)), [], []

    def note(status):
        orders.extend(status.order[(status.order > 0) & (status.clearance < 0.5)])
        guarded.extend(status.guarded[status.order > 0])

    drive.run(10, note)
    assert np.mean(np.equal(orders, 3)) > 0.5
    assert np.mean(guarded) <= 0.03
