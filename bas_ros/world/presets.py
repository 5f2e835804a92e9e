"""The limits of common bases, for a scenario's `model` key. None has been measured on a robot."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from bas_ros.world.shapes import Pose


@dataclass(frozen=True, kw_only=True)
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
    scan_mount: Pose = (0.0, 0.0, 0.0)


# ROBOTIS states no braking figure. Its Nav2 settings assume 2.5 m/s² and 3.2 rad/s², and we count on less.
# Its driver truncates both commands to hundredths, which is the dead band.
_BURGER = Preset(
    radius=0.124,  # to a rear corner of the URDF's body: 0.140 m square, centred 0.032 m behind the axle
    max_speed=0.21,  # the firmware's limit of 61 rpm, a little under the data sheet's 0.22 m/s
    max_turn_rate=2.63,  # the same limit; the data sheet says 2.84 rad/s
    max_accel=0.5,
    max_turn_accel=2.5,
    min_speed=0.01,
    min_turn_rate=0.01,
    scan_mount=(-0.032, 0.0, 0.0),
)
_WAFFLE = Preset(
    radius=0.24,  # to a rear corner of the URDF's body: 0.266 m square, centred 0.064 m behind the axle
    max_speed=0.26,
    max_turn_rate=1.82,
    max_accel=0.5,
    max_turn_accel=2.5,
    min_speed=0.01,
    min_turn_rate=0.01,
    scan_mount=(-0.064, 0.0, 0.0),
)
# iRobot ramps each wheel at 0.9 m/s². Slowing and turning share that: 0.6 + 2.5 × half the 0.233 m track is 0.89.
_CREATE3 = Preset(
    radius=0.175,  # the body is 0.342 by 0.339 m, about the axle
    max_speed=0.306,  # with its safety features on, as shipped
    max_turn_rate=1.9,
    max_accel=0.6,
    max_turn_accel=2.5,
    reverse=False,  # it has no cliff sensors behind, and stops dead after a short way back
)

PRESETS = {
    "turtlebot3_burger": _BURGER,
    "turtlebot3_waffle": _WAFFLE,
    "turtlebot4": replace(_CREATE3, scan_mount=(-0.04, 0.0, math.pi / 2)),  # a Create 3, with a lidar facing left
    "create3": _CREATE3,
}
