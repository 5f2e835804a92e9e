"""What the estimate stage knows of a body."""

from __future__ import annotations

import math

from bas_ros.fleet.core.structured import Record, array, flag, integer, point, real

NEAR_WALLS = 4  # wall points kept per robot: enough for both sides of a corridor, its end and a corner


class EstimateFields(Record):
    seen = flag()
    fresh = flag()  # its pose is recent and settled
    active = flag()  # fresh, and the fleet is free to move
    unresponsive = flag()  # it has been commanded for a while without moving
    position = point()  # the best guess for now
    velocity = point()
    ahead = point()  # unit heading
    yaw = real()
    speed = real()  # what the base would be doing if it obeyed exactly
    turn_rate = real()
    stamp = real(-math.inf)  # the latest pose, as it came
    measured = point()
    measured_ahead = point()
    measured_yaw = real()
    jump_margin = real()  # m that its pose has jumped
    settled_at = real(-math.inf)
    last_moved_to = point()
    unobserved_travel = real()  # s at top speed that it has been commanded since then
    last_turned_to = real()
    unobserved_turn = real()  # likewise, at its top turn rate
    near_walls = integer()  # how many entries of the three below are in use
    wall_gap = array("f8", NEAR_WALLS)  # m from the body's edge, nearest first
    wall_normal = array("c16", NEAR_WALLS)  # away from the wall
    wall = array("i8", NEAR_WALLS)  # into WallIndex.capsules
