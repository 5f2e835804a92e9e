"""Format version 1 of the call log: every call made on a controller, exactly. docs/bags.md states it.

Bags are kept for ever. Add new keys, calls and trailing columns freely, since readers skip what they do not
know; change the meaning of nothing without a new version and a reader for the old one.
"""

from __future__ import annotations

import json
import platform
from collections.abc import Generator
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

import bas_ros
from bas_ros.bags.storage import messages
from bas_ros.bags.storage.reader import Bag
from bas_ros.bags.storage.storage_file import Topic
from bas_ros.errors import BagError
from bas_ros.world.files.scenario_file import scenario_from_text, scenario_to_text
from bas_ros.world.localization.frames import lift
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Scenario

FORMAT = 1

CALLS = Topic("/bas_ros/calls", messages.TEXT)
TICKS = Topic("/bas_ros/ticks", messages.NUMBERS)
ADVICE = Topic("/bas_ros/advice", messages.NUMBERS)
MAP = Topic("/bas_ros/map", messages.GRID)
TOPICS = (CALLS, TICKS, ADVICE, MAP)

_OCCUPIED = 100  # in an OccupancyGrid


@dataclass(frozen=True)
class Start:
    """A new controller."""

    scenario: Scenario
    robots: tuple[str, ...]  # those it drives
    software: dict[str, str]  # versions, and the kind of processor


@dataclass(frozen=True)
class Tick:
    """One `step`, for B bodies of which the first N are robots."""

    number: int  # from 0 in each bag
    now: float
    poses: np.ndarray  # (B, 3)
    stamps: np.ndarray  # (B,)
    commands: np.ndarray  # (N, 2)
    barrier_states: np.ndarray  # (N,)
    states: np.ndarray  # (N,) indices into `fleet.status.STATES`


@dataclass(frozen=True)
class SetGoal:
    robot: str
    goal: tuple[float, ...] | None
    waypoints: tuple[tuple[float, ...], ...]
    refused: bool


@dataclass(frozen=True)
class Stop:
    engaged: bool


@dataclass(frozen=True)
class Follow:
    advice: np.ndarray  # (N, K)


@dataclass(frozen=True)
class Reset:
    pass


@dataclass(frozen=True)
class End:
    """The recorder was closed properly."""


Entry = Start | Tick | SetGoal | Stop | Follow | Reset | End

_CALL_NAMES = {SetGoal: "set_goal", Stop: "stop", Reset: "reset", End: "end"}


def software() -> dict[str, str]:
    """What the last bits of a command may depend on."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"bas_ros": bas_ros.__version__, **libraries, "processor": platform.machine()}


def to_messages(entry: Entry) -> list[tuple[Topic, Any]]:
    """An entry as the messages that hold it, in order."""
    if isinstance(entry, Tick):
        head = [entry.number, entry.now]
        parts = (head, entry.poses.ravel(), entry.stamps, entry.commands.ravel(), entry.barrier_states, entry.states)
        return [(TICKS, messages.numbers(np.concatenate(parts)))]
    if isinstance(entry, Follow):
        return [(ADVICE, messages.numbers(entry.advice))]
    if not isinstance(entry, Start):
        return [_call(_CALL_NAMES[type(entry)], **asdict(entry))]
    text, occupancy = scenario_to_text(entry.scenario), entry.scenario.map
    # An OccupancyGrid rounds both of these.
    placing = None if occupancy is None else {"resolution": occupancy.resolution, "origin": occupancy.origin}
    start = _call("start", format=FORMAT, software=entry.software, robots=entry.robots, scenario=text, map=placing)
    return [start] if occupancy is None else [(MAP, grid_message(occupancy, entry.scenario.frame)), start]


def grid_message(occupancy: OccupancyMap, frame: str) -> Any:
    """A map as a nav_msgs/OccupancyGrid."""
    head, origin = messages.header(frame), messages.pose_field(lift(occupancy.origin))
    height, width = occupancy.free.shape
    info = messages.make("nav_msgs/MapMetaData", head.stamp, occupancy.resolution, width, height, origin)
    return messages.make(messages.GRID, head, info, (~occupancy.free).astype(np.int8).ravel() * np.int8(_OCCUPIED))


def has_call_log(bag: Bag) -> bool:
    """Whether our recorder made this bag."""
    return bag.counts[CALLS] > 0


def entries(bag: Bag) -> Generator[Entry, None, None]:
    """The call log, oldest first. The first entry is a `Start`."""
    parser, entry = _Parser(bag), None
    for topic, _, message in bag.messages(TOPICS):
        try:
            parsed = parser.parse(topic, message)
        except BagError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise BagError(f"{bag.path}: a message on {topic.name} is damaged: {error}") from error
        if parsed is not None:
            yield (entry := parsed)
    if entry is None:
        raise BagError(f"{bag.path}: the start of the recording, which holds the scenario, is missing")
    if not isinstance(entry, End):
        bag.note("The recording was cut short: it lacks the mark that the recorder leaves on closing.")


def _call(name: str, **fields: Any) -> tuple[Topic, Any]:
    return CALLS, messages.make(messages.TEXT, json.dumps({"call": name, **fields}))


class _Parser:
    """Turns messages back into entries. It remembers the map and the scenario, which later ones depend on."""

    def __init__(self, bag: Bag) -> None:
        self._path = bag.path
        self._free: np.ndarray | None = None
        self._scenario: Scenario | None = None

    def parse(self, topic: Topic, message: Any) -> Entry | None:
        if topic == MAP:
            self._free = message.data.reshape(message.info.height, message.info.width) == 0
            return None
        call: dict[str, Any] = json.loads(message.data) if topic == CALLS else {"call": None}
        if call["call"] == "start":
            return self._start(call)
        if self._scenario is None:
            raise BagError(f"{self._path}: the start of the recording, which holds the scenario, is missing")
        if topic == TICKS:
            return _tick(message.data, len(self._scenario.bodies), len(self._scenario.robots))
        if topic == ADVICE:
            return Follow(np.array(message.data).reshape(len(self._scenario.robots), -1))
        if call["call"] == "set_goal":
            goal = None if call["goal"] is None else tuple(call["goal"])
            return SetGoal(call["robot"], goal, tuple(map(tuple, call["waypoints"])), call["refused"])
        if call["call"] == "stop":
            return Stop(call["engaged"])
        if call["call"] == "reset":
            return Reset()
        return End() if call["call"] == "end" else None

    def _start(self, call: dict[str, Any]) -> Start:
        if call["format"] > FORMAT:
            raise BagError(
                f"{self._path} has format {call['format']}, and this bas_ros reads up to {FORMAT}. Upgrade it"
            )
        occupancy = None
        if call["map"] is not None:
            if self._free is None:
                raise BagError(f"{self._path}: the map on {MAP.name} is missing")
            occupancy = OccupancyMap(self._free, call["map"]["resolution"], tuple(call["map"]["origin"]))
        self._scenario = scenario_from_text(call["scenario"], map=occupancy)
        return Start(self._scenario, tuple(call["robots"]), dict(call["software"]))


def _tick(values: np.ndarray, bodies: int, robots: int) -> Tick:
    ends = np.cumsum([2, 3 * bodies, bodies, 2 * robots, robots, robots])
    if len(values) < ends[-1]:
        raise ValueError(f"it has {len(values)} numbers where {ends[-1]} are due")
    head, poses, stamps, commands, barrier, states, _ = np.split(np.array(values), ends)
    return Tick(int(head[0]), float(head[1]), poses.reshape(-1, 3), stamps, commands.reshape(-1, 2), barrier, states)
