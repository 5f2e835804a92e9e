"""Put what the package logs through Python's `logging` in the ROS log, without making the caller wait."""

from __future__ import annotations

import logging
import os
import select
from collections.abc import Iterator
from contextlib import contextmanager
from queue import Full, Queue
from threading import Event, Thread

from rclpy.logging import get_logger

_BACKLOG = 1000  # lines that may wait for a stalled terminal; later ones are counted and dropped
_LONGEST = 3000  # bytes of a line, so that it fits whole in a pipe that has any room
_PATIENCE = 0.2  # s for which the last lines wait for a stalled terminal, once the node has ended


class RosLogHandler(logging.Handler):
    """Writes from a thread of its own, so that a full pipe or Ctrl-S holds up neither a tick nor a stop."""

    def __init__(self) -> None:
        super().__init__()
        self.logger = get_logger("bas_ros")
        self._lines: Queue[tuple[int, str]] = Queue(_BACKLOG)
        self._dropped = 0
        self._finishing = Event()
        self._thread = Thread(target=self._run, name="log writer", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._lines.put_nowait((record.levelno, self.format(record)))
        except Full:
            self._dropped += 1

    def finish(self) -> None:
        """Write what is left, if the terminal takes it."""
        self._finishing.set()
        self.emit(logging.makeLogRecord({"levelno": logging.NOTSET}))  # wakes the thread
        self._thread.join()

    def _run(self) -> None:
        reported = 0
        while not (self._finishing.is_set() and self._lines.empty()):
            level, text = self._lines.get()
            if self._dropped > reported and self._lines.empty():
                text += f" ({self._dropped - reported} later lines were dropped, since nothing was reading them)"
                reported = self._dropped
            # rclpy keeps Python's lock while it writes, so it may be called only when the write cannot block.
            while not _console_has_room():
                if self._finishing.is_set():
                    return
            self._write(level, text.encode(errors="replace")[:_LONGEST].decode(errors="ignore"))

    def _write(self, level: int, text: str) -> None:
        if level >= logging.ERROR:  # rclpy wants a line of code for each severity
            self.logger.error(text)
        elif level >= logging.WARNING:
            self.logger.warning(text)
        elif level >= logging.INFO:
            self.logger.info(text)


def _console_has_room() -> bool:
    console = 1 if os.environ.get("RCUTILS_LOGGING_USE_STDOUT") == "1" else 2
    try:
        return bool(select.select([], [console], [], _PATIENCE)[1])
    except OSError:  # it is closed, so a write fails at once
        return True


@contextmanager
def logging_to_ros() -> Iterator[RosLogHandler]:
    handler = RosLogHandler()
    logger = logging.getLogger("bas_ros")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield handler
    finally:
        logger.removeHandler(handler)
        handler.finish()
