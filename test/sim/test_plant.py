import numpy as np
import pytest
from support.runs import robot

from bas_ros.sim.clearance import least_clearance
from bas_ros.sim.plant import Plant
from bas_ros.world.scenario import Fault, Scenario, Simulation


def plant_of(**simulation):
    return Plant(Scenario(robots=(robot("a", min_speed=0.02), robot("b", y=2)), simulation=Simulation(**simulation)))


def drive(plant, seconds, command=(9.0, 0.0)):
    for _ in range(round(seconds / 0.05)):
        plant.command([command] * 2)
        plant.advance(0.05)
    return plant


@pytest.mark.parametrize("delay", [0.0, 0.033])
def test_a_base_ramps_to_its_top_speed_after_the_delay(delay):
    assert drive(plant_of(command_delay=delay), 2).poses[0, 0] == pytest.approx(0.125 + 0.5 * (1.5 - delay))


@pytest.mark.parametrize(("hold", "distance"), [(False, 0.04), (True, 0.375)])
def test_a_command_times_out_unless_the_base_holds_it(hold, distance):
    plant = plant_of(hold_commands=hold)
    plant.command([[0.5, 0]], rows=[1])
    plant.advance(1.0)
    assert plant.poses[:, 0] == pytest.approx([0, distance])


def test_a_command_in_the_dead_band_or_not_finite_moves_nothing():
    assert drive(plant_of(), 1, (0.01, 0)).twists[:, 0] == pytest.approx([0, 0.01])
    assert not drive(plant_of(), 1, (0.3, np.nan)).twists.any()


def test_poses_are_late_lossy_seeded_and_within_their_bounds():
    first, second = (plant_of(position=0.01, yaw=0.02, pose_delay=0.1, pose_loss=0.3) for _ in range(2))
    assert np.isnan(first.observe()[0]).all()
    errors, ages = [], []
    for _ in range(300):
        poses, stamps = drive(first, 0.05, (0, 0)).observe()
        np.testing.assert_array_equal(poses, drive(second, 0.05, (0, 0)).observe()[0])
        errors.append(poses - first.poses)
        ages.append(first.now - stamps)
    assert 0.009 < np.nanmax(np.linalg.norm(np.array(errors)[..., :2], axis=2)) <= 0.01
    assert 0.018 < np.nanmax(np.abs(errors)[..., 2]) <= 0.02
    assert np.nanmin(ages) == pytest.approx(0.1)
    assert np.mean(np.array(ages) > 0.11) == pytest.approx(0.3, abs=0.06)


def test_faults_strike_only_their_robot_and_end():
    plant = drive(plant_of(faults=(Fault("a", "silence", 1, 1), Fault("b", "stall", 1, 1))), 1.8)
    assert plant.observe()[1] == pytest.approx([0.95, 1.8])
    assert plant.twists[:, 0] == pytest.approx([0.5, 0])
    assert drive(plant, 1.2).observe()[1] == pytest.approx([3, 3])
    assert plant.twists[:, 0] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("seed", range(10))
def test_clearance_equals_a_search_of_every_pair_at_every_step(seed):
    random = np.random.default_rng(seed)
    path = random.uniform(0, 8, (40, 2)) + random.normal(0, 0.1, (5, 40, 2)).cumsum(axis=0)
    radii = random.choice([0.05, 0.1, 1.5], 40, p=[0.5, 0.45, 0.05])
    gaps = np.linalg.norm(path[:, :, None] - path[:, None], axis=3) - radii - radii[:, None]
    gaps[:, range(40), range(40)] = np.inf
    assert least_clearance(path, radii, Scenario(robots=())) == pytest.approx(gaps.min(axis=(0, 2)))
