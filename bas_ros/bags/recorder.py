"""Record everything a controller is told and answers, without holding up its tick."""

from __future__ import annotations

import logging
import math
import sqlite3
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from queue import Queue
from threading import Event, Thread
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bas_ros.bags.format import call_log
from bas_ros.bags.format.call_log import End, Entry, Follow, Reset, SetGoal, Start, Stop, Tick
from bas_ros.bags.format.standard_topics import StandardTopics
from bas_ros.bags.storage.messages import NANO, encode
from bas_ros.bags.storage.writer import BagWriter, Row
from bas_ros.errors import BagError, GoalRefused
from bas_ros.fleet.status import STATES, FleetStatus
from bas_ros.world.scenario import Scenario

if TYPE_CHECKING:
    from bas_ros.fleet.controller import FleetController

logger = logging.getLogger(__name__)

_WRITE_PERIOD = 0.2  # s; about what a kill loses
_BACKLOG = 2000  # calls that may wait for a slow disk before the caller has to: 100 s at 20 Hz
_BATCH_ROWS = 20_000  # messages held in memory at most, give or take a tick
_EARLIEST = 1.0  # s; a bag's clock starts no earlier, since to ROS a time of 0 means that there is no clock yet
_LATEST = 2.0**31  # s that a ROS time stamp can hold
_STATE_CODES = {state: code for code, state in enumerate(STATES)}


class Recorder:
    """A `FleetController` that also writes a bag. A context manager.

    Wrap a controller before making any call on it, or the bag will not replay. Raises BagError if `path` exists.
    If writing fails later, say on a full disk, that is logged and the robots are still driven; `close` raises it.
    """

    def __init__(self, fleet: FleetController, path: str | PathLike[str]) -> None:
        self._writing = _WriterThread(Path(path).expanduser(), fleet.scenario)
        self._ticks = 0
        self._fleet = fleet
        self.replace(fleet)

    def __enter__(self) -> Recorder:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def scenario(self) -> Scenario:
        return self._fleet.scenario

    @property
    def robots(self) -> Sequence[str]:
        return self._fleet.robots

    def status(self) -> FleetStatus:
        return self._fleet.status()

    def step(self, now: float, poses: ArrayLike, stamps: ArrayLike) -> np.ndarray:
        seen = np.array(poses, dtype=float), np.array(stamps, dtype=float)
        commands = self._fleet.step(now, poses, stamps)
        status = self._fleet.status()
        barrier = np.where(status.driven, status.barrier_state, np.nan)
        states = np.where(status.driven, [_STATE_CODES[state] for state in status.state], np.nan)
        self._writing.add(Tick(self._ticks, float(now), *seen, commands.copy(), barrier, states))
        self._ticks += 1
        return commands

    def set_goal(self, name: str, goal: Sequence[float] | None, waypoints: Iterable[Sequence[float]] = ()) -> None:
        target = None if goal is None else tuple(map(float, goal))
        route = tuple(tuple(map(float, point)) for point in waypoints)
        try:
            self._fleet.set_goal(name, target, route)
        except GoalRefused:
            self._writing.add(SetGoal(name, target, route, refused=True))
            raise
        self._writing.add(SetGoal(name, target, route, refused=False))

    def stop(self, engaged: bool = True) -> None:
        self._fleet.stop(engaged)
        self._writing.add(Stop(bool(engaged)))

    def follow(self, advice: ArrayLike) -> None:
        self._fleet.follow(advice)
        self._writing.add(Follow(np.array(advice, dtype=float)))

    def reset(self) -> None:
        self._fleet.reset()
        self._writing.add(Reset())

    def replace(self, fleet: FleetController) -> None:
        """Go on with a new controller for the same bodies. Give it its goals and any stop afterwards, through this."""
        if [body.name for body in fleet.scenario.bodies] != [body.name for body in self.scenario.bodies]:
            raise ValueError("one bag holds one set of bodies")
        self._fleet = fleet
        self._writing.add(Start(fleet.scenario, tuple(fleet.robots), call_log.software()))

    def close(self) -> None:
        """Finish the bag. Later calls still reach the controller, but are not recorded."""
        self._writing.close()


class _WriterThread:
    """Serialises entries and writes them, on a thread of its own."""

    def __init__(self, path: Path, scenario: Scenario) -> None:
        self._path = path
        self._standard = StandardTopics(scenario)
        self._writer = BagWriter(
            path, (*call_log.TOPICS, *self._standard.topics), (call_log.MAP, *self._standard.latched)
        )
        self._period = 1 / scenario.rate
        self._shift = 0.0  # s from the controller's clock to the bag's, which never goes back
        self._time = 0  # ns of the last message
        self._now = -math.inf  # of the last tick
        self._waiting: list[Entry] = []  # calls get the time of the tick that follows them
        self._queue: Queue[Entry] = Queue(_BACKLOG)
        self._closing = Event()
        self._failure: Exception | None = None
        self._thread = Thread(target=self._run, name="bag writer", daemon=True)
        self._thread.start()

    def add(self, entry: Entry) -> None:
        if not self._closing.is_set():
            self._queue.put(entry)

    def close(self) -> None:
        if self._closing.is_set():
            return
        self.add(End())
        self._closing.set()
        self._thread.join()
        try:
            self._writer.close()
        except (OSError, sqlite3.Error) as error:  # as when a viewer has the file open; the bag is valid regardless
            logger.warning("%s could not be tidied up: %s", self._path, error)
        if self._failure:
            raise BagError(f"{self._path} lacks the end of the run: {self._failure}") from self._failure

    def _run(self) -> None:
        while not (self._closing.is_set() and self._queue.empty()):
            if self._queue.qsize() < _BACKLOG // 2:
                self._closing.wait(_WRITE_PERIOD)
            try:
                self._write_queued()
            except Exception as error:  # if this thread died, the queue would fill and hang the controller
                logger.error("Recording to %s has stopped: %s", self._path, error)
                self._failure = error

    def _write_queued(self) -> None:
        rows: list[Row] = []
        for _ in range(self._queue.qsize()):
            entry = self._queue.get()
            if self._failure:
                continue
            self._waiting.append(entry)
            if isinstance(entry, Tick | End):
                rows += self._serialise_waiting()
            if len(rows) >= _BATCH_ROWS:
                self._writer.append(rows)
                rows = []
        if rows:
            self._writer.append(rows)

    def _serialise_waiting(self) -> list[Row]:
        """The call log's messages are at least 1 ns apart, so that their order survives any conversion of the bag."""
        *_, last = waiting = self._waiting
        self._waiting = []
        if isinstance(last, Tick):
            self._advance_clock(last.now)
        rows, ids = [], self._writer.ids
        for entry in waiting:
            rows += [
                (ids[topic], self._time, data) for topic, data in self._standard.inputs(entry, self._shift, self._time)
            ]
            for topic, message in call_log.to_messages(entry):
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
