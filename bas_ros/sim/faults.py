"""When each body is out of order."""

from __future__ import annotations

import numpy as np

from bas_ros.world.scenario import Scenario


class Faults:
    """The scenario's faults. Their times count from `origin`, in s of the plant's time."""

    def __init__(self, scenario: Scenario) -> None:
        self.origin = 0.0
        self._rows = {body.name: row for row, body in enumerate(scenario.bodies)}
        self._faults = scenario.simulation.faults

    def affected(self, kind: str, now: float) -> np.ndarray:
        """(B,) bool: the bodies that have a fault of this kind at `now` seconds."""
        affected = np.zeros(len(self._rows), bool)
        elapsed = round(now - self.origin, 9)
        for fault in self._faults:
            if fault.kind == kind and fault.at <= elapsed < fault.at + fault.duration:
                affected[self._rows[fault.robot]] = True
        return affected
