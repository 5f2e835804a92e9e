"""When each body is out of order."""

from __future__ import annotations

import numpy as np

from bas_ros.world.scenario import Scenario


class Outages:
    """The scenario's faults of one kind."""

    def __init__(self, scenario: Scenario, kind: str) -> None:
        rows = {body.name: row for row, body in enumerate(scenario.bodies)}
        self._count = len(rows)
        self._faults = [(rows[fault.robot], fault) for fault in scenario.simulation.faults if fault.kind == kind]

    def at(self, now: float) -> np.ndarray:
        """(B,) bool: the bodies that are affected at `now` seconds."""
        affected = np.zeros(self._count, bool)
        for row, fault in self._faults:
            affected[row] |= fault.at <= round(now, 9) < fault.at + fault.duration
        return affected
