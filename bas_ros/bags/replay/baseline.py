"""Record a replay as a new bag: the same inputs, with today's commands."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from os import PathLike
from pathlib import Path

from bas_ros.bags.recorder import Recorder
from bas_ros.errors import BagError
from bas_ros.fleet.controller import FleetController


class Baseline:
    """Does nothing if `path` is None. A context manager, which leaves no bag behind if the replay fails."""

    def __init__(self, path: str | PathLike[str] | None) -> None:
        self._path = None if path is None else Path(os.path.expanduser(path))
        self._recorder: Recorder | None = None

    def __enter__(self) -> Baseline:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:
            self.discard()
        elif self._recorder:
            try:
                self._recorder.close()
            except BagError:
                self.discard()
                raise

    def record(self, fleet: FleetController) -> FleetController | Recorder:
        """What to make the calls on that are meant for a new controller. Raises BagError if the path is taken."""
        if self._path is None:
            return fleet
        if self._recorder is None:
            self._recorder = Recorder(fleet, self._path, wait_for_disk=True)
        else:
            self._recorder.replace(fleet)
        return self._recorder

    def discard(self) -> None:
        """Remove what has been recorded. The folder is ours, since a recorder takes none that exists."""
        if self._recorder and self._path:
            with suppress(BagError):
                self._recorder.close()
            shutil.rmtree(self._path)
            self._recorder = None
