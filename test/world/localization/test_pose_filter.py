import math
from contextlib import nullcontext
from dataclasses import replace

import pytest

from bas_ros.world.localization.frames import InvalidPose, Reading
from bas_ros.world.localization.pose_filter import RepeatFilter, StampFilter


def reading(stamp, x=0.0, twist=None):
    return Reading(stamp, "map", (x, 0, 0, 0, 0, 0, 1), twist)


def test_a_stamp_is_news_once_and_a_slightly_early_one_waits_its_turn():
    stamps = StampFilter(0.02)
    assert stamps.admit(reading(10.0), 10.0)
    assert not stamps.admit(reading(10.0), 10.05) and not stamps.admit(reading(9.9), 10.05)
    passed = [stamps.admit(reading(now + 0.01), now) for now in (11.0, 12.0, 13.0)]
    assert [each and each.stamp for each in passed] == [None, 11.01, 12.01]


def test_a_clock_seen_ahead_is_distrusted_even_when_delay_hides_its_lead():
    stamps = StampFilter(0.02)
    for stamp, now in ((10.2, 10.0), (10.3, 10.4)):
        with pytest.raises(InvalidPose, match="0.20 s ahead.*chrony"):
            stamps.admit(reading(stamp), now)
    assert stamps.admit(reading(11.5), 11.5)


@pytest.mark.parametrize(("stamp", "reason"), [(0.0, "no stamp"), (1.7e9, "use_sim_time")])
def test_a_stamp_from_no_clock_or_another_kind_is_named(stamp, reason):
    with pytest.raises(InvalidPose, match=reason):
        StampFilter(0.02).admit(reading(stamp), 10.0)


@pytest.mark.parametrize(
    ("last_step", "commanded", "twist", "believed"),
    [
        (0.001, 0.0, None, True),  # at rest
        (0.001, 0.03, None, True),  # just setting off
        (0.001, 0.1, None, False),
        (0.02, 0.001, None, False),  # frozen at speed
        (0.02, 0.0, None, True),  # told to stop
        (0.02, math.nan, None, False),  # the same, seen by another controller
        (0.001, math.nan, None, True),
        (0.02, 1.0, (0.0, 0.0), True),  # stalled wheels
        (0.001, 0.0, (0.3, 0.0), False),
    ],
)
def test_a_repeated_pose_is_believed_only_if_the_body_may_be_at_rest(last_step, commanded, twist, believed):
    repeats = RepeatFilter()
    repeats.check(reading(1.0, 0.0, twist), 0.0)
    repeats.check(reading(1.05, last_step, twist), 0.0)
    for stamp in (1.1, 9.0):
        if believed:
            repeats.check(reading(stamp, last_step, twist), commanded)
        else:
            with pytest.raises(InvalidPose, match="repeats"):
                repeats.check(reading(stamp, last_step, twist), commanded)
    repeats.check(reading(9.1, 1.0, twist), commanded)


def test_a_lone_correction_of_a_body_at_rest_is_not_taken_for_a_frozen_tracker():
    repeats = RepeatFilter()
    for stamp, x in ((1.0, 0.0), (2.0, 0.0), (2.05, 0.02), (2.1, 0.02)):
        repeats.check(reading(stamp, x, None), math.nan)
    repeats.check(reading(2.15, 0.04, None), math.nan)
    with pytest.raises(InvalidPose, match="repeats"):
        repeats.check(reading(2.2, 0.04, None), math.nan)


@pytest.mark.parametrize("commanded", [1.0, math.nan])
def test_tf_that_rests_on_wheel_odometry_may_repeat(commanded):
    repeats, frozen = RepeatFilter(), RepeatFilter()
    for stamp, x, so_far in ((1.0, 0.0, 0.0), (1.05, 0.02, 0.0), (9.0, 0.02, commanded)):
        repeats.check(replace(reading(stamp, x, None), by_wheels=True), so_far)
        with pytest.raises(InvalidPose) if stamp == 9 else nullcontext():
            frozen.check(reading(stamp, x, None), so_far)
