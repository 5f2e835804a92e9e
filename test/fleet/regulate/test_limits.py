"""A robot arrives whatever its base's dead band."""

import pytest
from support.fleet import Drive, scene

from bas_ros.world.scenario import Control, Disc


@pytest.mark.parametrize(("min_speed", "min_turn_rate"), [(0.0, 0.3), (0.1, 0.0), (0.05, 0.8), (0.3, 1.2), (0.46, 1.9)])
@pytest.mark.parametrize("goal", [(1, 0, 0.3), (0.06, 0.05, -2.0), (-0.7, 1, 0.07)])
def test_a_robot_reaches_its_goal_and_heading_with_any_dead_band(goal, min_speed, min_turn_rate):
    drive = Drive(scene([(0, 0, 0)], [goal], {"min_speed": min_speed, "min_turn_rate": min_turn_rate}))
    assert drive.arrives(20)
    assert drive.plant.poses[0, 2] == pytest.approx(goal[2], abs=0.05)


def test_a_dead_band_does_not_swallow_the_steering_of_a_robot_that_is_held_up():
    post = Disc((0.25, 0.2), 0.127)
    keys = {"obstacles": (post,), "control": Control(guidance=False)}
    assert Drive(scene([(0, 0, 0)], [(2, 0)], {"min_turn_rate": 0.3, "reverse": False}, **keys)).arrives(20)
