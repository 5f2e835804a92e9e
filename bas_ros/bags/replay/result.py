"""What a replay found."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Difference:
    time: float  # s from the first tick
    robot: str
    recorded: tuple[float, float]  # v, ω
    replayed: tuple[float, float]

    @classmethod
    def of(cls, time: float, robot: str, recorded: np.ndarray, replayed: np.ndarray) -> Difference:
        return cls(time, robot, (float(recorded[0]), float(recorded[1])), (float(replayed[0]), float(replayed[1])))

    def __str__(self) -> str:
        v, turn = self.recorded
        new_v, new_turn = self.replayed
        digits = 4 if max(abs(new_v - v), abs(new_turn - turn)) > 1e-3 else 7
        before, after = (f"({a:.{digits}f}, {b:.{digits}f})" for a, b in (self.recorded, self.replayed))
        return (
            f"at {self.time:.2f} s, {self.robot} differs by {abs(new_v - v):.3g} m/s and {abs(new_turn - turn):.3g} "
            f"rad/s: recorded {before}, replayed {after}"
        )


@dataclass
class Replay:
    """How a replay went."""

    rule: str  # what counted as the same, in words
    ticks: int = 0  # that were judged
    largest: float = 0.0  # m/s or rad/s between any recorded command and its replay
    first: Difference | None = None  # the first that broke the rule
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        """The verdict, then the notes."""
        if self.first:
            verdict = (
                f"Replay differs: {self.first}. The largest difference in {self.ticks} ticks is {self.largest:.3g}."
            )
        else:
            verdict = f"No difference in {self.ticks} ticks, {self.rule}."
        return [verdict, *self.notes]
