"""A run packed for the page: thinned to a budget, rounded, and compressed."""

from __future__ import annotations

import base64
import zlib
from typing import Any

import numpy as np

from bas_ros.fleet.status import STATES
from bas_ros.report import view
from bas_ros.sim.trace import Trace

BUDGET = 400_000  # samples × bodies: a page of a few MB that opens in a second
MOST_SAMPLES = 20_000  # 17 minutes at 20 Hz, even for two robots
FEWEST_SAMPLES = 100
STEP = 0.001  # of every packed value, in its SI unit
UNKNOWN = -(2**31)  # stands for NaN and infinity; assets/data.js has the same


def page_data(trace: Trace) -> dict[str, Any]:
    """What `assets/data.js` unpacks. Positions are from the view's corner, so that any origin keeps its precision."""
    scenario, kept = trace.scenario, _kept_samples(trace)
    x0, y0, x1, y1 = view.view_box(trace)
    poses = trace.poses[kept] - (x0, y0, 0)
    goals = view.goals_over_time(trace) - (x0, y0)
    goals = goals[kept] if len(goals) > 1 else goals
    channels = {
        "x": poses[..., 0],
        "y": poses[..., 1],
        "yaw": poses[..., 2],
        "goalX": goals[..., 0],
        "goalY": goals[..., 1],
        "clearance": _per_block(np.fmin, trace.clearance, kept),
    }
    if trace.barrier_states is not None:
        channels["barrier"] = _peaks(trace.barrier_states, kept)
    if trace.commands is not None:
        channels["speed"], channels["turn"] = np.moveaxis(_peaks(trace.commands, kept), -1, 0)
    if trace.states is not None:
        channels["state"] = trace.states[kept]
    return {
        "size": [x1 - x0, y1 - y0],
        "enclosed": scenario.walls.enclosed,
        "rings": [(ring - (x0, y0)).round(3).ravel().tolist() for ring in scenario.walls.rings],
        "robots": len(scenario.robots),
        "names": [body.name for body in scenario.bodies],
        "radii": [body.radius for body in scenario.bodies],
        "colours": view.colours(trace),
        "states": STATES,
        "times": trace.times[kept].round(4).tolist(),
        "thinned": len(kept) < len(trace.times),
        "step": STEP,
        "channels": {name: {"length": len(values), "bytes": _pack(values)} for name, values in channels.items()},
    }


def _kept_samples(trace: Trace) -> np.ndarray:
    """Evenly spread, with the ends, the closest call and the first contact among them."""
    count = len(trace.times)
    most = int(np.clip(BUDGET // trace.poses.shape[1], FEWEST_SAMPLES, MOST_SAMPLES))
    if count <= most:
        return np.arange(count)
    least = np.where(np.isnan(trace.clearance), np.inf, trace.clearance).min(axis=1)
    return np.union1d(np.linspace(0, count - 1, most).round().astype(int), [least.argmin(), (least <= 0).argmax()])


def _per_block(pick: np.ufunc, values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """For each kept sample, `pick` over it and the dropped ones before it."""
    return pick.reduceat(values, np.concatenate([[0], kept[:-1] + 1]), axis=0) if len(kept) else values


def _peaks(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    low, high = _per_block(np.fmin, values, kept), _per_block(np.fmax, values, kept)
    return np.where(-low > high, low, high)


def _pack(values: np.ndarray) -> str:
    """(T, K) as K runs of T differences of 32-bit counts. They wrap round, here and in the page alike."""
    values = np.asarray(values, float).T
    counts = np.where(np.isfinite(values), np.clip(np.rint(values / STEP), UNKNOWN + 1, -UNKNOWN - 1), UNKNOWN)
    differences = np.diff(counts.astype(np.int64).ravel(), prepend=0).astype("<i4")
    return base64.b64encode(zlib.compress(differences.tobytes())).decode()
