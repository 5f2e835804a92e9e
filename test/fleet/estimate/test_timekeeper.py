"""Nothing known is forgotten when the clock steps, either way."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleet import FIELD, Drive, box, scene
from support.hostile import Hostile

from bas_ros import FleetController
from bas_ros.world.scenario import Control, Fault

POSES = np.array([[0.0, 0.0, 0.0], [0.0, 2.0, 0.0]])


@pytest.mark.parametrize("step", [-1000.0, -0.3, 0.4, 1e6])
def test_a_silent_robot_is_still_an_obstacle(step):
    silent = replace(FIELD, faults=(Fault("r1", "silence", 0.8, 99),))
    scenario = scene(
        [(-2, 0), (0, 0.5, -1.5)], [(2, 0), (0, -2)], simulation=silent, control=Control(wait_for_all=False)
    )
    drive = Drive(scenario)
    drive.run(1)
    drive.clock_offset = step
    drive.lie = lambda poses, drive: poses * [[1], [np.nan]]
    assert drive.run(15, lambda status: status.state == ("arrived", "stale"))
    assert drive.gap > 0


@pytest.mark.parametrize("step", [-1000.0, 1000.0])
def test_a_doubt_outlasts_the_step(step):
    drive = Drive(scene([(-2, 1)], [(2, 1)]))
    drive.run(2)
    drive.lie = lambda poses, drive: poses * (1, -1, -1)
    drive.run(0.5)
    drive.clock_offset = step
    drive.run(4)
    assert "jumped" in drive.fleet.status().reason[0]
    assert drive.plant.poses[0, 0] < -0.9


@pytest.mark.parametrize("at", range(20, 32, 2))
def test_after_a_step_forward_the_guard_knows_that_the_base_is_still_rolling(at):
    run = Hostile(scene([(0, 0, 0)], [None], {"max_accel": 0.3}, obstacles=(box(1.3, -1, 2, 1),)))
    fleet = run.fleets[0]
    for tick in range(at + 30):
        if tick == at:
            fleet.step = lambda now, poses, stamps, step=fleet.step: step(now + 50, poses, stamps + 50)
            before = fleet.status().margin[0]
        run.tick((0.46 if tick < at else 0.1, 0))
        assert not fleet.status().unbidden[0]
        assert tick != at or fleet.status().margin[0] > 0.7 * before
    assert run.gap > 0


def test_a_stalled_controller_goes_on_without_doubting_anyone():
    drive = Drive(scene([(-2, 0)], [(2, 0)]))
    drive.run(2)
    for _ in range(40):
        drive.plant.advance(0.05)
    assert not drive.run(3, lambda status: status.state != ("moving",))


def test_the_clock_does_not_catch_up_with_a_pose_from_before_it_went_back():
    fleet = FleetController(scene([(0, 0), (0, 2)], [None, None]))
    fleet.step(100.2, POSES, [100.2, 100.2])
    for now in np.arange(98, 101, 0.05):
        fleet.step(now, POSES, [now, 100.2])
        assert fleet.status().state[1] in ("stale", "stopped")
    assert fleet.status().state == ("waiting", "stale")


@pytest.mark.parametrize(("lead", "state"), [(0.02, "waiting"), (0.03, "stale")])
def test_a_stamp_may_lead_by_the_declared_skew(lead, state):
    fleet = FleetController(scene([(0, 0), (0, 2)], [None, None], control=Control(wait_for_all=False)))
    fleet.step(1.0, POSES, [1.0, 1.0 + lead])
    assert fleet.status().state[1] == state
