"""A controller that takes the place of another goes on doubting what that one did."""

import json

import pytest
from support.fleet import Drive
from support.lies import ALONE, IN_LINE, carry, driven_since, wrong

from bas_ros import FleetController
from bas_ros.errors import InputError
from bas_ros.world.localization.frames import compose, invert

LIES = {
    "restarted": lambda pose, first, t: compose(invert(first), pose),
    "mirrored": lambda pose, first, t: pose * (1, -1, -1),
    "frozen": lambda pose, first, t: first,
}


def restart(drive):
    """Once r0 is doubted, twice over with no pose between."""
    assert drive.run(10, lambda status: "r0" in status.doubts)
    drive.run(1)
    drive.plant.advance(1)
    for _ in range(2):
        doubts = json.loads(json.dumps(drive.fleet.status().doubts))
        drive.fleet = FleetController(drive.scenario)
        drive.fleet.recall_doubt("r0", doubts["r0"])


@pytest.mark.parametrize("kind", LIES)
def test_a_pose_that_still_lies_is_not_believed_and_the_true_place_is_kept_clear(kind):
    drive = Drive(IN_LINE, lie=wrong(LIES[kind]))
    restart(drive)
    since = len(drive.poses) / drive.scenario.rate
    assert drive.run(30, lambda status: status.state[1] == "arrived")
    assert drive.gap > 0.02 and driven_since(drive, since) < 0.05 and "r0" in drive.fleet.status().doubts


def test_a_robot_that_was_carried_goes_on():
    drive = Drive(ALONE)
    drive.run(1)
    carry(drive, (-1, -1, 0))
    restart(drive)
    assert drive.arrives(30)


def test_so_does_one_whose_tracker_has_found_it_again():
    drive = Drive(ALONE, lie=wrong(lambda pose, first, t: (0, 0, 0)))
    restart(drive)
    drive.lie = None
    assert drive.arrives(30)


def test_the_user_may_vouch_before_the_first_pose():
    drive = Drive(ALONE, lie=wrong(LIES["restarted"]))
    restart(drive)
    drive.fleet.set_present("r0", False)
    assert not drive.fleet.status().doubts


@pytest.mark.parametrize("doubt", [None, "JUMPED", ["?", *[0] * 7], ["JUMPED", *[float("nan")] * 7]])
def test_what_is_no_doubt_is_refused(doubt):
    with pytest.raises(InputError, match="not a value"):
        FleetController(ALONE).recall_doubt("r0", doubt)
