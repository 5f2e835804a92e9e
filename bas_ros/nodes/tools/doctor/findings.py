"""What the doctor sees of a body, and what it concludes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bas_ros.nodes.ros.type_detection import Endpoint
from bas_ros.world.localization.laser_scan import Mount, Scan
from bas_ros.world.scenario import Pose

OK = "ok"
WARNING = "warning"
ERROR = "error"


class Result(NamedTuple):
    check: str
    level: str
    text: str


@dataclass(frozen=True)
class Finding:
    subject: str  # a body's name, or "fleet"
    check: str
    level: str
    text: str


@dataclass
class ScanObservation:
    """What was seen of one lidar. Times are in s, on the observer's clock."""

    mount: Mount  # the one that the controller would use
    tf_mount: Mount | None = None
    problem: str = ""  # why scans cannot come, or why one that came was not usable
    scans: list[Scan] = field(default_factory=list)  # the usable ones
    arrivals: list[float] = field(default_factory=list)
    range_max: float = 0.0  # m, as its driver declares


@dataclass
class Observation:
    """What was seen of one body. Times are in s, on the observer's clock unless said."""

    kind: str | None = None  # the type of its poses
    source_problem: str = ""  # why no poses can come
    problem: str = ""  # why the last that came would not be used
    silence_advice: str = ""  # what to do if they come too seldom, where their source is known for that
    frame: str = ""
    stamps: list[float] = field(default_factory=list)  # of each pose, on the body's own clock
    arrivals: list[float] = field(default_factory=list)
    leads: list[float] = field(default_factory=list)  # its computer's clock on sending, less ours on receiving
    poses: list[tuple[float, Pose]] = field(default_factory=list)  # stamp and pose, of those that would be used
    ended: float = 0.0
    command_subscribers: Sequence[Endpoint] = ()
    command_publishers: Sequence[Endpoint] = ()
    base_subscribers: Sequence[Endpoint] = ()  # on its `base_topic`
    goal_publishers: Sequence[Endpoint] = ()
    velocity_publishers: Sequence[Endpoint] = ()
    lidar: ScanObservation | None = None
