"""The limits of common bases, for a scenario's `model` key."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """The fields mean what they do in `Robot`."""

    radius: float
    max_speed: float
    max_turn_rate: float
    max_accel: float
    max_turn_accel: float
    reverse: bool = True
    min_speed: float = 0.0
    min_turn_rate: float = 0.0


_CREATE3 = Preset(0.175, 0.306, 1.9, 0.9, 3.2, reverse=False)

PRESETS = {
    "turtlebot3_burger": Preset(0.124, 0.22, 2.84, 0.5, 3.2, min_speed=0.01, min_turn_rate=0.01),
    "turtlebot3_waffle": Preset(0.24, 0.26, 1.82, 0.5, 3.2, min_speed=0.01, min_turn_rate=0.01),
    "turtlebot4": _CREATE3,
    "create3": _CREATE3,
}
