"""What the law asks of a robot, and the command that the drive stage makes of it."""

from __future__ import annotations

import math

from bas_ros.fleet.core.structured import Record, flag, integer, point, real


class RegulateFields(Record):
    desired_velocity = point()  # m/s: the law's planar velocity
    speed_cap = real()  # m/s: a faster step, held for one period, would not descend
    barrier_state = real()
    clearance = real(math.inf)  # m
    order = integer()
    paused = flag()  # the law has yet to be solved


class DriveFields(Record):
    drive_speed = real()  # m/s, before the guard
    drive_turn = real()  # rad/s
    backing = flag()
