"""One controller for each robot, with and without a coordinator."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleet import Drive, ring, two_rooms

from bas_ros import FleetController
from bas_ros.errors import InputError
from bas_ros.fleet.coordinator import Coordinator

SIDES = np.array([(x, y) for x in (-1.7, 1.7) for y in (-0.6, 0.6)])


class Hosts:
    """Controllers that share nothing, each losing its own 5 % of the poses and of the advice."""

    def __init__(self, scenario, coordinated):
        self.fleets = [FleetController(scenario, [robot.name]) for robot in scenario.robots]
        self.coordinator = Coordinator(scenario) if coordinated else None
        self.advice, self.random = None, np.random.default_rng(0)

    def step(self, now, poses, stamps):
        commands = 0
        for fleet in self.fleets:
            if self.advice is not None and self.random.random() > 0.05:
                fleet.follow(self.advice)
            commands += fleet.step(now, poses, np.where(self.random.random(len(stamps)) < 0.05, np.nan, stamps))
        self.advice = self.coordinator and self.coordinator.step(now, poses, stamps)
        return commands

    def status(self):
        each = [fleet.status() for fleet in self.fleets]
        return replace(each[0], state=tuple(status.state[row] for row, status in enumerate(each)))


def test_a_ring_swap_needs_no_coordinator():
    scenario = ring(4, 1.5)
    assert Drive(scenario, Hosts(scenario, coordinated=False)).arrives(40)


def test_a_coordinator_clears_a_door():
    scenario = two_rooms(SIDES, -SIDES)
    assert Drive(scenario, Hosts(scenario, coordinated=True)).arrives(80)


def test_a_coordinator_moves_a_parked_robot_out_of_the_door():
    scenario = two_rooms([(0, 0), (-2, 0.5)], [(0, 0), (2, 0)], half_length=0.3)
    assert Drive(scenario, Hosts(scenario, coordinated=True)).arrives(60)


def test_advice_to_collide_makes_no_contact_and_lapses():
    scenario = ring(2, 1.0)
    drive = Drive(scenario, Hosts(scenario, coordinated=False))
    for _ in range(100):
        for fleet in drive.fleet.fleets:
            fleet.follow([[5, 0, 1, 0, 9, 0] if row else [-5, 0, -1, 0, 9, 0] for row in range(2)])
        drive.tick()
    assert 0 < drive.gap < 0.5
    for row, fleet in enumerate(drive.fleet.fleets):  # each still makes straight for the advised place
        way = (fleet.status().target[row] - drive.plant.poses[row, :2]) @ (1, 1j)
        advised = ((5 if row else -5, 0) - drive.plant.poses[row, :2]) @ (1, 1j)
        assert abs(np.angle(way / advised)) < 0.1
    assert drive.arrives(30)


def test_advice_for_another_fleet_is_refused():
    with pytest.raises(InputError, match="same scenario"):
        FleetController(ring(2, 1.0)).follow(np.zeros((3, 6)))
