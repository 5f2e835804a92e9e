"""What a controller must still know after a restart, kept in small files under `$ROS_HOME/bas_ros`."""

from __future__ import annotations

import hashlib
import json
import logging
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

from bas_ros.nodes.bringup.private_domain import REHEARSAL_VARIABLE

logger = logging.getLogger(__name__)


class SavedState:
    """The files of one fleet, which is one scenario file in one ROS domain. Saving never waits for the disk.

    A rehearsal, or a run on simulated time, has files of its own, so that it cannot release the real fleet's stop.
    """

    def __init__(self, scenario_path: str, domain: int, sim_time: bool = False) -> None:
        path = Path(scenario_path).expanduser()
        key = f"{domain} {path.resolve() if path.is_file() else path}"  # a shipped scenario goes by its name
        if sim_time or os.environ.get(REHEARSAL_VARIABLE):
            key = f"simulated {key}"
        home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
        self._folder = home / "bas_ros" / hashlib.sha256(os.fsencode(key)).hexdigest()[:12]
        self._writer = ThreadPoolExecutor(max_workers=1, thread_name_prefix="saved state")

    def path(self, kind: str, robot: str) -> Path:
        return self._folder / f"{kind}.{quote(robot, safe='')}.json"

    def load(self, kind: str, robot: str = "") -> list[object]:
        """What was saved for this robot, or else for every robot. A file that cannot be read gives None."""
        pattern = self.path(kind, robot).name if robot else f"{kind}.*.json"
        values: list[object] = []
        for path in sorted(self._folder.glob(pattern)):
            try:
                values.append(json.loads(path.read_bytes()))
            except (OSError, ValueError) as error:
                logger.error(
                    "%s cannot be read, so the worst is assumed; delete it once that is mended: %s", path, error
                )
                values.append(None)
        return values

    def save(self, kind: str, robot: str, value: object) -> None:
        self._writer.submit(_write, self.path(kind, robot), json.dumps(value))

    def close(self) -> None:
        """Wait for what is still being saved."""
        self._writer.shutdown()


def _write(path: Path, text: str) -> None:
    unfinished = path.with_suffix(f".{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with unfinished.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        logger.error("%s cannot be saved, so a restart will forget it; set ROS_HOME: %s", path, error)
