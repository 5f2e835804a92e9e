"""Several entrants on the same scenes and seeds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from rich.console import Console
from rich.progress import track

from bas_ros.world.scenario import Control, Scenario
from benchmarks import scenes, trial
from benchmarks.routes import Routes
from benchmarks.section import Settings, processes

BASE_TIME, PATIENCE = 30.0, 6.0  # a run gets this many seconds, and this many times the lone time
QUICK_SCENES = ("pillar-2", "parked-3")
HEADINGS = ("Arrived", "Contact", "Least gap (m)", "Stretch", "Wobble (rad/s²)")


@dataclass(frozen=True)
class Entrant:
    label: str
    controller: str = trial.OURS
    conditions: Callable[[Scenario, int], Scenario] = scenes.field
    control: Control = Control()


@dataclass(frozen=True)
class Match:
    entrant: Entrant
    scene: str
    seed: int
    stretch: float  # time taken ÷ lone time; NaN unless all arrived
    result: trial.Result


def play(entrants: Sequence[Entrant], names: Sequence[str], settings: Settings) -> list[Match]:
    names = [name for name in names if not settings.quick or name in QUICK_SCENES]
    with processes(settings.jobs) as pool:
        jobs = [pool.submit(_play_one, entrants, *draw) for draw in product(names[::-1], settings.seeds)]
        waiting = track(jobs, "Scenes", console=Console(stderr=True), transient=True)
        return [match for job in waiting for match in job.result()][::-1]


def figures(matches: Sequence[Match]) -> list[str]:
    """The cells under `HEADINGS`."""
    outcomes = [match.result.outcome for match in matches]
    return [
        f"{outcomes.count('arrived')}/{len(matches)}",
        str(outcomes.count("contact")),
        f"{min(match.result.gap for match in matches):.3f}",
        median([match.stretch for match in matches]),
        median([match.result.wobble for match in matches]),
    ]


def median(values: Sequence[float]) -> str:
    return f"{np.nanmedian(values):.2f}" if np.isfinite(values).any() else "–"


def _play_one(entrants: Sequence[Entrant], name: str, seed: int) -> list[Match]:
    scene = (scenes.OPEN | scenes.TIGHT)[name](np.random.default_rng(seed))
    routes, matches = Routes(scene), []
    for entrant in entrants:
        scenario = replace(entrant.conditions(scene, seed), control=entrant.control)
        controller = trial.build(entrant.controller, scenario, routes)
        result = trial.run(controller, scenario, BASE_TIME + PATIENCE * routes.lone_time)
        stretch = result.seconds / routes.lone_time if result.outcome == "arrived" else np.nan
        matches.append(Match(entrant, name, seed, stretch, result))
    return matches
