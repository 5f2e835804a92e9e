"""Users' own controllers, through `set_velocity`."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.fleet import Drive, ring, scene

from bas_ros import FleetController
from bas_ros.bags.recorder import Recorder
from bas_ros.bags.testing import assert_replays
from bas_ros.errors import InputError
from bas_ros.world.scenario import Control, Disc, Weights

ROOM = (-2, -2, 2, 2)


def steer(drive, seconds, **commands):
    """Renew these commands at every tick; each is a pair, or a function of the true pose."""
    for _ in range(round(seconds * drive.scenario.rate)):
        for name, command in commands.items():
            drive.fleet.set_velocity(name, *command(drive.plant.poses[int(name[1:])]) if callable(command) else command)
        drive.tick()
    return drive.commands[-1]


def toward(x, y):
    def command(pose):
        way = complex(x - pose[0], y - pose[1]) * np.exp(-1j * pose[2])
        speed = min(0.46, 1.5 * abs(way)) * max(np.cos(np.angle(way)), 0)
        return (speed, 2 * np.angle(way)) if abs(way) > 0.04 else (0, 0)

    return command


def test_in_the_open_any_command_passes_exactly_and_at_once():
    drive, random = Drive(scene([(0, 0)], [(3, 0)])), np.random.default_rng(0)
    drive.run(0.5)
    for command in random.uniform(-1, 1, (60, 2)) * (0.46, 1.9):
        assert steer(drive, 0.05, r0=command)[0].tolist() == command.tolist()
    status = drive.fleet.status()
    assert status.by_user[0] and status.state == ("moving",) and not status.command_change.any()


def test_a_command_is_cut_to_the_robots_limits_and_the_status_says_by_how_much():
    drive = Drive(scene([(0, 0, 0), (0, 5, 0)], [None, None], {"reverse": False}))
    np.testing.assert_array_equal(steer(drive, 0.5, r0=(1.0, -2.0), r1=(-0.2, 0.0)), [(0.46, -1.9), (0, 0)])
    np.testing.assert_allclose(drive.fleet.status().command_change, [(-0.54, 0.1), (0.2, 0)])


@pytest.mark.parametrize("speed", [0.46, 0.1, -0.46])
@pytest.mark.parametrize("yaw", [0.0, 0.6])
def test_the_law_alone_keeps_a_robot_off_the_walls_and_never_outruns_its_user(speed, yaw):
    drive = Drive(scene([(1.2 * np.sign(speed), 0, yaw)], [None], bounds=ROOM, control=Control(guard=False)))
    steer(drive, 12, r0=(speed, 0.0))
    shares = np.array(drive.commands)[:, 0, 0] / speed
    assert 0 < drive.gap < 0.25
    assert shares.min() >= 0 and shares.max() == 1


def test_without_barrier_states_and_guard_nothing_else_avoids():
    control = Control(guard=False, weights=Weights(barrier=0))
    drive = Drive(scene([(1.2, 0, 0)], [None], bounds=ROOM, control=control))
    steer(drive, 3, r0=(0.46, 0.0))
    assert drive.gap < 0 and {tuple(command[0]) for command in drive.commands[5:]} == {(0.46, 0.0)}


def test_blind_drivers_are_bent_smoothly_round_each_other_and_a_pillar():
    drive = Drive(ring(2, 1.5, obstacles=(Disc((0, 0), 0.25),)))
    steer(drive, 14, r0=toward(-1.5, 0), r1=toward(1.5, 0))
    assert drive.gap > 0.02
    np.testing.assert_allclose(drive.plant.poses[:, :2], [(-1.5, 0), (1.5, 0)], atol=0.1)
    assert np.abs(np.diff(np.array(drive.commands)[10:120, :, 1], axis=0)).max() < 1.9 / 2


def test_robots_that_press_together_do_not_shake():
    drive = Drive(ring(8, 1.0))
    steer(drive, 14, **{f"r{k}": toward(0, 0) for k in range(8)})
    turn_rates = np.array(drive.commands)[160:, :, 1]
    assert drive.gap > 0 and np.abs(np.diff(turn_rates, axis=0)).mean() * 20 < 3.2 / 2


def test_a_robot_that_is_told_to_stand_is_not_moved_even_for_one_with_a_goal():
    drive = Drive(scene([(0, 0, 0), (-1.5, 0)], [None, (1.5, 0)], bounds=(-2, -0.35, 2, 0.35)))
    steer(drive, 15, r0=(0, 0))
    drive.run(15)  # nor once its commands have ceased
    status = drive.fleet.status()
    assert not np.array(drive.commands)[:, 0].any() and drive.gap > 0
    assert status.state == ("waiting", "blocked") and "r0" in status.reason[1]


def test_both_kinds_share_a_floor():
    drive = Drive(ring(4, 1.5))
    steer(drive, 20, r0=toward(-1.5, 0), r1=toward(0, -1.5))
    status = drive.fleet.status()
    assert status.by_user.tolist() == [True, True, False, False] and status.state[2:] == ("arrived",) * 2
    np.testing.assert_allclose(drive.plant.poses[:2, :2], [(-1.5, 0), (0, -1.5)], atol=0.1)
    assert drive.gap > 0


@pytest.mark.parametrize("timeout", [0.2, 1.0])
def test_when_commands_cease_the_robot_stops(timeout):
    drive = Drive(scene([(0, 0, 0)], [None], control=Control(velocity_timeout=timeout)))
    steer(drive, 1, r0=(0.4, 0.5))
    drive.run(2)
    moving = np.array(drive.commands)[19:, 0].any(axis=1)
    assert moving.tolist() == [True] * round(timeout * 20) + [False] * (41 - round(timeout * 20))
    assert drive.fleet.status().state == ("waiting",) and not drive.fleet.status().by_user[0]


def test_when_commands_cease_a_robot_with_a_goal_goes_back_to_it():
    drive = Drive(scene([(0, 0)], [(0.5, 0)]))
    assert drive.arrives(10)
    steer(drive, 3, r0=(0.4, 0.3))
    assert drive.fleet.status().state == ("moving",) and drive.plant.poses[0, 0] > 1
    assert drive.arrives(15)


@pytest.mark.parametrize("command", [(np.nan, 0.0), (0.3, np.inf), (None, 0.0), ("fast", 0.0)])
def test_a_command_that_is_no_number_stops_the_robot_and_is_named(command):
    drive = Drive(scene([(0, 0)], [(3, 0)]))
    steer(drive, 1, r0=(0.4, 0.0))
    assert not steer(drive, 0.05, r0=command).any()
    assert "not a finite number" in drive.fleet.status().reason[0]


def test_the_emergency_stop_overrides_users():
    drive = Drive(scene([(0, 0, 0)], [None]))
    drive.fleet.stop()
    assert not steer(drive, 1, r0=(0.4, 0.5)).any()


def test_the_speed_limit_holds_for_goals_and_users_until_it_is_lifted():
    drive = Drive(scene([(0, 0), (0, 5)], [(9, 0), (9, 5)]))
    drive.run(1.5)
    for limit, speed in ((0.2, 0.2), (None, 0.46)):
        drive.fleet.set_speed_limit(limit)
        np.testing.assert_allclose(steer(drive, 1, r1=(1.0, 0.0))[:, 0], speed, rtol=0.01)


@pytest.mark.parametrize("limit", [0, -1, np.nan, np.inf, "slow"])
def test_a_bad_speed_limit_is_refused(limit):
    with pytest.raises(InputError, match="speed limit"):
        FleetController(ring(2, 1.0)).set_speed_limit(limit)


def test_an_unknown_robot_and_the_joint_formulation_are_refused():
    with pytest.raises(InputError, match="'r7'; the robots are r0, r1"):
        FleetController(ring(2, 1.0)).set_velocity("r7", 0.1, 0.0)
    with pytest.raises(InputError, match="per_robot"):
        FleetController(replace(ring(2, 1.0), control=Control(formulation="joint"))).set_velocity("r0", 0.1, 0.0)


def test_a_mixed_run_replays_exactly(tmp_path):
    scenario = ring(3, 1.0)
    with Recorder(FleetController(scenario), tmp_path / "run", wait_for_disk=True) as recorder:
        drive = Drive(scenario, recorder)
        steer(drive, 3, r0=toward(-1, 0))
        steer(drive, 0.2, r0=(np.nan, 0.0))
        drive.run(1)
    assert np.abs(np.array(drive.commands)[:, 0]).max() > 0.3
    assert_replays(tmp_path / "run")


def test_the_formation_example_runs_and_draws(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "formation.py"
    run = subprocess.run([sys.executable, example, tmp_path / "figure.png"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    gap, error = (float(line.split()[-2]) for line in run.stdout.splitlines())
    assert gap > 0 and error < 0.1 and (tmp_path / "figure.png").exists()
