"""The poses that a recorded controller had from the messages of others, and not from its ticks."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bas_ros.bags.format.call_log import Tick
from bas_ros.errors import InputError
from bas_ros.fleet.peers.message import Codec
from bas_ros.world.scenario import Scenario

_SAME_STAMP = 1e-4  # s: a report holds a pose's age in single precision


class ReportedPoses:
    """`scenario` is the recorded one, and `software` the version of bas_ros that recorded it."""

    def __init__(self, scenario: Scenario, software: str) -> None:
        self._codec = Codec(scenario, software=software)
        self._poses = np.full((len(scenario.bodies), 3), np.nan)
        self._stamps = np.full(len(scenario.bodies), -np.inf)

    def hear(self, data: bytes) -> None:
        with suppress(InputError):  # as when another release laid its messages out otherwise
            message = self._codec.decode(data)
            for reports in (message.reports, message.relayed):
                stamps = reports.sent_at - reports.pose_age
                poses = np.column_stack([reports.measured.real, reports.measured.imag, reports.measured_yaw])
                is_new = stamps > self._stamps[reports.row] + _SAME_STAMP
                self._stamps[reports.row[is_new]] = stamps[is_new]
                self._poses[reports.row[is_new]] = poses[is_new]

    def added_to(self, tick: Tick, driven: list[int]) -> Tick:
        """The tick, with the reported poses that are newer than its own. `driven` rows are left alone."""
        is_newer = np.isfinite(self._stamps) & ~(tick.stamps + _SAME_STAMP >= self._stamps)
        is_newer[driven] = False
        poses = np.where(is_newer[:, None], self._poses, tick.poses)
        return replace(tick, poses=poses, stamps=np.where(is_newer, self._stamps, tick.stamps))
