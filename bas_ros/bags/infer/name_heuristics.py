"""What the names of topics suggest about the bodies behind them. Guesses, used only when there is no scenario."""

from __future__ import annotations

import re

from bas_ros.world.localization.frames import is_odometry_frame

#: Words that say how a pose was obtained, not whose it is.
_PLUMBING = re.compile(
    "amcl|base|body|bodies|cap|client|cmd|combined|controller|diff|drive|ekf|estimate|filtered|footprint|gazebo|"
    "global|ground|link|local|localization|mocap|model|natnet|node|odom|odometry|optitrack|poses?|qualisys|"
    "rigid|ros|slam|stamped|static|tf|truth|unstamped|vel|vicon|vrpn|wheel"
)
#: Words for a pose at which nothing need be.
_GOAL = re.compile("clicked|desired|dock|goals?|initial|initialpose|reference|setpoint|target|waypoint")
_THING = re.compile("ball|box|chair|crate|door|helmet|human|obstacle|pallet|pedestrian|person|shelf|table|wand")
_ROBOT = re.compile(".*bot|turtle.*|tb|agv|amr|ugv|rover|create|burger|waffle|jackal|husky|dingo")
#: Words for a frame that a robot carries with it.
_ON_BOARD = re.compile("base|link|footprint|camera|laser|lidar")


def words(name: str) -> list[str]:
    """`TurtleBot01_cap` is turtlebot, 1, cap."""
    return [word.lstrip("0") or "0" for word in re.findall(r"[a-z]+|\d+", name.lower())]


def owner(path: str) -> tuple[str, ...]:
    """The parts of a topic or frame that name a body: `r1` in /r1/odom and in /vrpn_mocap/r1/pose."""
    return tuple(part for part in path.split("/") if _own_words(part))


def is_goal_topic(topic: str) -> bool:
    """Whether a topic holds where something should be, not where it is."""
    return _says(topic, _GOAL)


def is_shared(frame: str) -> bool:
    """Whether two poses that both name this frame can be compared. Every robot calls its own origin `odom`."""
    return bool(frame) and not is_odometry_frame(frame) and not _says(frame, _ON_BOARD)


def names_a_thing(name: str) -> bool:
    return _says(name, _THING)


def names_a_robot(name: str) -> bool:
    return _says(name, _ROBOT)


def alike(first: str, second: str) -> bool:
    """Whether two names may be one body's, as `turtle01` and `turtlebot1_cap` may."""
    ours = _own_words(first)
    theirs = _own_words(second)
    if len(ours) != len(theirs) or not any(map(str.isdigit, ours)):
        return ours == theirs
    return all(
        a == b or (a.isalpha() and (a.startswith(b) or b.startswith(a))) for a, b in zip(ours, theirs, strict=True)
    )


def _says(name: str, vocabulary: re.Pattern[str]) -> bool:
    return any(map(vocabulary.fullmatch, words(name)))


def _own_words(name: str) -> list[str]:
    return [word for word in words(name) if not _PLUMBING.fullmatch(word)]
