"""From a new Python process to the first command."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.section import Section, Settings, table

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
        rows.append([f"`{name}`", "in the cache", f"{seconds:.1f}"])
    if not settings.quick:
        with tempfile.TemporaryDirectory() as empty:
            seconds = _first_command(SCENARIOS[0], NUMBA_CACHE_DIR=empty)
        rows.append([f"`{SCENARIOS[0]}`", "not yet compiled", f"{seconds:.1f}"])
    return Section(table(["Scenario", "Kernels", "First command (s)"], rows))


def _first_command(name: str, **variables: str) -> float:
    command = [sys.executable, "-c", PROGRAM, name]
    began = time.perf_counter()
    with subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE, text=True) as process:
        commanded = process.stdout.readline()
        seconds = time.perf_counter() - began
    if not commanded:
        raise subprocess.CalledProcessError(process.returncode, f"starting {name}")
    return seconds
