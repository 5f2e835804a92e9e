"""Run a bag's inputs through today's controller, and compare the commands."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from bas_ros.bags.format import call_log
from bas_ros.bags.format.standard_topics import recorded_commands
from bas_ros.bags.replay.approximate import LiveCommand, replay_approximately
from bas_ros.bags.replay.exact import replay_exactly, substitute
from bas_ros.bags.replay.result import Replay
from bas_ros.bags.samples.from_call_log import recorded_scenario
from bas_ros.bags.samples.from_topics import commanded_robots, with_map
from bas_ros.bags.storage.reader import Bag, Progress
from bas_ros.errors import BagError
from bas_ros.world.scenario import Scenario

#: Plays a bag into a live controller of the named robots, and gives what that commands.
Player = Callable[[Path, Scenario, Sequence[str]], Sequence[LiveCommand]]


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
            result = replay_exactly(bag, scenario, lambda fleet: fleet)
        else:
            if ours:
                scenario = substitute(scenario, recorded_scenario(bag))
            elif scenario is None:
                raise BagError(f"{bag.path} was not recorded by bas_ros, so has no scenario. Give one with --scenario")
            scenario = with_map(bag, scenario)
            as_recorded = _with_recorded_commands(scenario) if ours else scenario
            live = player(bag.path, scenario, commanded_robots(bag, as_recorded)) if player else None
            result = replay_approximately(bag, as_recorded, live)
        if not result.ticks:
            raise BagError(" ".join([f"{bag.path} holds no commands to compare.", *bag.notes]))
        result.notes += bag.notes
        return result


def _with_recorded_commands(scenario: Scenario) -> Scenario:
    robots = tuple(replace(robot, command_topic=recorded_commands(robot.name)) for robot in scenario.robots)
    return replace(scenario, robots=robots)
