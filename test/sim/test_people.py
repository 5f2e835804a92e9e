import numpy as np
import pytest
from support.runs import Scripted, robot

from bas_ros.sim.loop import simulate
from bas_ros.sim.metrics import summarise
from bas_ros.world.scenario import Disc, Person, Scenario, Simulation

THROUGH = ((3.0, 0.0), (-3.0, 0.0))


def run(people, speed=0.0, seconds=8.0, **keys):
    """A robot at the origin faces east, and drives blindly at `speed`."""
    scenario = Scenario(robots=(robot("a", goal=(9.0, 0.0)),), simulation=Simulation(people=people), **keys)
    return simulate(scenario, Scripted(scenario, speed), seconds)


def test_a_person_walks_to_and_fro_and_rests_at_each_end():
    x = run((Person(((0.0, 2.0), (2.0, 2.0), (4.0, 2.0)), pause=1.0),), seconds=12).people[:, 0, 0]
    assert not x[:20].any()
    assert (x.max(), x[x.argmax() :].min()) == pytest.approx((4, 0), abs=0.2)
    assert np.abs(np.diff(x)).max() == pytest.approx(0.05)
    assert (x == x.max()).sum() > 10


@pytest.mark.parametrize("bounds", [None, (-4, -0.3, 4, 1.2)])
def test_an_attentive_person_steps_round_a_robot_on_the_side_that_is_open(bounds):
    trace = run((Person(THROUGH[::-1]),), bounds=bounds)
    assert trace.person_clearance.min() > 0.03
    assert trace.people[:, 0, 0].max() > 2.5
    assert bounds is None or trace.people[:, 0, 1].min() > -0.3 + 0.2


def test_a_person_who_has_swerved_does_not_come_back_through_an_obstacle():
    posts = tuple(Disc((1.0, y), 0.2) for y in (-0.48, 0.48))
    places = run((Person(THROUGH[::-1]),), obstacles=posts).people[:, 0, :2]
    assert min(np.hypot(*(places - post.center).T).min() for post in posts) > 0.2 + 0.18
    assert places[:, 0].max() > 2.5


def test_a_person_turns_back_from_a_point_that_a_robot_stands_on():
    trace = run((Person(((3.0, 0.0), (0.0, 0.0))),))
    assert trace.person_clearance.min() > 0 and trace.people[80:, 0, 0].max() > 2.5


@pytest.mark.parametrize(("speed", "path"), [(0.0, THROUGH), (-0.1, THROUGH), (0.1, THROUGH[::-1])])
def test_a_person_who_walks_into_a_robot_is_reported_and_the_robot_is_not_blamed(speed, path):
    summary = summarise(run((Person(path, attentive=False),), speed, seconds=5))
    (robot,) = summary.robots
    assert (summary.duration, robot.outcome) == (5, "not arrived")
    assert robot.least_person_clearance < -0.3
    assert robot.walked_into_at == pytest.approx(2.9, abs=0.25)
    assert any(note.startswith("A person walked into a at") for note in summary.notes)


@pytest.mark.parametrize("person", [Person(THROUGH, attentive=False), Person(((1.0, 0.3),))])
def test_a_robot_that_moves_into_a_person_has_made_contact(person):
    summary = summarise(run((person,), speed=0.2))
    assert summary.verdict == "contact" and summary.robots[0].walked_into_at is None
