"""One body's poses as samples on the bag's clock."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bas_ros.bags.samples.clock_alignment import Clocks
from bas_ros.bags.samples.interpolate import SHORTEST_GAP
from bas_ros.bags.samples.types import DroppedPose, PoseSample
from bas_ros.world.localization.frames import Reading
from bas_ros.world.localization.pose_pipeline import PosePipeline
from bas_ros.world.scenario import Pose


class PoseSampler:
    """Dates poses that are in the shared frame. It also adds up the commands, by which a frozen tracker is known.

    `command_lifetime` is None if the bag has no commands for this body.

    Attributes:
        commanded: The m that the body has been told to move so far, or NaN.
    """

    def __init__(self, row: int, clocks: Clocks, command_lifetime: float | None) -> None:
        self.commanded = math.nan if command_lifetime is None else 0.0
        self._row = row
        self._clocks = clocks
        self._lifetime = command_lifetime or 0.0
        self._commanded_at = -math.inf
        self._last: PoseSample | None = None  # that was believed

    def add_command(self, speed: float) -> None:
        if math.isfinite(speed):
            self.commanded += abs(speed) * min(self._clocks.now - self._commanded_at, self._lifetime)
        self._commanded_at = self._clocks.now

    def placed(self, stamp: float | None, pose: Pose) -> PoseSample | DroppedPose:
        time = self._clocks.measured_at(self._row, stamp)
        if time is None:
            return self.dropped()
        self._last = PoseSample(self._row, time, self._clocks.now - time, pose)
        return self._last

    def frozen(self, stamp: float | None) -> PoseSample | DroppedPose:
        """A repeat that cannot be true. If it lasts it still counts, since the body may have been stopped dead."""
        time = self._clocks.measured_at(self._row, stamp)
        if time is None or self._last is None or time - self._last.time <= SHORTEST_GAP:
            return self.dropped()
        return PoseSample(self._row, time, self._clocks.now - time, self._last.pose, frozen=True)

    def dropped(self) -> DroppedPose:
        return DroppedPose(self._row, self._clocks.now)


@dataclass
class PoseReadings:
    """One body's readings, through the pipeline of the controller node."""

    pipeline: PosePipeline
    sampler: PoseSampler
    problem: str  # why a reading was last dropped; trouble before the first pose is forgotten then, as start-up
    present: bool
    placed: bool = False
    believed: Reading | None = None  # the last that was placed

    def sample(self, reading: Reading | None) -> PoseSample | DroppedPose:
        if reading and self.believed and 0 < reading.stamp == self.believed.stamp:
            return self.sampler.dropped()
        placed = self.pipeline.update(reading, None, self.sampler.commanded)
        if reading and placed:
            self.problem = self.problem if self.placed else ""
            self.placed = True
            self.believed = reading
            return self.sampler.placed(reading.stamp or None, placed.pose)
        self.problem = self.pipeline.problem
        if reading and self.believed and reading.spatial == self.believed.spatial:
            return self.sampler.frozen(reading.stamp or None)
        return self.sampler.dropped()
