"""A controller on each robot, on a simulated network that loses and delays messages, beside one controller."""

from __future__ import annotations

from itertools import product

import numpy as np

from bas_ros import FleetController
from bas_ros.sim.hosts import Hosts
from benchmarks import matches, scenes, trial
from benchmarks.routes import Routes
from benchmarks.section import Section, Settings, each, table

#: Every controller hears every other in this one process, so the larger scenes would take minutes each.
SCENES = ("doorway-8", "ring-8", "arena-6", "corridor-4", "trap-4", "parked-3", "pillar-2", "head-on-2")
ENTRANTS = (matches.Entrant("One controller"), matches.Entrant("One on each robot", "hosts"))


def measure(settings: Settings) -> Section:
    Hosts(scenes.OPEN["head-on-2"](np.random.default_rng(0)))  # compiles once, and not in every process
    draws = list(product(matches.QUICK_SCENES if settings.quick else SCENES, settings.seeds))
    played = zip(*each(_play, draws, settings), strict=True)
    rows = [[entrant.label, *matches.figures(own)] for entrant, own in zip(ENTRANTS, played, strict=True)]
    return Section(table(["", *matches.HEADINGS], rows))


def _play(name: str, seed: int) -> list[matches.Match]:
    scenario = scenes.field((scenes.OPEN | scenes.TIGHT)[name](np.random.default_rng(seed)), seed)
    routes = Routes(scenario)
    controllers = FleetController(scenario), Hosts(scenario, seed=seed)
    results = [trial.run(controller, scenario, matches.time_allowed(routes)) for controller in controllers]
    return [matches.judge(entrant, name, seed, one, routes) for entrant, one in zip(ENTRANTS, results, strict=True)]
