"""A working shift: each robot gets a new goal whenever it arrives."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import bas_ros
from bas_ros.sim.plant import Plant
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Scenario
from benchmarks import floors, scenes, trial
from benchmarks.routes import lone_distances
from benchmarks.section import Section, Settings, each, table

SECONDS = 200.0
QUICK_SECONDS = 10.0
MOST_SEEDS = 2  # a shift is a hundred trips or more, so seeds differ little


def aisles(blocks: int = 3, rows: int = 6) -> OccupancyMap:
    """Racks of eight tiles by two, with one-lane aisles between them and an open bay at each end."""
    free = np.ones((3 * rows + 1, 9 * blocks + 7), bool)
    for row in range(rows):
        for block in range(blocks):
            free[3 * row + 1 : 3 * row + 3, 9 * block + 4 : 9 * block + 12] = False
    return OccupancyMap(free, floors.TILE, (0.0, 0.0, 0.0))


FLOORS: dict[str, Callable[[np.random.Generator], Scenario]] = {
    "rooms-48": lambda random: scenes.on_map(random, 48, floors.rooms(random, 7)),
    "aisles-32": lambda random: scenes.on_map(random, 32, aisles()),
    "depot-24": lambda random: scenes.on_map(random, 24, floors.depot(random)),
    "crowd-32": lambda random: scenes.crowd(random, 32),
}


@dataclass(frozen=True)
class Shift:
    trips: int
    useful: float  # the share of the robots' time that their finished trips would have taken them alone
    standing: float  # the share of their time for which they stood still
    delay: float  # s: the most by which a trip, finished or not, took longer than alone
    gap: float  # m: the least clearance
    longest_tick: float  # s of processor time


def measure(settings: Settings) -> Section:
    names = list(FLOORS)[-1:] if settings.quick else list(FLOORS)
    seeds = settings.seeds[:MOST_SEEDS]
    seconds = QUICK_SECONDS if settings.quick else SECONDS
    shifts = each(work, [(name, seed, seconds) for name in names for seed in seeds], settings)
    headings = "Floor", "Trips", "Useful time", "Standing", "Worst delay (s)", "Least gap (m)", "Longest tick (ms)"
    rows = [[name, *_figures(shifts[k * len(seeds) : (k + 1) * len(seeds)])] for k, name in enumerate(names)]
    return Section(f"{table(headings, rows)}\n\nShifts of {seconds:.0f} s; {len(seeds)} on each floor.")


def work(name: str, seed: int, seconds: float) -> Shift:
    """One shift. The stations are the scene's goals and starts. Each trip leads to one that no robot is bound for."""
    random = np.random.default_rng(seed)
    scenario = scenes.field(FLOORS[name](random), seed)
    robots = scenario.robots
    stations = np.array([robot.goal for robot in robots] + [robot.start[:2] for robot in robots])
    alone = lone_distances(scenario, stations) / scenes.STANDARD.max_speed
    too_near = np.linalg.norm(stations[:, None] - stations, axis=2) < 2 * scenes.STANDARD.radius + scenes.ROBOT_GAP
    bound_for = np.arange(len(robots))
    lone = alone[bound_for, bound_for + len(robots)]
    set_out = np.zeros(len(robots))
    fleet = bas_ros.FleetController(scenario)
    run = trial.Run(Plant(scenario), scenario)
    plant = run.plant
    finished = []
    standing = []
    ticks = []
    delay = 0.0
    while plant.now < seconds and run.result.gap > 0:
        observed = plant.observe()
        began = time.process_time()
        commands = fleet.step(plant.now, *observed)
        ticks.append(time.process_time() - began)
        run.advance(commands)
        delay = max(delay, (plant.now - set_out - lone).max())
        at_rest = np.abs(plant.twists[:, 0]) < trial.AT_REST
        standing.append(at_rest.mean())
        there = np.linalg.norm(plant.poses[:, :2] - stations[bound_for], axis=1) < scenario.control.goal_tolerance
        for row in np.flatnonzero(there & at_rest):
            station = random.choice(np.flatnonzero(~too_near[bound_for].any(axis=0)))
            fleet.set_goal(robots[row].name, stations[station])
            finished.append(lone[row])
            lone[row] = alone[bound_for[row], station]
            bound_for[row] = station
            set_out[row] = plant.now
    useful = sum(finished) / len(robots) / seconds
    return Shift(len(finished), float(useful), float(np.mean(standing)), float(delay), run.result.gap, max(ticks))


def _figures(shifts: list[Shift]) -> list[str]:
    return [
        str(sum(shift.trips for shift in shifts)),
        f"{np.mean([shift.useful for shift in shifts]):.2f}",
        f"{np.mean([shift.standing for shift in shifts]):.2f}",
        f"{max(shift.delay for shift in shifts):.0f}",
        f"{min(shift.gap for shift in shifts):.3f}",
        f"{1e3 * max(shift.longest_tick for shift in shifts):.0f}",
    ]
