"""A demo's progress on stderr: a live bar in a terminal, and otherwise a line every few seconds."""

from __future__ import annotations

import math
import os
import sys
from collections import Counter
from typing import TYPE_CHECKING

import click
import numpy as np
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from bas_ros.world.plain_text import printable

if TYPE_CHECKING:
    from bas_ros.fleet.status import FleetStatus
    from bas_ros.nodes.topics.ground_truth import Truth
    from bas_ros.world.scenario import Scenario

LINE_PERIOD = 2.0  # s of the run between lines, where there is no terminal


class DemoDisplay:
    """A `ProgressListener` for `run_demo`, and a context manager."""

    def __init__(self, scenario: Scenario, url: str | None) -> None:
        self._scenario = scenario
        self._url = url  # of the live page
        self._farthest = 0.0  # m that the fleet has had to go
        self._next_line = 0.0
        self._console = Console(stderr=True, soft_wrap=True, highlight=False)
        self._live = self._console.is_terminal and not self._console.is_dumb_terminal
        columns = SpinnerColumn(), TimeElapsedColumn(), BarColumn(12), TextColumn("{task.description}", markup=False)
        self._bar = Progress(*columns, console=self._console, transient=True, disable=not self._live)
        self._task = self._bar.add_task("Waiting for the nodes", total=None)

    def __enter__(self) -> DemoDisplay:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def started(self, domain: int) -> None:
        self._console.print(Text(printable(self._scenario.title), style="bold"))
        self._console.print(
            f"Starting the nodes on this computer only, with ROS_DOMAIN_ID={domain}. Ctrl-C stops them."
        )
        if self._url:
            self._console.print("Open this address in a browser, to watch the robots and to send them:")
            click.echo(self._url)
            if self._live and _has_desktop():
                click.launch(self._url)
        self._bar.start()  # not before, since it draws from a thread, and the nodes were to be forked

    def heard(self, node: str, line: str) -> None:
        self._console.print(Text(printable(f"{node}: {line}"), style="yellow"))

    def progressed(self, seconds: float, truth: Truth, status: FleetStatus) -> None:
        left = float(np.nansum(np.linalg.norm(truth.poses[: len(status.goal), :2] - status.goal[:, :2], axis=1)))
        self._farthest = max(self._farthest, left)
        parts = [f"{count} {state}" for state, count in Counter(status.state).most_common()]
        parts.append(f"{left:.1f} m to go")
        if math.isfinite(least := truth.least_clearance.min()):
            parts.append(f"least clearance {least:.3f} m")
        text = ", ".join(parts)
        self._bar.update(self._task, description=text, total=self._farthest or 1, completed=self._farthest - left)
        if not self._live and not self._url and seconds > self._next_line:
            self._next_line += LINE_PERIOD
            self._console.print(Text(f"{seconds:4.0f} s  {text}"))


def _has_desktop() -> bool:
    """Without one, a browser would open in this terminal."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
