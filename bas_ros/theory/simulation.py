"""Closed-loop simulation, in which the barrier states obey their own equation."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import sympy
from scipy.integrate import LSODA

from bas_ros.theory.constraint import read_margins
from bas_ros.theory.drawing import plot_signals
from bas_ros.theory.embedding import EmbeddedSystem, require_safe
from bas_ros.theory.errors import DesignError
from bas_ros.theory.law import Law
from bas_ros.theory.symbolic import Compiled, numbers, points, positive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Outcome = Literal["converged", "crossed", "diverged", "unsettled", "failed"]

CROSSING = 1e-6  # of a margin's size at the start or equilibrium: z escapes at 0 itself, so reaching this counts
DIVERGENCE = 1e6  # times (1 + the start's distance from the equilibrium)
ESCAPE_HASTE = 1e100  # speed over that of the fastest pole: an escape in finite time, caught before it overflows
TIME_CONSTANTS = 50  # of the slowest pole, in the default duration: room for a nonlinear phase and the linear tail
RELATIVE_ERROR = 1e-8  # per step; far below CROSSING, so that z and β agree up to there
ABSOLUTE_ERROR = 1e-11  # likewise
STEP_LIMIT = 50_000  # a few seconds of work; the paper's examples take about 2,000 steps
SAMPLES_PER_STEP = 4  # kept and checked, so that a constraint with no barrier state is not stepped over
BISECTIONS = 50  # to find where in a step the run ends, to about the precision of a double


@dataclass(frozen=True, repr=False)
class Trajectory:
    """One closed-loop run, sampled at T uneven times. It ends as soon as its outcome is known."""

    system: EmbeddedSystem
    constraints: tuple[sympy.Expr, ...]  # the system's, then those that were only watched
    outcome: Outcome  # unsettled: still safe when time ran out; failed: the integrator could not go on
    time: np.ndarray  # (T,) s
    state: np.ndarray  # (T, n) x
    barrier_states: np.ndarray  # (T, q) z, as integrated
    control: np.ndarray  # (T, m) u
    margins: np.ndarray  # (T, constraints) h

    def __repr__(self) -> str:
        return f"<Trajectory from {self.state[0].tolist()}: {self.outcome} at t = {self.time[-1]:.4g}>"

    def plot(self) -> Figure:
        """States, inputs, barrier states and margins against time."""
        panels = [
            ("state", self.state, [symbol.name for symbol in self.system.plant.state]),
            ("input", self.control, [f"u{i + 1}" for i in range(self.system.inputs)]),
            ("barrier state", self.barrier_states, [symbol.name for symbol in self.system.barrier_states]),
            ("margin", self.margins, [f"h{i + 1}" for i in range(len(self.constraints))]),
        ]
        return plot_signals(f"{self.outcome} at t = {self.time[-1]:.4g} s", self.time, panels)


def simulate(
    law: Law, start: Any, duration: float | None = None, *, tolerance: float = 1e-3, z0: Any = None, watch: Any = ()
) -> Trajectory:
    """Run the closed loop until it converges, crosses a boundary, diverges or runs out of time.

    Args:
        law: From `nlqr` or `place`.
        start: (n,) a safe state.
        duration: s. By default 50 time constants of the slowest pole.
        tolerance: The run has converged once every entry of x̄ is smaller than this. 0 runs the whole duration.
        z0: (q,) the barrier states at the start, to study a disturbance. By default their true values.
        watch: Further constraints, unknown to the law, whose crossing also ends the run.
    """
    return ClosedLoop(law, duration, tolerance, watch).run(start, z0)


class ClosedLoop:
    """A law on its system, with the rules that end a run. A point of a run is (x̄, t)."""

    def __init__(self, law: Law, duration: float | None, tolerance: float, watch: Any) -> None:
        if not isinstance(law, Law):
            raise DesignError(f"expected a law from nlqr or place, not {law!r}")
        self._law = law
        self._plant = law.system.plant
        self.constraints = (*law.system.constraints, *read_margins(watch, self._plant, "watch"))
        self.margins = Compiled(self._plant.state, self.constraints)
        poles = law.poles
        self._rate = np.abs(poles).max()
        self._duration = TIME_CONSTANTS / -poles.real.max() if duration is None else positive(duration, "duration")
        self._tolerance = 0.0 if tolerance == 0 else positive(tolerance, "tolerance")

    def run(self, start: Any, z0: Any = None) -> Trajectory:
        system = self._law.system
        size = len(self._plant.state)
        start = points(start, size, "the start")
        if start.ndim != 1:
            raise DesignError(f"the start must be one state, of shape ({size},), not {start.shape}")
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")  # reported as the outcome "failed"
            require_safe(start, self.margins(start), "the start")
            first = np.append(system.lift(start), 0.0)
            if z0 is not None:
                if np.size(z0) != len(system.barrier_states):
                    raise DesignError(f"z0 must have one number per barrier state ({len(system.barrier_states)})")
                first[size:-1] = numbers(z0, "z0").ravel()
            outcome, path = self._integrate(first, self._judge(start))
            xbar = path[:, :-1]
            x = path[:, :size] + self._plant.equilibrium
            control = self._law.feedback(xbar, system.fields(xbar)[..., 1:])
            time = np.minimum(path[:, -1], self._duration)
            margins = self.margins(x)
            # From a start all but on a boundary, z may escape a rounding error before the margin is seen to vanish.
            sliver = np.fmin(margins[0], CROSSING * self.margins(self._plant.equilibrium))
            if outcome in ("diverged", "failed") and (margins[-1] < sliver).any():
                outcome = "crossed"
        return Trajectory(system, self.constraints, outcome, time, x, xbar[:, size:], control, margins)

    def _velocity(self, _: float, point: np.ndarray) -> np.ndarray:
        """The closed loop on a clock that slows as the state speeds up.

        A crossing or an escape takes finite time at unbounded speed, which no integrator can follow in t itself.
        """
        xbar = point[:-1]
        fields = self._law.system.fields(xbar)
        velocity = fields[:, 0] + fields[:, 1:] @ self._law.feedback(xbar, fields[:, 1:])
        haste = np.sqrt(1 + (velocity @ velocity) / (self._rate**2 * (1 + xbar @ xbar)))
        return np.append(velocity, 1.0) / haste

    def _judge(self, start: np.ndarray) -> Callable[[np.ndarray], list[Outcome | None]]:
        """A function that says of each of some points (K, n + q + 1) whether the run ends there, and how."""
        equilibrium = self._plant.equilibrium
        floor = CROSSING * np.fmin(self.margins(start), np.abs(self.margins(equilibrium)))
        ceiling = DIVERGENCE * (1 + np.abs(start - equilibrium).max())

        def judge(path: np.ndarray) -> list[Outcome | None]:
            offsets = path[:, : len(start)]
            endings: dict[Outcome, np.ndarray] = {
                "failed": ~np.isfinite(path).all(axis=1),
                "crossed": ~(self.margins(offsets + equilibrium) > floor).all(axis=1),
                "diverged": np.abs(offsets).max(axis=1) > ceiling,
                "converged": np.abs(path[:, :-1]).max(axis=1) < self._tolerance,
                "unsettled": path[:, -1] >= self._duration,
            }
            return [next((name for name, ends in endings.items() if ends[k]), None) for k in range(len(path))]

        return judge

    def _integrate(
        self, first: np.ndarray, judge: Callable[[np.ndarray], list[Outcome | None]]
    ) -> tuple[Outcome, np.ndarray]:
        path = [first]
        if outcome := judge(first[None])[0]:
            return outcome, np.array(path)
        # The cap keeps steps finite for a state at rest, whose error estimate is zero.
        solver = LSODA(
            self._velocity, 0.0, first, np.inf, rtol=RELATIVE_ERROR, atol=ABSOLUTE_ERROR, max_step=self._duration
        )
        shares = np.linspace(0, 1, SAMPLES_PER_STEP + 1)
        for _ in range(STEP_LIMIT):
            solver.step()
            if solver.status == "failed":
                break
            # Time has stopped: z is escaping while x is still safe and bounded. The first test spares the second.
            if solver.y[-1] - path[-1][-1] < ABSOLUTE_ERROR and self._velocity(0.0, solver.y)[-1] < 1 / ESCAPE_HASTE:
                return "diverged", np.array(path)
            curve = solver.dense_output()
            clocks = solver.t_old + (solver.t - solver.t_old) * shares
            samples = curve(clocks[1:]).T
            for before, after, sample, outcome in zip(clocks[:-1], clocks[1:], samples, judge(samples), strict=True):
                if outcome == "failed":
                    return outcome, np.array(path)
                if outcome:
                    for _ in range(BISECTIONS):
                        middle = (before + after) / 2
                        ending = judge(curve(middle)[None])[0]
                        before, after, outcome = (before, middle, ending) if ending else (middle, after, outcome)
                    return outcome, np.array([*path, curve(after)])
                path.append(sample)
        return "failed", np.array(path)
