"""What a run came to: who arrived and when, how near anything came, and the verdict."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bas_ros.fleet.status import STATES
from bas_ros.sim.patrols import Laps
from bas_ros.sim.trace import Trace
from bas_ros.sim.verdict import LONGEST_UNSEEN, contact_verdict, touching
from bas_ros.world.angles import wrap
from bas_ros.world.scenario import Scenario

NAMES_LISTED = 3  # robots named in the headline before "and 5 more"
BUMPS_NOTED = 10  # robots that get a note when a person walks into them


@dataclass(frozen=True)
class RobotSummary:
    """None stands for "not known" or "does not apply"."""

    name: str
    outcome: str  # arrived, not arrived, blocked, contact, no goal, not seen, absent, patrolling
    arrival_time: float | None  # s from which it stayed on its goal
    least_clearance: float | None  # m
    least_clearance_time: float | None  # s
    path_length: float  # m
    distance_to_goal: float | None  # m at the end
    least_person_clearance: float | None = None  # m to a simulated person, whoever closed the gap
    walked_into_at: float | None = None  # s at which a person first touched it while it was not moving towards them

    @property
    def ok(self) -> bool:
        return self.outcome in ("arrived", "no goal", "absent", "patrolling")


@dataclass(frozen=True)
class Summary:
    title: str
    verdict: str  # arrived; no contact (and nobody had to arrive); contact; not arrived; incomplete; unknown
    headline: str  # the verdict as a sentence
    duration: float  # s
    least_clearance: float | None  # m; None when nothing was there to be near
    least_clearance_time: float | None  # s
    robots: tuple[RobotSummary, ...]
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return self.verdict in ("arrived", "no contact")

    @property
    def least_person_clearance(self) -> float | None:
        gaps = [robot.least_person_clearance for robot in self.robots]
        return min((gap for gap in gaps if gap is not None), default=None)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON: no NaN and no infinity."""
        return {"ok": self.ok} | asdict(self)


def summarise(trace: Trace) -> Summary:
    """Judge a run by its poses and clearances. The controller's own word can deny an arrival, but never grant one."""
    goals = goals_of(trace.scenario)
    if trace.goals is not None and len(trace.times):
        unchanged = np.isclose(trace.goals[-1], goals[:, :2]).all(axis=1)
        goals = np.column_stack([trace.goals[-1], np.where(unchanged, goals[:, 2], np.nan)])
    laps = Laps(trace.scenario)
    for poses in trace.poses if laps.driven else ():
        laps.add(poses)
    robots = tuple(_robot(trace, row, goal, laps.driven.get(row, 0)) for row, goal in enumerate(goals))
    near = [(robot.least_clearance, robot.least_clearance_time) for robot in robots]
    least, when = min((pair for pair in near if pair[0] is not None), default=(None, None))
    doubts = trace.doubts or _unseen(trace)
    bumped = [robot for robot in robots if robot.walked_into_at is not None]
    contact = "contact" + " caused by a robot" * bool(bumped) + " seen" * bool(doubts)
    verdict, headline = _outcome(trace, robots, ~np.isnan(goals[:, 0]), contact)
    safety = contact_verdict(verdict == "contact", doubts, trace.guessed)
    if safety == "unknown" and verdict != "unknown":
        verdict = safety
        headline = f"No verdict without a scenario. By guessed sizes: {headline}"
    elif safety == "incomplete" and verdict in ("arrived", "no contact"):
        verdict = safety
        headline = f"Incomplete: {headline}"
    duration = float(trace.times[-1]) if len(trace.times) else 0.0
    bumps = [
        f"A person walked into {robot.name} at {robot.walked_into_at:.1f} s, when it was not moving towards them."
        for robot in bumped
    ]
    notes = (*trace.notes, *doubts, *bumps[:BUMPS_NOTED])
    return Summary(trace.scenario.title, verdict, headline, duration, least, when, robots, notes)


def goals_of(scenario: Scenario) -> np.ndarray:
    """(N, 3) x, y, yaw of each robot's goal; NaN where there is none."""
    return np.array([(*(robot.goal or ()), np.nan, np.nan, np.nan)[:3] for robot in scenario.robots], float)


def on_goal(scenario: Scenario, poses: np.ndarray, goals: np.ndarray) -> np.ndarray:
    """Whether each of `poses` (..., 3) is within the scenario's tolerances of `goals` (..., 3)."""
    error = poses - goals
    askew = np.abs(wrap(error[..., 2])) > scenario.control.heading_tolerance
    return (np.hypot(error[..., 0], error[..., 1]) <= scenario.control.goal_tolerance) & ~askew


def _robot(trace: Trace, row: int, goal: np.ndarray, laps: int) -> RobotSummary:
    robot = trace.scenario.robots[row]
    seen = np.isfinite(trace.poses[:, row, :2]).all(axis=1)
    absent = trace.present is not None and len(trace.present) > 0 and not trace.present[-1, row]
    if not seen.any():
        return RobotSummary(robot.name, "absent" if absent else "not seen", None, None, None, 0.0, None)
    times = trace.times[seen]
    poses = trace.poses[seen, row]
    gaps = np.where(np.isnan(trace.clearance[:, row]), np.inf, trace.clearance[:, row])
    nearest = int(gaps.argmin())
    state = None if trace.states is None else trace.states[-1, row]

    home = on_goal(trace.scenario, poses, goal)
    arrived = home[-1] and not absent and not _still_trying(trace, row)
    if touching(gaps).any():
        outcome = "contact"
    elif absent:
        outcome = "absent"
    elif np.isnan(goal[0]):
        outcome = "no goal"
    elif arrived:
        outcome = "arrived"
    elif laps and state not in (STATES.index("blocked"), STATES.index("stale")):
        outcome = "patrolling"
    else:
        outcome = "blocked" if state == STATES.index("blocked") else "not arrived"
    to_people = np.full(len(gaps), np.inf) if trace.person_clearance is None else trace.person_clearance[:, row]
    walked_into = touching(to_people) & ~touching(gaps)
    return RobotSummary(
        name=robot.name,
        outcome=outcome,
        arrival_time=float(times[np.flatnonzero(~home).max(initial=-1) + 1]) if arrived else None,
        least_clearance=_finite(gaps[nearest]),
        least_clearance_time=float(trace.times[nearest]) if np.isfinite(gaps[nearest]) else None,
        path_length=float(np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1).sum()),
        distance_to_goal=_finite(np.linalg.norm(poses[-1, :2] - goal[:2])),
        least_person_clearance=_finite(to_people.min()),
        walked_into_at=float(trace.times[walked_into.argmax()]) if walked_into.any() else None,
    )


def _still_trying(trace: Trace, row: int) -> bool:
    """Whether the controller had not finished with a robot, which may be on its goal all the same."""
    if trace.states is None:
        return False
    last = STATES[trace.states[-1, row]]
    if trace.scenario.robots[row].waypoints and last in ("stale", "stopped"):  # a round trip starts on its goal
        return STATES.index("arrived") not in trace.states[:, row]
    return last in ("moving", "giving way", "blocked")


def _unseen(trace: Trace) -> tuple[str, ...]:
    """A note, if a contact could have gone unmeasured."""
    unknown = np.isnan(trace.poses[..., 0])
    if trace.present is not None:
        unknown &= trace.present
    seconds = np.diff(trace.times) @ unknown[1:]
    names = [trace.scenario.bodies[row].name for row in np.flatnonzero(seconds > LONGEST_UNSEEN)]
    if not names:
        return ()
    return (f"There are no poses of {_listed(names)} for up to {seconds.max():.1f} s; a contact then would not show.",)


def _outcome(trace: Trace, robots: tuple[RobotSummary, ...], has_goal: np.ndarray, contact: str) -> tuple[str, str]:
    outcomes = [robot.outcome for robot in robots]
    if "contact" in outcomes:
        first = int(touching(trace.clearance).any(axis=1).argmax())
        names = [robots[row].name for row in np.flatnonzero(touching(trace.clearance[first]))]
        return "contact", f"Contact at {trace.times[first]:.2f} s: {_listed(names)}"
    if set(outcomes) == {"not seen"}:
        return "unknown", "No robot's pose is known, so nothing can be said of this run"
    due = [robot for robot, wanted in zip(robots, has_goal, strict=True) if wanted]
    due = [robot for robot in due if robot.outcome not in ("absent", "patrolling")]
    late = [robot.name for robot in due if robot.outcome != "arrived"]
    if late:
        return "not arrived", f"{len(late)} of {len(due)} did not arrive: {_listed(late)}"
    if not due:
        return "no contact", f"No {contact}"
    last = max(robot.arrival_time or 0.0 for robot in due)
    who = {1: due[0].name, 2: "Both robots"}.get(len(due), f"All {len(due)} robots")
    aside = " with a goal to stop at" if "patrolling" in outcomes else " with a goal"
    aside *= 1 < len(due) < len(robots)
    return "arrived", f"{who}{aside} arrived in {last:.1f} s, with no {contact}"


def _listed(names: list[str]) -> str:
    more = len(names) - NAMES_LISTED
    return ", ".join(names[:NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")


def _finite(value: float | np.floating) -> float | None:
    return float(value) if np.isfinite(value) else None
