"""A first scenario for a bag that came without one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import yaml

from bas_ros.bags.audit.pose_quality import Health
from bas_ros.bags.infer.bodies import STILL, InferredBody, InferredFleet
from bas_ros.bags.storage import messages
from bas_ros.world.scenario import Body, Robot, Scenario, Uncertainty

#: What no bag can tell. Typical of a small indoor base; m, m/s, rad/s, m/s², rad/s².
GUESSES: dict[str, Any] = {
    "radius": 0.2,
    "max_speed": 0.2,
    "max_turn_rate": 1.0,
    "max_accel": 0.5,
    "max_turn_accel": 2.0,
}
_WALKING = 1.5  # m/s: the bound for a tracked thing that was seen to move


def guessed_scenario(cast: InferredFleet, title: str) -> Scenario:
    """Says where each body's poses are. With no shared frame, each is left in its own: never compare those."""
    origin = None if cast.frame else (0.0, 0.0, 0.0)
    robots = [Robot(**GUESSES, **_keys(role), pose_origin=origin) for role in cast.roles if role.is_robot]
    tracked = [Body(**_keys(role), pose_origin=origin) for role in cast.roles if not role.is_robot]
    return Scenario(robots=tuple(robots), tracked=tuple(tracked), title=title, frame=cast.frame or "map")


def draft_text(cast: InferredFleet, bodies: Sequence[Health], uncertainty: Uncertainty) -> str:
    """A scenario file, with comments on what to check. `bodies` follows `cast.roles`."""
    robots = [health for role, health in zip(cast.roles, bodies, strict=True) if role.is_robot]
    seen = {"max_speed": max(h.top_speed for h in robots), "max_turn_rate": max(h.top_turn_rate for h in robots)}
    defaults = GUESSES | {key: max(GUESSES[key], math.ceil(value * 100) / 100) for key, value in seen.items()}
    lines = [
        "# Drafted from a bag. Radii and limits are guesses: put in your robots' own before you drive with this.",
        _line({"frame": cast.frame or "map"})[1:-1],
        f"robot_defaults: {_line(defaults)}",
    ]
    if cast.frame is None:
        lines.append("# These poses share no frame. Give each body `pose_origin: [x, y, yaw]`, where its frame lies.")
    for section, is_robot in (("robots", True), ("tracked", False)):
        entries = [f"  - {_line(_keys(role))}" for role in cast.roles if role.is_robot == is_robot]
        lines += [f"{section}:", *entries] if entries else []
    return "\n".join([*lines, f"uncertainty: {_line(asdict(uncertainty))}", ""])


def _keys(role: InferredBody) -> dict[str, Any]:
    stream = role.stream
    keys: dict[str, Any] = {"name": role.name, "pose_topic": stream.topic}
    if stream.kind == messages.TF:
        keys |= {"pose_type": "tf", "base_frame": stream.child}
    else:
        keys["pose_type"] = stream.kind.rpartition("/")[2]
    if not role.is_robot:
        keys |= {"radius": GUESSES["radius"], "max_speed": _WALKING if stream.travel > STILL else 0.0}
    elif role.command_topic:
        keys["command_topic"] = role.command_topic
    return keys


def _line(keys: dict[str, Any]) -> str:
    return yaml.safe_dump(keys, default_flow_style=True, sort_keys=False, width=math.inf).strip()
