"""How one body's readings become poses in the shared frame, for live topics and for bags alike."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from bas_ros.world.localization.frames import InvalidPose, Reading
from bas_ros.world.localization.map_to_odom import OriginState
from bas_ros.world.localization.pose_filter import RepeatFilter, StampFilter, largest_lead, too_old
from bas_ros.world.localization.pose_transformer import PoseTransformer
from bas_ros.world.localization.tf_tree import TransformTree
from bas_ros.world.scenario import Body, Pose, Scenario


class StampedPose(NamedTuple):
    stamp: float  # s
    pose: Pose  # of the middle of the axle, in the shared frame


class PosePipeline:
    """Checks a reading's stamp, transforms it to the shared frame, and checks that its source has not frozen.

    No call raises for a bad reading: it gives None, and `problem` says why.

    Args:
        tree_of: Gives the tree of a TF topic. It is called only when TF is needed.
        simulated: Whether the time is a simulator's, whose reset puts the body back at its start.
    """

    def __init__(
        self,
        body: Body,
        scenario: Scenario,
        tree_of: Callable[[str], TransformTree],
        simulated: bool = False,
    ) -> None:
        self._transformer = PoseTransformer(body, scenario, tree_of, simulated)
        self._timeout = scenario.uncertainty.pose_timeout
        self._largest_lead = largest_lead(scenario.uncertainty, simulated)
        self.topic = self._transformer.topic
        self._reset_filters()

    @property
    def problem(self) -> str:
        """Why the last reading was not used, or came too late to be of use; empty if all is well."""
        return self._problem and (self._correction_problem or self._problem)

    @property
    def origin_state(self) -> OriginState:
        """What has become of the body's `pose_origin`."""
        return self._transformer.map_to_odom.state

    def recall_origin(self, state: OriginState) -> None:
        """Before the first reading, take up the `origin_state` of an earlier run."""
        self._transformer.map_to_odom.recall(state)

    def clock_stepped(self) -> None:
        """Drop what is dated by the old clock. Where the body's own frame lies, or that this is unknown, stays."""
        self._transformer.clock_stepped()
        self._reset_filters()

    def _reset_filters(self) -> None:
        self._stamps = StampFilter(self._largest_lead)
        self._repeats = RepeatFilter()
        self._problem = ""
        self._correction_problem = ""

    def read_tf(self) -> Reading | None:
        """The latest reading of a body whose `pose_type` is tf."""
        try:
            return self._transformer.read_tf()
        except InvalidPose as reason:
            self._problem = str(reason)
            return None

    def correct(self, reading: Reading) -> None:
        """Take a reading from the body's `correction_topic`."""
        try:
            self._transformer.correct(reading)
            self._correction_problem = ""
        except InvalidPose as reason:
            self._correction_problem = str(reason)

    def update(self, reading: Reading | None, now: float | None, commanded: float = math.nan) -> StampedPose | None:
        """A new pose, if there is one. With no `reading`, one that came early may still fall due.

        Args:
            now: The time in s; None for a caller that aligns the clocks itself, so that stamps go unchecked.
            commanded: The m that the body has been told to move so far; NaN if that is not known.
        """
        try:
            if now is not None:
                reading = self._stamps.admit(reading, now)
            if reading is None:
                return None
            pose = self._transformer.to_shared_frame(reading)
            self._repeats.check(reading, commanded)
        except InvalidPose as reason:
            self._problem = str(reason)
            return None
        age = 0.0 if now is None else now - reading.stamp
        self._problem = too_old(age) if age > self._timeout else ""
        return StampedPose(reading.stamp, pose)
