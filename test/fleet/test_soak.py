"""A shift of random goals, cancels, stops, presence, speed limits and users' velocities."""

from contextlib import suppress

import numpy as np
import pytest
from support.fleet import Drive, two_rooms

from bas_ros.errors import GoalRefused

HOMES = [(-2.0, -1.4), (-2.0, 0.0), (-2.0, 1.4), (2.0, -1.4), (2.0, 0.0), (2.0, 1.4)]
STATIONS = [(-1.1, 1.0), (-1.1, -1.0), (1.1, 1.0), (1.1, -1.0), *HOMES]


class Shift:
    """Six robots in two rooms with one door between them. Each method that takes a row is a thing that may happen."""

    def __init__(self, seed):
        self.drive = Drive(two_rooms([(*home, 0) for home in HOMES], HOMES, half_width=0.4))
        self.fleet = self.drive.fleet
        self.random = np.random.default_rng(seed)
        self.absent = set()
        self.joysticks = {}  # by robot: speed, turn rate, and until when

    def run(self, seconds):
        events = [
            self.goal,
            self.queue,
            self.route,
            self.swap,
            self.cancel,
            self.stop,
            self.carry,
            self.limit,
            self.steer,
        ]
        weights = np.array([4, 6, 2, 2, 1, 1, 2, 1, 2])
        while self.drive.plant.now < seconds:
            with suppress(GoalRefused):
                events[self.random.choice(len(events), p=weights / weights.sum())](
                    int(self.random.integers(len(HOMES)))
                )
            self._wait(self.random.exponential(1.0))

    def left_by_users(self):
        status = self.fleet.status()
        idle = np.isnan(status.goal[:, 0]) & ~status.queued & status.present
        return [name for name in self.joysticks if idle[status.names.index(name)]]

    def goal(self, row):
        self.fleet.set_goal(f"r{row}", (*self.random.uniform((-2.7, -2), (2.7, 2)), self.random.uniform(-4, 4)))

    def queue(self, row):
        self.fleet.set_goal(f"r{row}", self._station(), wait=True)

    def route(self, row):
        self.fleet.set_goal(f"r{row}", self._station(), [self._station()], wait=True)

    def swap(self, row):
        goals = [None if np.isnan(goal[0]) else goal[:2] for goal in self.fleet.status().goal]
        other = (row + self.random.integers(1, len(HOMES))) % len(HOMES)
        self.fleet.set_goals({f"r{row}": goals[other], f"r{other}": goals[row]})

    def cancel(self, row):
        self.fleet.set_goal(f"r{row}", None)

    def stop(self, _row):
        self.fleet.stop()
        self._wait(self.random.uniform(0, 1.5))
        self.fleet.stop(False)

    def carry(self, row):
        """Put an absent robot back at its home, if nobody is near that. With none absent, lift this one."""
        plant = self.drive.plant
        if not self.absent:
            self.absent.add(row)
            plant.set_present(row, False)
            self.fleet.set_present(f"r{row}", False)
            self._wait(1.0)  # nobody carries a robot anywhere in less
        elif np.nanmin(np.linalg.norm(plant.poses[:, :2] - HOMES[min(self.absent)], axis=1)) > 0.8:
            row = self.absent.pop()
            plant.set_present(row, True)
            self.fleet.set_present(f"r{row}", True)

    def limit(self, _row):
        self.fleet.set_speed_limit(self.random.choice([None, None, 0.1, 0.3]))

    def steer(self, row):
        until = self.drive.plant.now + self.random.uniform(0.5, 4)
        self.joysticks[f"r{row}"] = (self.random.uniform(-0.3, 0.8), self.random.uniform(-1, 1), until)

    def _station(self):
        return STATIONS[self.random.integers(len(STATIONS))]

    def _wait(self, seconds):
        for _ in range(round(seconds * self.drive.scenario.rate)):
            for name, (speed, turn_rate, until) in self.joysticks.items():
                if self.drive.plant.now < until:
                    self.fleet.set_velocity(name, speed, turn_rate)
            self.drive.tick()


@pytest.mark.parametrize("seed", [0, 1])
def test_a_random_shift_ends_with_no_contact_and_nobody_stuck(seed):
    shift = Shift(seed)
    shift.run(180)
    fleet, drive = shift.fleet, shift.drive
    assert np.nansum(np.linalg.norm(np.diff(np.array(drive.poses)[:, :, :2], axis=0), axis=2)) > 50  # m driven

    def all_done(status):
        return all(status.state[row] in ("arrived", "waiting") for row in range(len(HOMES)) if row not in shift.absent)

    fleet.set_speed_limit(None)
    drive.run(1)
    for name in shift.left_by_users():  # the fleet never moves these aside, even from a door
        fleet.set_goal(name, HOMES[int(name[1:])], wait=True)
    assert drive.run(90, all_done), fleet.status()
    homes = {f"r{row}": home for row, home in enumerate(HOMES) if row not in shift.absent}
    fleet.set_goals(homes)
    assert drive.run(90, all_done), fleet.status()
    assert np.nanmax(np.linalg.norm(drive.plant.poses[:, :2] - HOMES, axis=1)) < 0.06
    assert drive.gap > 0 and np.isfinite(drive.commands).all()
