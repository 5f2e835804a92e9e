"""Two hundred robots on a large map: set-up, memory and arrival."""

from __future__ import annotations

import time

import numpy as np

from bas_ros.fleet.controller import FleetController
from bas_ros.sim.loop import time_limit
from bas_ros.world.files.map_file import load_map
from bas_ros.world.scenario import Scenario
from benchmarks import floors, memory, scenes, trial
from benchmarks.section import Section, Settings, alone, table

ROBOTS = 200
QUICK_ROBOTS = 4


def measure(settings: Settings) -> Section:
    random = np.random.default_rng(settings.seeds[0])
    draw = floors.arena if settings.quick else floors.warehouse
    floor = load_map(settings.map) if settings.map else draw(random)
    scenario = scenes.field(scenes.on_map(random, QUICK_ROBOTS if settings.quick else ROBOTS, floor), settings.seeds[0])
    setup, peak, result = alone(_run, scenario)

    height, width = floor.resolution * np.array(floor.free.shape)
    rows = [
        ["Set-up", f"{setup:.1f} s"],
        ["Peak memory of the process", f"{peak:.0f} MB"],
        ["Outcome", f"{result.outcome} after {result.seconds:.0f} s, least gap {result.gap:.3f} m"],
        ["Mean tick", f"{1e3 * np.mean(result.ticks):.2f} ms"],
        ["Longest tick", f"{1e3 * max(result.ticks):.1f} ms"],
    ]
    return Section(
        f"{len(scenario.robots)} robots drive on {f'`{settings.map.name}`' if settings.map else 'a generated map'}, "
        f"which is {width:.0f} m by {height:.0f} m at {floor.resolution:g} m a cell, "
        f"with {len(scenario.walls.capsules):,} wall edges.\n\n" + table(["Figure", "Measured"], rows)
    )


def _run(scenario: Scenario) -> tuple[float, float, trial.Result]:
    """Set-up in s, from the map's cells to a controller; peak memory in MB; and the run."""
    began = time.perf_counter()
    controller = FleetController(scenario)
    setup = time.perf_counter() - began
    result = trial.run(controller, scenario, time_limit(scenario))
    return setup, memory.peak(), result
