"""Arrival, contact, stretch and smoothness beside the peers."""

from __future__ import annotations

from matplotlib.figure import Figure

from bas_ros.report.style import PALETTE
from benchmarks import scenes
from benchmarks.matches import HEADINGS, Entrant, Match, figures, play, where_all_arrived
from benchmarks.section import Section, Settings, table
from benchmarks.trial import CONTROLLERS, OURS

RIVALS = [Entrant(name, name) for name in CONTROLLERS]
ENTRANTS = [*RIVALS, Entrant(f"{OURS}, with faults", conditions=scenes.faults)]
GROUPS = {"open": scenes.OPEN, "tight": scenes.TIGHT}


def measure(settings: Settings) -> Section:
    matches = play(ENTRANTS, [*scenes.OPEN, *scenes.TIGHT], settings)
    rows = [
        [group, entrant.label, *figures([m for m in matches if m.entrant == entrant and m.scene in names])]
        for group, names in GROUPS.items()
        for entrant in ENTRANTS
    ]
    slowest = max((m for m in matches if m.entrant.controller == OURS), key=lambda m: max(m.result.ticks))
    longest = 1e3 * max(slowest.result.ticks)
    paragraphs = [
        f"Each scene is run with {settings.seeds_in_words}.",
        table(["Scenes", "Controller", *HEADINGS], rows),
        where_all_arrived(RIVALS, matches),
        f"Our longest tick in these runs, planning included, took {longest:.1f} ms, on `{slowest.scene}`.",
    ]
    return Section("\n\n".join(paragraphs), _plot(matches))


def _plot(matches: list[Match]) -> Figure:
    names = list(dict.fromkeys(match.scene for match in matches))
    figure = Figure(figsize=(8.5, 1.3 + 0.38 * len(names)), layout="constrained")
    times, failures = figure.subplots(1, 2, sharey=True, width_ratios=(4, 1))
    for lane, (rival, colour) in enumerate(zip(RIVALS, PALETTE, strict=False)):
        for row, name in enumerate(names):
            runs = [m for m in matches if m.entrant == rival and m.scene == name]
            y = row + 0.26 * (lane - 1)
            label = None if row else rival.label
            times.plot([m.stretch for m in runs], [y] * len(runs), "o", color=colour, markersize=4.5, label=label)
            failed = sorted(m.result.outcome for m in runs if m.result.outcome != "arrived")
            for column, outcome in enumerate(failed):
                failures.plot(column + 1, y, "x" if outcome == "contact" else "s", color=colour, markersize=5)
    failures.plot([], [], "x", color="grey", label="contact")
    failures.plot([], [], "s", color="grey", markersize=5, label="stuck")
    for axes in (times, failures):
        for row in range(0, len(names), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    seeds = len({match.seed for match in matches})
    times.set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.5, -0.5))
    times.set(xlim=(1, None), xlabel="Stretch of each run that arrived")
    failures.set(xlim=(0.5, seeds + 0.5), xticks=range(1, seeds + 1), xlabel="Runs that failed")
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return figure
