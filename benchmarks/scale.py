"""Tick time and memory against the size of the fleet."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from bas_ros.report.style import PALETTE
from bas_ros.world.scenario import Scenario
from benchmarks import memory, scenes, trial
from benchmarks.routes import Routes
from benchmarks.section import Section, Settings, alone, table
from benchmarks.trial import CONTROLLERS, ORCA, OURS

SIZES = (10, 100, 1000, 10_000)  # the peers stop one short of the last
SMALL = 100  # robots up to which every seed is run, since one run is over too soon to time well
SECONDS = 15.0  # simulated


@dataclass(frozen=True)
class Cost:
    tick: float  # ms, mean
    longest: float  # ms
    gap: float  # m
    added: float  # MB that the fleet added to the process at the peak
    whole: float  # MB of the whole process


def measure(settings: Settings) -> Section:
    sizes = SIZES[:2] if settings.quick else SIZES
    seconds = 1.0 if settings.quick else SECONDS
    costs = {}
    for size in sizes:
        seeds = settings.seeds if size <= SMALL else settings.seeds[:1]
        scenarios = [_crowd(size, seed) for seed in seeds]
        for name in CONTROLLERS if size < sizes[-1] else [OURS]:
            costs[name, size] = alone(_cost, name, scenarios, seconds)
    rows = [
        [f"{size:,}", name, f"{c.tick:.3f}", f"{c.longest:.1f}", f"{c.gap:.3f}", f"{c.added:.1f}", f"{c.whole:.0f}"]
        for (name, size), c in costs.items()
    ]
    headings = ["Robots", "Controller", "Tick (ms)", "Longest (ms)", "Least gap (m)", "Added (MB)", "Process (MB)"]
    ratios = [f"{costs[OURS, size].tick / costs[ORCA, size].tick:.2f} with {size:,} robots" for size in sizes[:-1]]
    large = costs[OURS, sizes[-1]]
    small = costs[OURS, sizes[-2]]
    remarks = (
        f"Our tick divided by ORCA's is {', '.join(ratios)}. From {sizes[-2]:,} to {sizes[-1]:,} robots, our tick "
        f"grows {large.tick / small.tick:.1f} times, and the added memory "
        f"{large.added / max(small.added, 0.1):.1f} times."
    )
    return Section(f"{table(headings, rows)}\n\n{remarks}", _plot(costs))


def _crowd(size: int, seed: int) -> Scenario:
    return scenes.field(scenes.crowd(np.random.default_rng(seed), size), seed)


def _cost(name: str, scenarios: list[Scenario], seconds: float) -> Cost:
    pair = _crowd(2, 0)  # loads the code, whose size is no cost of the fleet
    trial.run(trial.build(name, pair, Routes(pair)), pair, 1.0)
    before = memory.restart_peak()
    results = [trial.run(trial.build(name, each, Routes(each)), each, seconds, timing=True) for each in scenarios]
    ticks = 1e3 * np.concatenate([result.ticks for result in results])
    gap = min(result.gap for result in results)
    return Cost(ticks.mean(), ticks.max(), gap, memory.peak() - before, memory.peak())


def _plot(costs: dict[tuple[str, int], Cost]) -> Figure:
    figure = Figure(figsize=(6.5, 3.6), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="Robots", ylabel="Mean tick (ms)")
    for name, colour in zip(CONTROLLERS, PALETTE, strict=False):
        sizes = [size for other, size in costs if other == name]
        axes.plot(sizes, [costs[name, size].tick for size in sizes], "o-", color=colour, label=name)
    axes.axhline(1e3 / Scenario.rate, color="grey", linestyle="--", linewidth=1, label="one period")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return figure
