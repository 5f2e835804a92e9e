"""Run today's controller on a bag's poses and goals, and compare its commands with the recorded ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from bas_ros.bags.format import call_log
from bas_ros.bags.format.call_log import Follow, Reset, SetGoal, Start, Stop, Tick
from bas_ros.bags.format.standard_topics import recorded_commands
from bas_ros.bags.replay.approximate import Heard, replay_loosely
from bas_ros.bags.replay.result import Difference, Replay
from bas_ros.bags.samples.from_topics import commanded_robots, with_map
from bas_ros.bags.samples.source import recorded_scenario
from bas_ros.bags.storage.reader import Bag, Progress
from bas_ros.errors import BagError, GoalRefused
from bas_ros.fleet.controller import FleetController
from bas_ros.world.scenario import Scenario

#: m/s or rad/s. Another processor or library may round differently; bases resolve about 1e-3.
EXACT = 1e-6

#: Plays a bag into a live controller of the named robots, and gives what that commands.
Player = Callable[[Path, Scenario, Sequence[str]], Sequence[Heard]]


def replay(
    path: str | PathLike[str],
    scenario: Scenario | None = None,
    progress: Progress | None = None,
    player: Player | None = None,
) -> Replay:
    """Replay a bag, offline or through `player`. `scenario` replaces the one it carries; a plain bag needs one."""
    with Bag(path, progress) as bag:
        ours = call_log.has_call_log(bag)
        if ours and player is None:
            result = _replay_journal(bag, scenario)
        else:
            if ours:
                scenario = _substitute(scenario, recorded_scenario(bag))
            elif scenario is None:
                raise BagError(f"{bag.path} was not recorded by bas_ros, so has no scenario. Give one with --scenario")
            scenario = with_map(bag, scenario)
            as_recorded = _with_recorded_commands(scenario) if ours else scenario
            live = player(bag.path, scenario, commanded_robots(bag, as_recorded)) if player else None
            result = replay_loosely(bag, as_recorded, live)
        if not result.ticks:
            raise BagError(" ".join([f"{bag.path} holds no commands to compare.", *bag.notes]))
        result.notes += bag.notes
        return result


def _replay_journal(bag: Bag, scenario: Scenario | None) -> Replay:
    result, start = Replay("bit for bit"), math.nan
    for entry in call_log.entries(bag):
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
                    result.first = Difference.of(entry.now - start, name, entry.commands[row], commands[row])
    if result.largest:
        result.rule = f"but for rounding of at most {result.largest:.1g}"
        now = call_log.software()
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


def _with_recorded_commands(scenario: Scenario) -> Scenario:
    robots = tuple(replace(robot, command_topic=recorded_commands(robot.name)) for robot in scenario.robots)
    return replace(scenario, robots=robots)
