"""Make every call in one of our own bags again, and compare the commands bit for bit."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

import numpy as np

from bas_ros.bags.format import call_log
from bas_ros.bags.format.call_log import Follow, Reset, SetGoal, Start, Stop, Tick
from bas_ros.bags.replay.result import Difference, Replay
from bas_ros.bags.storage.reader import Bag
from bas_ros.errors import BagError, GoalRefused
from bas_ros.fleet.controller import FleetController
from bas_ros.world.scenario import Scenario

#: m/s or rad/s. Another processor or library may round differently; bases resolve about 1e-3.
EXACT = 1e-6


def replay_exactly(bag: Bag, scenario: Scenario | None) -> Replay:
    result, start = Replay("bit for bit"), math.nan
    for entry in call_log.entries(bag):
        match entry:
            case Start():
                fleet = FleetController(substitute(scenario, entry.scenario), robots=entry.robots)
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


def substitute(given: Scenario | None, recorded: Scenario) -> Scenario:
    if given is None:
        return recorded
    ours, theirs = (
        [[body.name for body in part] for part in (each.robots, each.tracked)] for each in (given, recorded)
    )
    if ours != theirs:
        names = ", ".join(body.name for body in recorded.bodies)
        raise BagError(f"the scenario must list the bag's robots and tracked things, in its order: {names}")
    return replace(given, map=recorded.map) if given.map_topic and given.map is None else given


def __getattr__(name: str) -> object:
    """`replay` has moved to the package."""
    return getattr(import_module("bas_ros.bags.replay"), name) if name == "replay" else object.__getattribute__(0, name)
