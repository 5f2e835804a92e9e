"""Write a call log on a thread of its own, so that no call waits for the disk."""

from __future__ import annotations

import logging
import math
import sqlite3
from collections import deque
from pathlib import Path
from threading import Condition, Thread

import numpy as np

from bas_ros.bags.format import call_log
from bas_ros.bags.format.call_log import End, Entry, Lost, Tick
from bas_ros.bags.format.calls import Call
from bas_ros.bags.format.standard_topics import StandardTopics
from bas_ros.bags.storage.messages import NANO, encode
from bas_ros.bags.storage.writer import BagWriter, Row
from bas_ros.errors import BagError
from bas_ros.world.scenario import Scenario

logger = logging.getLogger(__name__)

BACKLOG = 64_000_000  # bytes that may wait for a slow disk: 30 minutes of 10 robots, or 1 minute with their lidars
PATIENCE = 10.0  # s for which `close` waits on a disk that takes nothing

_WRITE_PERIOD = 0.2  # s; about what a kill loses
_BATCH = 1_000_000  # bytes of entries in one write, give or take a tick
_OVERHEAD = 1000  # bytes of Python objects round the numbers of an entry
_EARLIEST = 1.0  # s; a bag's clock starts no earlier, since to ROS a time of 0 means that there is no clock yet
_LATEST = 2.0**31  # s that a ROS time stamp can hold


class LogWriter:
    """Holds at most `BACKLOG`. Beyond that it drops entries and marks the place, or with `wait` holds up the caller."""

    def __init__(self, path: Path, scenario: Scenario, wait: bool) -> None:
        self._path = path
        self._wait = wait
        self._serialiser = _Serialiser(path, scenario)
        self._changed = Condition()  # guards all that follows, and is never held while writing
        self._queue: deque[tuple[Entry, int]] = deque()  # with sizes in bytes
        self._backlog = 0  # bytes, those being written included
        self._dropping = 0  # entries, since the last one that was taken
        self._dropped = 0  # entries in all
        self._closed = False
        self._finished = False
        self._failure: Exception | None = None
        Thread(target=self._run, name="bag writer", daemon=True).start()

    @property
    def problem(self) -> str:
        """What the bag lacks, and why; empty while it is whole."""
        if self._failure:
            return f"{self._path} lacks the end of the run: {self._failure}"
        if self._dropped:
            return f"{self._path} lacks calls that the disk was too slow for, so it will not replay"
        return ""

    def add(self, entry: Entry) -> None:
        with self._changed:
            if self._wait and self._backlog >= _BATCH:
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._backlog < BACKLOG / 8 or self._failure)
            if self._closed or self._failure:
                return
            if self._backlog >= (BACKLOG / 2 if self._dropping else BACKLOG):  # one long hole, not many short ones
                self._dropping += 1
                self._dropped += 1
            else:
                self._enqueue(entry)

    def close(self) -> None:
        """Raises BagError if the bag is not whole."""
        with self._changed:
            if self._closed:
                return
            self._closed = True
            self._enqueue(End())
            self._changed.notify_all()
            while not self._finished:
                if not self._changed.wait(PATIENCE):
                    self._failure = self._failure or TimeoutError(f"the disk took nothing for {PATIENCE:g} s")
                    break
        if self.problem:
            raise BagError(self.problem) from self._failure

    def _enqueue(self, entry: Entry) -> None:
        lost = [Lost(f"{self._dropping} calls were lost, since the disk did not keep up")] if self._dropping else []
        self._dropping = 0
        for each in (*lost, entry):
            size = _size(each)
            self._queue.append((each, size))
            self._backlog += size

    def _run(self) -> None:
        try:
            while self._write_batch():
                pass
        except Exception as error:  # whatever it is, the robots must still be driven
            self._failure = error
            logger.error("Recording to %s has stopped: %s", self._path, error)
        try:
            self._serialiser.writer.close()
        except (OSError, sqlite3.Error) as error:  # as when a viewer has the file open; the bag is valid regardless
            logger.warning("%s could not be tidied up: %s", self._path, error)
        with self._changed:
            self._queue.clear()
            self._finished = True
            self._changed.notify_all()

    def _write_batch(self) -> bool:
        """False once the end has been written."""
        with self._changed:
            self._changed.wait_for(lambda: self._closed or self._backlog >= _BATCH, _WRITE_PERIOD)
            batch, size = self._take_batch()
        if batch:
            self._serialiser.write(batch)
        with self._changed:
            self._backlog -= size
            self._changed.notify_all()
        return not (batch and isinstance(batch[-1], End))

    def _take_batch(self) -> tuple[list[Entry], int]:
        """Calls get the time of the tick that follows them, so they wait for it unless they fill a batch."""
        count = size = 0
        for place, (entry, each) in enumerate(self._queue, start=1):
            size += each
            if isinstance(entry, Tick | End) or (size >= _BATCH and not count):
                count = place
            if size >= _BATCH:
                break
        taken = [self._queue.popleft() for _ in range(count)]
        return [entry for entry, _ in taken], sum(each for _, each in taken)


class _Serialiser:
    """Gives entries their times on the bag's clock, and writes them to the call log and the standard topics."""

    def __init__(self, path: Path, scenario: Scenario) -> None:
        self._encoder = call_log.Encoder(scenario.frame)
        self._standard = StandardTopics(scenario)
        topics = (*call_log.TOPICS, *self._standard.topics)
        self.writer = BagWriter(path, topics, latched=(call_log.MAP, *self._standard.latched))
        self._period = 1 / scenario.rate
        self._shift = 0.0  # s from the controller's clock to the bag's, which never goes back
        self._time = 0  # ns of the last message
        self._now = -math.inf  # of the last tick

    def write(self, batch: list[Entry]) -> None:
        rows: list[Row] = []
        first = 0
        for end, entry in enumerate(batch, start=1):
            if isinstance(entry, Lost):
                logger.error("Part of the run is not in the bag: %s", entry.reason)
            if isinstance(entry, Tick) or end == len(batch):
                rows += self._rows(batch[first:end])
                first = end
        self.writer.append(rows)

    def _rows(self, entries: list[Entry]) -> list[Row]:
        """The call log's messages are at least 1 ns apart, so that their order survives any conversion of the bag."""
        last = entries[-1]
        if isinstance(last, Tick):
            self._advance_clock(last.now)
        ids = self.writer.ids
        rows = []
        for entry in entries:
            for topic, data in self._standard.inputs(entry, self._shift, self._time):
                rows.append((ids[topic], self._time, data))
            for topic, message in self._encoder.messages(entry):
                self._time += 1
                rows.append((ids[topic], self._time, encode(message)))
        if isinstance(last, Tick):
            rows += [(ids[topic], self._time, data) for topic, data in self._standard.commands(last, self._time)]
        return rows

    def _advance_clock(self, now: float) -> None:
        if not math.isfinite(now):
            return
        if now < self._now or not _EARLIEST <= now + self._shift < _LATEST:
            self._shift = max(_EARLIEST, self._time / NANO + self._period) - now
        self._now = now
        self._time = max(self._time + 1, round((now + self._shift) * NANO))


def _size(entry: Entry) -> int:
    """Roughly the bytes of memory that an entry holds on to."""
    values = entry.arguments.values() if isinstance(entry, Call) else vars(entry).values()
    occupancy = call_log.new_map(entry)
    arrays = sum(value.nbytes for value in values if isinstance(value, np.ndarray))
    return _OVERHEAD + arrays + (occupancy.free.nbytes if occupancy else 0)
