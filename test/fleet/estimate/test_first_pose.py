"""A tracker that is wrong from its first pose does not hide where the robot stands."""

import numpy as np
import pytest
from support.fleet import Drive, scene
from support.lies import HALL, IN_LINE, carry, driven_since, wrong

MIRRORS = {
    "y": lambda pose, *_: pose * (1, -1, -1),
    "x": lambda pose, *_: (-pose[0], pose[1], np.pi - pose[2]),
    "x and y exchanged": lambda pose, *_: (pose[1], pose[0], np.pi / 2 - pose[2]),
}


@pytest.mark.parametrize("axis", MIRRORS)
def test_a_mirrored_robot_stays_and_the_other_goes_round(axis):
    scenario = scene([(-0.5, 1.2), (-2.4, 1.2)], [(2.4, 1.2), (2, 0.6)], bounds=(-3, -2, 3, 2.5))
    drive = Drive(scenario, lie=wrong(MIRRORS[axis], begin=0))
    assert drive.run(25, lambda status: status.state[1] == "arrived")
    assert "mirror image" in drive.fleet.status().reason[0]
    assert drive.gap > 0.02 and driven_since(drive, 0) < 0.01


def test_robots_whose_names_are_mixed_up_both_stay():
    drive = Drive(IN_LINE, lie=lambda poses, _: poses[::-1])
    drive.run(8)
    assert all("start of another" in reason for reason in drive.fleet.status().reason)
    assert max(driven_since(drive, 0, row) for row in range(2)) < 0.01


@pytest.mark.parametrize(("pose", "seconds"), [((-1, -1.2, 0), 16), ((-0.3, -1, 0), 8)], ids=["mirrored", "anywhere"])
def test_a_robot_that_truly_starts_elsewhere_goes(pose, seconds):
    drive = Drive(scene([(-1, 1.2, 0)], [(1.5, -1)], **HALL))
    carry(drive, pose)
    drive.lie = lambda poses, drive: poses if drive.plant.now > 0.3 else poses * np.nan
    assert drive.arrives(seconds)
