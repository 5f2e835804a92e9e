"""What a bag says of a run, whoever recorded it: poses in the shared frame, commands and goals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bas_ros.world.scenario import Pose

# Every `time` is in s on the bag's clock, which never goes back. Rows are those of `scenario.bodies`.


@dataclass(slots=True)
class PoseSample:
    row: int
    time: float  # when it was measured; rises strictly for each body
    delay: float  # s from then until it was recorded
    pose: Pose


@dataclass(slots=True)
class CommandSample:
    row: int
    time: float
    speed: float
    turn_rate: float


@dataclass(slots=True)
class GoalSample:
    row: int
    time: float
    goal: tuple[float, ...] | None


@dataclass(slots=True)
class StatusSample:
    """Only our own bags have these."""

    time: float
    barrier_states: np.ndarray  # (N,)
    states: np.ndarray  # (N,) indices into `fleet.status.STATES`; NaN for a robot driven elsewhere


Sample = PoseSample | CommandSample | GoalSample | StatusSample
