"""One self-contained HTML page about a run."""

from __future__ import annotations

import base64
import hashlib
import json
import os
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from bas_ros import __version__
from bas_ros.report import output, view
from bas_ros.report.page_data import page_data
from bas_ros.sim.metrics import RobotSummary, Summary, summarise
from bas_ros.sim.trace import Trace

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("data.js", "floor.js", "plot.js", "main.js")


def write_page(trace: Trace, path: str | os.PathLike[str]) -> None:
    """The verdict and the table are plain HTML; the animation and the plots need scripts. Nothing is fetched."""
    file = output.check_writable(path, output.PAGE)
    summary = summarise(trace)
    script = "\n".join(_asset(name) for name in _SCRIPTS)
    robots = zip(summary.robots, view.colours(trace), strict=False)
    page = Template(_asset("page.html")).substitute(
        title=escape(summary.title or "Fleet run"),
        tone="" if summary.verdict in ("unknown", "incomplete") else "good" if summary.ok else "bad",
        headline=escape(summary.headline),
        figures=_figures(trace, summary),
        notes="".join(f"<li>{escape(note)}</li>" for note in summary.notes),
        rows="\n".join(_row(row, robot, colour) for row, (robot, colour) in enumerate(robots)),
        version=escape(__version__),
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(page_data(trace), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )
    output.save(file, page.encode(errors="replace"))


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _figures(trace: Trace, summary: Summary) -> str:
    due = int(np.isfinite(view.goals_over_time(trace)[-1, :, 0]).sum())
    arrived = sum(robot.arrival_time is not None for robot in summary.robots)
    figures = {"Arrived": f"{arrived} of {due}"} if due else {"Robots": str(len(summary.robots))}
    figures["In contact"] = str(sum(robot.outcome == "contact" for robot in summary.robots))
    measured = [row for row, robot in enumerate(summary.robots) if robot.least_clearance is not None]
    if measured:
        nearest = min(measured, key=lambda row: summary.robots[row].least_clearance or 0.0)
        figures["Least clearance"] = _closest_call(nearest, summary.robots[nearest], " m")
    figures["Duration"] = f"{summary.duration:.1f} s"
    return "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in figures.items())


def _row(row: int, robot: RobotSummary, colour: str) -> str:
    tone = {"arrived": "good", "no goal": ""}.get(robot.outcome, "bad")
    return (
        f'<tr><th scope="row"><button data-robot="{row}"><i style="background:{colour}"></i>{escape(robot.name)}'
        f'</button></th><td class="{tone}">{robot.outcome}</td><td>{_number(robot.arrival_time, 1)}</td>'
        f"<td>{_closest_call(row, robot)}</td><td>{_number(robot.path_length, 2)}</td>"
        f"<td>{_number(robot.distance_to_goal, 3)}</td></tr>"
    )


def _closest_call(row: int, robot: RobotSummary, unit: str = "") -> str:
    if robot.least_clearance is None:
        return _number(None, 0)
    return (
        f'<button class="link" data-robot="{row}" data-time="{robot.least_clearance_time:.4f}"'
        f' title="Show this moment">{robot.least_clearance:.3f}{unit}</button>'
    )


def _number(value: float | None, digits: int) -> str:
    return "–" if value is None else f"{value:.{digits}f}"
