"""Set what was seen of a fleet against its scenario, and say how to mend each difference. Needs no ROS."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from bas_ros.nodes.ros.type_detection import Endpoint, command_type
from bas_ros.world.localization.pose_filter import LARGEST_LEAD, clock_fix
from bas_ros.world.scenario import Body, Pose, Robot, Scenario

OK, WARNING, ERROR = "ok", "warning", "error"

_SLOW = 0.45  # share of the control rate under which poses cost room; just under 10 Hz by default


@dataclass(frozen=True)
class Finding:
    subject: str  # a body's name, or "fleet"
    check: str
    level: str
    text: str


@dataclass
class Observation:
    """What was seen of one body. Times are in s, on the observer's clock unless said."""

    kind: str | None = None  # the type of its poses
    source_problem: str = ""  # why no poses can come
    problem: str = ""  # why the last that came would not be used
    frame: str = ""
    stamps: list[float] = field(default_factory=list)  # of each pose, on the body's own clock
    arrivals: list[float] = field(default_factory=list)
    leads: list[float] = field(default_factory=list)  # its computer's clock on sending, less ours on receiving
    poses: list[tuple[float, Pose]] = field(default_factory=list)  # stamp and pose, of those that would be used
    ended: float = 0.0
    command_subscribers: Sequence[Endpoint] = ()
    command_publishers: Sequence[Endpoint] = ()
    goal_publishers: Sequence[Endpoint] = ()


def examine(scenario: Scenario, observations: Sequence[Observation]) -> list[Finding]:
    """`observations` follow `scenario.bodies`."""
    findings = []
    overlaps = _overlaps(scenario, observations)
    for body, seen in zip(scenario.bodies, observations, strict=True):
        results = list(_poses(body, seen, scenario))
        if body.name in overlaps:
            results.append(("place", ERROR, f"{overlaps[body.name]}; check pose_origin, pose_offset and the radius"))
        if isinstance(body, Robot):
            results += _commands(body, seen, scenario)
        findings += [Finding(body.name, *result) for result in results]
    return findings


_Result = tuple[str, str, str]  # check, level, text


def _poses(body: Body, seen: Observation, scenario: Scenario) -> Iterator[_Result]:
    topic = body.topic(body.pose_topic)
    if seen.source_problem:
        yield "poses", ERROR, seen.source_problem
    elif not seen.stamps:
        yield (
            "poses",
            ERROR,
            seen.problem or f"{topic} is silent; check its publisher, and any firewall",
        )
    else:
        yield "poses", OK, f"{topic}, {seen.kind}"
        yield _rate(seen, scenario)
        yield _delay(seen, scenario)
        if clock := _clock(body, seen, scenario):
            yield clock
        if seen.problem or not seen.poses:
            yield "frame", ERROR, f"not usable: {seen.problem or 'no pose was placed'}"
        else:
            x, y, yaw = seen.poses[-1][1]
            place = f"x {x:.2f} m, y {y:.2f} m, yaw {round(math.degrees(yaw))}°"
            yield "frame", OK, f"from {seen.frame!r}, it is at {place} in {scenario.frame!r}"
        if len(seen.poses) > 2:
            yield _noise(seen, scenario)


def _rate(seen: Observation, scenario: Scenario) -> _Result:
    gap, timeout = float(np.diff([*seen.arrivals, seen.ended]).max()), scenario.uncertainty.pose_timeout
    rate = (len(seen.arrivals) - 1) / max(seen.arrivals[-1] - seen.arrivals[0], 1e-9)
    text = f"{rate:.1f} Hz, longest gap {gap:.2f} s"
    if gap > timeout:
        fix = "use a faster source (for AMCL, TF or correction_topic), or raise that"
        return "rate", ERROR, f"{text}, over uncertainty.pose_timeout ({timeout:g} s); {fix}"
    if rate < _SLOW * scenario.rate:
        return "rate", WARNING, f"{text}; margins grow with a pose's age, so publish at {scenario.rate:g} Hz if you can"
    return "rate", OK, text


def _delay(seen: Observation, scenario: Scenario) -> _Result:
    ages, timeout = np.subtract(seen.arrivals, seen.stamps), scenario.uncertainty.pose_timeout
    text = f"median {np.median(ages):.3f} s, worst {ages.max():.3f} s"
    if ages.min() < -LARGEST_LEAD:
        return "delay", ERROR, f"stamps lie up to {-ages.min():.3f} s in the future; {clock_fix(ages.min())}"
    # A pose is at its oldest just before the next one comes.
    if (oldest := float((ages + np.diff([*seen.arrivals, seen.arrivals[-1]])).max())) > timeout:
        fix = f"{clock_fix(oldest)}; if they agree, speed up the link or raise that"
        return "delay", ERROR, f"{text}; poses outlive uncertainty.pose_timeout ({timeout:g} s); {fix}"
    return "delay", OK, text


def _clock(body: Body, seen: Observation, scenario: Scenario) -> _Result | None:
    if not seen.leads:
        return None
    lead, bounds = max(seen.leads), scenario.uncertainty  # the quickest delivery shows the clock best
    if lead > 0:
        text, hidden = f"at least {lead:.3f} s ahead", lead * body.max_speed
        if lead > LARGEST_LEAD or hidden > bounds.position:
            return "clock", ERROR, f"{text}, which can hide {hidden:.3f} m of motion; {clock_fix(lead)}"
        return "clock", OK, text
    text = f"{-lead:.3f} s behind, the network's delay included"
    if -lead > bounds.command_delay:
        fix = f"{clock_fix(lead)}, or if it is the network, raise that"
        return "clock", WARNING, f"{text}: more than uncertainty.command_delay ({bounds.command_delay:g} s); {fix}"
    return "clock", OK, text


def _noise(seen: Observation, scenario: Scenario) -> _Result:
    """At rest or at a steady speed, a pose lies within twice the error of the line between its neighbours."""
    stamps, poses = np.array([stamp for stamp, _ in seen.poses]), np.array([pose for _, pose in seen.poses])
    poses[:, 2] = np.unwrap(poses[:, 2])
    share = ((stamps[1:-1] - stamps[:-2]) / (stamps[2:] - stamps[:-2]))[:, None]
    errors = np.abs(poses[1:-1] - poses[:-2] - share * (poses[2:] - poses[:-2])) / 2
    position, yaw, bounds = np.hypot(errors[:, 0], errors[:, 1]).max(), errors[:, 2].max(), scenario.uncertainty
    text = f"{position:.3f} m and {yaw:.3f} rad of jitter"
    over = [
        f"uncertainty.{key}" for key, error in (("position", position), ("yaw", yaw)) if error > getattr(bounds, key)
    ]
    return ("noise", ERROR, f"{text}; raise {' and '.join(over)} above that") if over else ("noise", OK, text)


def _commands(robot: Robot, seen: Observation, scenario: Scenario) -> Iterator[_Result]:
    topic, timeout = robot.topic(robot.command_topic), scenario.uncertainty.command_timeout
    choice = command_type(topic, robot.command_type, seen.command_subscribers)
    yield ("commands", ERROR, choice.problem) if choice.problem else ("commands", OK, f"{topic}, {choice.kind}")
    if watchdogs := [each.node for each in seen.command_subscribers if each.is_watchdog]:
        yield "watchdog", OK, watchdogs[0]
    else:
        fix = f"run one on the robot, unless the base stops itself within uncertainty.command_timeout ({timeout:g} s)"
        yield "watchdog", WARNING, f"none; {fix}"
    if others := sorted({each.node for each in seen.command_publishers if not each.is_watchdog}):
        fix = "only one controller may command a robot, so keep any other from sending"
        yield "commands", WARNING, f"already published by {', '.join(others)}; {fix}"
    for each in seen.goal_publishers:
        if each.kind != "PoseStamped" or each.incompatible:
            yield "goals", WARNING, f"the goals of {each.node} will not be heard; publish a PoseStamped, reliably"


def _overlaps(scenario: Scenario, observations: Sequence[Observation]) -> dict[str, str]:
    """Bodies whose poses put them where they cannot be."""
    seen = [(body, each.poses[-1][1]) for body, each in zip(scenario.bodies, observations, strict=True) if each.poses]
    if not seen:
        return {}
    bodies, points = [body for body, _ in seen], np.array([pose[:2] for _, pose in seen])
    found = {
        body.name: "it overlaps a wall, or lies off the map"
        for body, clearance in zip(bodies, scenario.walls.clearance(points), strict=True)
        if isinstance(body, Robot) and clearance < body.radius
    }
    for pair in sorted(KDTree(points).query_pairs(2 * max(body.radius for body in bodies))):
        for one, other in (pair, pair[::-1]):
            touching = math.dist(points[one], points[other]) < bodies[one].radius + bodies[other].radius
            if touching and isinstance(bodies[one], Robot):
                found[bodies[one].name] = f"it overlaps {bodies[other].name}"
    return found
