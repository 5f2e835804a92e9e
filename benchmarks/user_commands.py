"""Users' own controllers, blind to everything in their way, made safe by `set_velocity` or by the QP."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

import bas_ros
from bas_ros.sim.plant import Plant
from bas_ros.world.scenario import Control, Scenario, Weights
from benchmarks import scenes, trial
from benchmarks.floors import Random
from benchmarks.matches import Entrant, median
from benchmarks.peers import QpFilter
from benchmarks.section import Section, Settings, each, table

Driver = Callable[[float, np.ndarray], np.ndarray]  # from the time and (N, 3) poses to the wanted (N, 2) v, ω

SECONDS = 40.0  # of each run
QUICK_SECONDS = 15.0
HOME = 0.15  # m from its goal within which a robot has got there
UNCHANGED = 0.01  # m/s and rad/s by which a command may differ from what was asked, as the QP's solver is not exact
STICK_TIME = 2.0  # s for which a joystick is held
ENTRANTS = [
    Entrant(trial.OURS),
    Entrant("no guard", control=Control(guard=False)),
    Entrant("no guard, barrier weight 0", control=Control(guard=False, weights=Weights(barrier=0.0))),
    Entrant(trial.QP, trial.QP),
]


def _limits(scene: Scenario) -> np.ndarray:
    return np.array([(robot.max_speed, robot.max_turn_rate) for robot in scene.robots])


def _toward(limits: np.ndarray, poses: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The textbook law that takes a unicycle to a point, and stops 4 cm from it."""
    way = (points - poses[:, :2]) @ (1, 1j) * np.exp(-1j * poses[:, 2])
    speed = np.minimum(limits[:, 0], 1.5 * np.abs(way)) * np.maximum(np.cos(np.angle(way)), 0)
    turn_rate = np.clip(2 * np.angle(way), -limits[:, 1], limits[:, 1])
    return np.nan_to_num(np.column_stack([speed, turn_rate])) * (np.abs(way) > 0.04)[:, None]


def straight(scene: Scenario, _: Random) -> Driver:
    """Each robot heads for its goal."""
    limits = _limits(scene)
    goals = np.array([robot.goal[:2] for robot in scene.robots])
    return lambda now, poses: _toward(limits, poses, goals)


def gather(scene: Scenario, _: Random) -> Driver:
    """All make for their common centre."""
    limits = _limits(scene)
    return lambda now, poses: _toward(limits, poses, poses[:, :2].mean(axis=0))


def chase(scene: Scenario, _: Random) -> Driver:
    """Each robot rams the next."""
    limits = _limits(scene)
    return lambda now, poses: _toward(limits, poses, np.roll(poses[:, :2], 1, axis=0))


def joystick(scene: Scenario, random: Random) -> Driver:
    """Random positions of the stick, mostly hard forward."""
    shape = (int(SECONDS / STICK_TIME) + 1, len(scene.robots))
    sticks = [random.choice([1, 1, 1, 0.4, -1], shape), random.choice([0, 0, 0.3, -0.3, 1, -1], shape)]
    commands = np.stack(sticks, axis=-1) * _limits(scene)
    return lambda now, poses: commands[int(now / STICK_TIME)]


FLOORS = scenes.OPEN | scenes.TIGHT | {"yard-4": scenes.yard}
TRIALS = [  # the slow ones first
    (gather, "crowd-32"),
    *((straight, name) for name in ("crowd-32", "mixed-12", "ring-8", "head-on-2", "pillar-2")),
    *((chase, name) for name in ("mixed-12", "doorway-8")),
    *((joystick, name) for name in ("clutter-16", "arena-6", "yard-4")),
]


@dataclass(frozen=True)
class Outcome:
    result: trial.Result
    home: float  # share of the robots that end on their goals; NaN unless they were sent there
    unchanged: float  # share of the commands to move that passed as they were
    unasked: float  # m/s: the highest speed sent to a robot that was told to stand


def measure(settings: Settings) -> Section:
    trials = [(straight, "head-on-2"), (joystick, "yard-4")] if settings.quick else TRIALS
    seconds = QUICK_SECONDS if settings.quick else SECONDS
    calls = [(*pair, seed, seconds) for pair, seed in product(trials, settings.seeds)]
    by_entrant = zip(*each(_try_each, calls, settings), strict=True)
    rows = [
        [
            entrant.label,
            f"{sum(run.result.gap <= 0 for run in runs)}/{len(runs)}",
            f"{min(run.result.gap for run in runs):.3f}",
            f"{np.nanmean([run.home for run in runs]):.2f}",
            f"{np.mean([run.unchanged for run in runs]):.0%}",
            f"{max(run.unasked for run in runs):.2f}",
            median([run.result.wobble for run in runs]),
        ]
        for entrant, runs in zip(ENTRANTS, by_entrant, strict=True)
    ]
    headings = ["Filter", "Contact", "Least gap (m)", "Home", "Unchanged", "Moved unasked (m/s)", "Wobble (rad/s²)"]
    return Section(f"Each of {len(trials)} trials is run with {settings.seeds_in_words}.\n\n{table(headings, rows)}")


def _try_each(make_driver: Callable[[Scenario, Random], Driver], name: str, seed: int, seconds: float) -> list[Outcome]:
    random = np.random.default_rng(seed)
    scene = scenes.field(FLOORS[name](random), seed)
    driver = make_driver(scene, random)
    outcomes = [_drive(entrant, scene, driver, seconds) for entrant in ENTRANTS]
    return outcomes if make_driver is straight else [replace(outcome, home=np.nan) for outcome in outcomes]


def _drive(entrant: Entrant, scene: Scenario, driver: Driver, seconds: float) -> Outcome:
    idle = replace(scene, robots=tuple(replace(robot, goal=None) for robot in scene.robots), control=entrant.control)
    fleet = QpFilter(scene) if entrant.controller == trial.QP else bas_ros.FleetController(idle)
    run = trial.Run(Plant(scene), scene)
    unchanged = []
    unasked = 0.0
    while run.plant.now < seconds and run.result.gap > 0:
        poses, stamps = run.plant.observe()
        asked = driver(run.plant.now, poses)
        for robot, (speed, turn_rate) in zip(scene.robots, asked.tolist(), strict=True):
            fleet.set_velocity(robot.name, speed, turn_rate)
        sent = fleet.step(run.plant.now, poses, stamps)
        moving = asked.any(axis=1)
        unchanged.append(np.abs(sent - asked).max(axis=1)[moving] < UNCHANGED)
        unasked = max(unasked, np.abs(sent[~moving, 0]).max(initial=0.0))
        run.advance(sent)
    misses = np.linalg.norm(run.plant.poses[:, :2] - [robot.goal[:2] for robot in scene.robots], axis=1)
    return Outcome(run.result, np.mean(misses < HOME), np.concatenate(unchanged).mean(), unasked)
