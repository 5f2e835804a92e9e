"""Late delivery and wrong clocks. Two robots cross the origin at right angles, at 0.3 m/s."""

import math

import numpy as np
import pytest
from support.bags import LIMITS, audit_json, track, write_bag

PAIR = LIMITS + "robots: [{name: a}, {name: b}]\n"


def audit_of(tmp_path, recorded=lambda t: t, stamped=lambda t: t, *, b_crosses=10, begin=0, rate=20):
    """`a` crosses at 10 s. The pose of `b` at time t has the stamp `stamped(t)`, and is recorded at `recorded(t)`."""
    b = []
    for k in range(round(begin * rate), 20 * rate):
        time = k / rate
        place = (0, 0.3 * (time - b_crosses), math.pi / 2)
        ((_, *row),) = track("/b/odom", place, begin=time, seconds=time, skew=stamped(time) - time)
        if recorded(time) is not None:
            b.append((recorded(time) + 0.01 + k * 1e-6, *row))
    a = track("/a/odom", lambda t: (0.3 * (t - 10), 0, 0), seconds=19.95, delay=0.01)
    return audit_json(write_bag(tmp_path / "bag", a, b), PAIR)


LATE = {
    "a backlog at the start": {"recorded": lambda t: max(t, 0), "begin": -1.5},
    "a long one": {"recorded": lambda t: max(t, 0), "begin": -25},
    "one that drains slowly": {"recorded": lambda t: max(t, (t + 4) * 0.75), "begin": -4, "rate": 4},
    "held up across the crossing": {"recorded": lambda t: 18 if 4 < t < 18 else t},
    "sent after newer poses": {"recorded": lambda t: 14.02 if 8 < t < 12 else t},
    "one stale pose first": {"recorded": lambda t: 0 if t == -8 else t if t >= 0 else None, "begin": -8},
}
WRONG_CLOCKS = {
    "a little ahead": {"stamped": lambda t: t + 0.8},
    "an hour ahead": {"stamped": lambda t: t + 3600},
    "an hour behind, with a backlog": {"stamped": lambda t: t - 3600, "recorded": lambda t: max(t, 0), "begin": -3},
    "set right in mid-run": {"stamped": lambda t: t + 5 * (t < 6)},
    "set wrong in mid-run": {"stamped": lambda t: t - 500 * (t > 6)},
}
EITHER = {
    "steadily late": {"recorded": lambda t: t + 3},
    "late from mid-run": {"recorded": lambda t: t + 3 * (t > 5)},
    "a clock behind": {"stamped": lambda t: t - 3},
    "late, then the queue is dropped": {"recorded": lambda t: t + 3 if t < 12 else t if t > 15 else None, "begin": -3},
}
ALL = LATE | WRONG_CLOCKS | EITHER


@pytest.mark.parametrize("timing", ALL.values(), ids=ALL)
def test_a_collision_is_found_however_its_poses_are_dated(tmp_path, timing):
    found = audit_of(tmp_path, **timing)
    assert (found["verdict"], found["exit"]) == ("contact", 1)
    assert found["min_center_distance"] < 0.01


@pytest.mark.parametrize("timing", (LATE | WRONG_CLOCKS).values(), ids=LATE | WRONG_CLOCKS)
def test_a_miss_is_still_a_miss(tmp_path, timing):
    found = audit_of(tmp_path, **timing, b_crosses=13)
    assert (found["verdict"], found["doubts"]) == ("no contact", [])
    assert found["min_center_distance"] == pytest.approx(0.9 / math.sqrt(2), abs=0.01)


def test_a_steady_delay_that_looks_just_like_a_wrong_clock_is_never_passed(tmp_path):
    found = audit_of(tmp_path, lambda t: t + 3 if t < 17 else None, begin=-3)
    assert found["verdict"] == "incomplete"
    assert "b may be misdated by 3.0 s" in found["doubts"][0] and "touched" in found["doubts"][0]


def test_a_clock_in_doubt_does_not_matter_if_no_timing_brings_the_robots_together(tmp_path):
    a = track("/a/odom", lambda t: (0.3 * t, 0, 0), seconds=8)
    b = track("/b/odom", lambda t: (2 - 0.3 * t, 0.45, 0), seconds=8, skew=-3)
    assert audit_json(write_bag(tmp_path / "bag", a, b), PAIR)["verdict"] == "no contact"


def test_poses_with_no_stamp_cannot_prove_a_narrow_miss(tmp_path):
    found = audit_of(tmp_path, stamped=lambda t: -1_700_000_000, b_crosses=12.1)
    assert found["verdict"] == "incomplete" and "no stamp" in found["notes"][0]


def test_one_wrong_clock_for_all_raises_no_doubt(tmp_path):
    a = track("/a/odom", lambda t: (0.3 * (t - 4), 0, 0), seconds=8, skew=-7)
    b = track("/b/odom", lambda t: (0, 0.3 * (t - 6.1), 0), seconds=8, skew=-7)
    assert audit_json(write_bag(tmp_path / "bag", a, b), PAIR)["verdict"] == "no contact"


def spoilt(name, path, random):
    """A stream with some rate, clock and delay, and one fault that begins at some time."""
    rate = random.choice([2, 5, 20])
    skew = random.choice([0, 0, 0.3, -0.3, -0.9, 2, -2, -7, 3600])
    delay = random.choice([0, 0, 0, 0.2, 0.8, 3])
    fault = random.choice(["none", "gap", "held up", "clock step", "frozen", "lost"])
    start = random.uniform(2, 9)
    end = start + random.choice([0.4, 1.2, 6])
    step = random.choice([-100, -3, -0.4, 0.9, 3])
    for time in np.arange(-random.choice([0, 1.5]), 12, 1 / rate):
        now = fault if start < time < end else "none"
        pose = {"gap": None, "frozen": path(start), "lost": (5, 5, 0)}.get(now, path(time))
        offset = skew + step * (fault == "clock step" and time > start)
        recorded = (end if now == "held up" else max(time, 0)) + delay + 0.01 + time * 1e-5
        for _, *row in track(f"/{name}/odom", pose, begin=time, seconds=time, skew=offset):
            yield recorded, *row


@pytest.mark.parametrize("seed", range(30))
def test_no_mix_of_faults_makes_a_collision_pass(tmp_path, seed):
    random = np.random.default_rng(seed)
    a = spoilt("a", lambda t: (0.3 * (t - 7), 0, 0), random)
    b = spoilt("b", lambda t: (0, 0.3 * (t - 7), 0), random)
    assert audit_json(write_bag(tmp_path / "bag", a, b), PAIR)["verdict"] in ("contact", "incomplete")
