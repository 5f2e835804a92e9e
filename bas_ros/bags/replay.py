"""Run today's controller on a bag's poses and goals, and compare its commands with the recorded ones."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike

import numpy as np

from bas_ros.bags import journal
from bas_ros.bags.errors import BagError
from bas_ros.bags.journal import Follow, Reset, SetGoal, Start, Stop, Tick
from bas_ros.bags.plain import commanded_robots, plain_samples, with_map
from bas_ros.bags.reader import Bag, Progress
from bas_ros.bags.samples import CommandSample, GoalSample, PoseSample
from bas_ros.errors import GoalRefused
from bas_ros.fleet.controller import FleetController
from bas_ros.world.scenario import Scenario

#: m/s or rad/s. Another processor or library may round differently; no base can resolve a thousand times this.
EXACT = 1e-6
#: A plain bag does not say which poses a tick saw. A command may be off by this share of the robot's limit ...
PLAIN_TOLERANCE = 0.2
#: ... and by more for up to this many seconds on end, as when a decision falls a few ticks earlier or later.
PLAIN_GRACE = 1.0


@dataclass(frozen=True)
class Difference:
    time: float  # s from the first tick
    robot: str
    recorded: tuple[float, float]  # v, ω
    replayed: tuple[float, float]

    def __str__(self) -> str:
        (v, turn), (new_v, new_turn) = self.recorded, self.replayed
        return (
            f"at {self.time:.2f} s, {self.robot} differs by {abs(new_v - v):.3g} m/s and {abs(new_turn - turn):.3g} "
            f"rad/s: recorded ({v:.4f}, {turn:.4f}), replayed ({new_v:.4f}, {new_turn:.4f})"
        )


@dataclass
class Replay:
    """How a replay went."""

    rule: str  # what counted as the same, in words
    ticks: int = 0
    largest: float = 0.0  # m/s or rad/s between any recorded command and its replay
    first: Difference | None = None  # the first that broke the rule
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        if self.first:
            verdict = (
                f"Replay differs: {self.first}. The largest difference in {self.ticks} ticks is {self.largest:.3g}."
            )
        elif self.largest:
            verdict = f"No difference in {self.ticks} ticks, {self.rule}. The largest deviation is {self.largest:.3g}."
        else:
            verdict = f"No difference in {self.ticks} ticks, bit for bit."
        return "\n".join([verdict, *self.notes])


def replay(path: str | PathLike[str], scenario: Scenario | None = None, progress: Progress | None = None) -> Replay:
    """Replay a bag. `scenario` takes the place of the one it carries, and a plain bag needs one."""
    with Bag(path, progress) as bag:
        if journal.has_journal(bag):
            result = _replay_journal(bag, scenario)
        elif scenario is None:
            raise BagError(f"{bag.path} was not recorded by bas_ros and carries no scenario. Give one with --scenario")
        else:
            result = _replay_plain(bag, with_map(bag, scenario))
        if not result.ticks:
            raise BagError(" ".join([f"{bag.path} holds no commands to compare.", *bag.notes]))
        result.notes += bag.notes
        return result


def _replay_journal(bag: Bag, scenario: Scenario | None) -> Replay:
    result, start = Replay(f"to within {EXACT:g}"), math.nan
    for entry in journal.entries(bag):
        match entry:
            case Start():
                fleet = FleetController(_substitute(scenario, entry.scenario), robots=entry.robots)
                recorded_with = entry.software
            case SetGoal():
                with suppress(GoalRefused):
                    fleet.set_goal(entry.robot, entry.goal, entry.waypoints)
            case Stop():
                fleet.stop(entry.engaged)
            case Follow():
                fleet.follow(entry.advice)
            case Reset():
                fleet.reset()
            case Tick() if entry.number != result.ticks:
                bag.note(f"Tick {result.ticks} is missing from the bag, so the replay ends there.")
                break
            case Tick():
                start = start if result.ticks else entry.now
                commands = fleet.step(entry.now, entry.poses, entry.stamps)
                sizes = np.nan_to_num(abs(commands - entry.commands).max(axis=1), nan=math.inf)
                result.ticks += 1
                result.largest = max(result.largest, float(sizes.max()))
                if result.first is None and sizes.max() > EXACT:
                    row = int(sizes.argmax())
                    name = fleet.scenario.robots[row].name
                    result.first = Difference(entry.now - start, name, _pair(entry.commands[row]), _pair(commands[row]))
    if result.largest:
        now = journal.software()
        changes = [f"{name} {was} (now {now.get(name)})" for name, was in recorded_with.items() if was != now.get(name)]
        result.notes += [f"It was recorded with {', '.join(changes)}."] if changes else []
    return result


def _substitute(given: Scenario | None, recorded: Scenario) -> Scenario:
    if given is None:
        return recorded
    ours, theirs = (
        [[body.name for body in part] for part in (each.robots, each.tracked)] for each in (given, recorded)
    )
    if ours != theirs:
        names = ", ".join(body.name for body in recorded.bodies)
        raise BagError(f"the scenario must list the bag's robots and tracked things, in its order: {names}")
    return replace(given, map=recorded.map) if given.map_topic and given.map is None else given


def _replay_plain(bag: Bag, scenario: Scenario) -> Replay:
    """A command that comes more than half a period after the last tick marks the next one."""
    result = Replay(f"to within {PLAIN_TOLERANCE:.0%} of each limit, bar spells under {PLAIN_GRACE:g} s")
    fleet = FleetController(scenario, robots=commanded_robots(bag, scenario))
    poses, stamps = np.full((len(scenario.bodies), 3), np.nan), np.full(len(scenario.bodies), np.nan)
    spells: dict[int, Difference] = {}  # how each robot's present spell of differences began
    start, tick = math.nan, -math.inf
    for sample in plain_samples(bag, scenario):
        if isinstance(sample, PoseSample):
            poses[sample.row], stamps[sample.row] = sample.pose, min(sample.time, sample.time + sample.delay)
        elif isinstance(sample, GoalSample):
            with suppress(GoalRefused):
                fleet.set_goal(scenario.robots[sample.row].name, sample.goal)
        elif isinstance(sample, CommandSample):
            if sample.time - tick > 0.5 / scenario.rate:
                start, tick = start if result.ticks else sample.time, sample.time
                commands = fleet.step(tick, poses, stamps)
                result.ticks += 1
            robot, recorded = scenario.robots[sample.row], (sample.speed, sample.turn_rate)
            sizes = abs(commands[sample.row] - recorded)
            result.largest = max(result.largest, float(sizes.max()))
            if (sizes <= PLAIN_TOLERANCE * np.array([robot.max_speed, robot.max_turn_rate])).all():
                spells.pop(sample.row, None)
                continue
            spell = spells.setdefault(
                sample.row, Difference(tick - start, robot.name, recorded, _pair(commands[sample.row]))
            )
            if result.first is None and tick - start - spell.time > PLAIN_GRACE:
                result.first = spell
    return result


def _pair(command: np.ndarray) -> tuple[float, float]:
    return float(command[0]), float(command[1])
