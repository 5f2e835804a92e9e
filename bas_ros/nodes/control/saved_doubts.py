"""Keep a pose that is in doubt from being believed because the controller has restarted."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence

from bas_ros.errors import InputError
from bas_ros.fleet.status import FleetStatus
from bas_ros.nodes.control.recent_record import Kind, RecentRecord, digest
from bas_ros.nodes.control.saved_state import SavedState
from bas_ros.world.scenario import Scenario

logger = logging.getLogger(__name__)


class SavedDoubts:
    """Of the robots of `rows` and the tracked bodies. A doubt counts while its body's poses have the same source."""

    def __init__(self, saved: SavedState, scenario: Scenario, rows: Sequence[int]) -> None:
        bodies = [*(scenario.robots[row] for row in rows), *scenario.tracked]
        self._record = RecentRecord(saved, Kind.DOUBTS, bodies[0].name, digest(scenario.frame))
        self._sources = {
            body.name: digest(body.pose_topic, body.pose_origin, body.pose_offset, body.correction_topic)
            for body in bodies
        }
        self._none: dict[str, object] = dict.fromkeys(self._sources)

    def restore(self, recall_doubt: Callable[[str, Sequence[str | float]], None]) -> None:
        """Call before the first tick, with the fleet controller's method."""
        for name, entry in self._record.load().items():
            match entry:
                case [source, list(doubt)] if source == self._sources.get(name, ""):
                    try:
                        recall_doubt(name, doubt)
                    except InputError as error:
                        logger.error("The saved doubt about the pose of %s is damaged: %s", name, error)
                    else:
                        logger.warning("The pose of %s is still in doubt, as when the last controller ended", name)

    def note(self, status: FleetStatus) -> None:
        doubts = {name: (self._sources[name], doubt) for name, doubt in status.doubts.items() if name in self._sources}
        self._record.keep(self._none | doubts if doubts else self._none)
