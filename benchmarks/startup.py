"""From a new Python process to the first command."""

from __future__ import annotations

import statistics
import subprocess
import sys
import time

from benchmarks.section import Section, Settings, met, table

LONGEST = 3.0  # s: the target
REPEATS = 3
SCENARIOS = ("swap", "warehouse")  # one for each formulation
PROGRAM = """
import sys
from bas_ros import FleetController, load_scenario
scenario = load_scenario(sys.argv[1])
FleetController(scenario).step(0.0, [body.start for body in scenario.bodies], [0.0] * len(scenario.bodies))
print("commanded", flush=True)
"""


def measure(settings: Settings) -> Section:
    rows = []
    for name in SCENARIOS:
        seconds = statistics.median(_first_command(name) for _ in range(1 if settings.quick else REPEATS))
        rows.append([f"`{name}`", f"{seconds:.1f}", met(seconds <= LONGEST)])
    return Section(table(["Scenario", "First command (s)", f"Target, {LONGEST:g} s"], rows))


def _first_command(name: str) -> float:
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", PROGRAM, name], stdout=subprocess.PIPE, text=True) as process:
        commanded = process.stdout.readline()
        seconds = time.perf_counter() - began
    if not commanded:
        raise subprocess.CalledProcessError(process.returncode, f"starting {name}")
    return seconds
