"""What the stages share: one record per body, and one of rules for the whole fleet.

Points and vectors are complex numbers, in the shared frame. Times count from the controller's first tick.
Each group of fields is written by the stage that it is named for, and only read by the others.
"""

from __future__ import annotations

from typing import Any

import numpy as np

#: A NumPy record, whose fields a kernel reads as attributes.
Record = Any

CONTACTS = 4  # wall points kept per robot: enough for both sides of a corridor, its end and a corner

# The four ways a base can move, as indices into `level` and `quiet_at`.
FORWARD, BACKWARD, LEFT, RIGHT = range(4)

_LIMITS = [
    *((name, "f8") for name in ("radius", "max_speed", "max_turn_rate", "max_accel", "max_turn_accel")),
    ("min_speed", "f8"),
    ("min_turn_rate", "f8"),
    ("berth", "f8"),  # m of extra room given to a body whose commands are unknown
    ("lookahead", "f8"),  # m from the robot to its target, when nothing shortens it
    ("wall_room", "f8"),  # m from its centre to the walls without which it cannot get through
    ("lane_width", "f8"),  # m: half the width below which a passage takes one robot of its size at a time
    ("reverse", "?"),
    ("driven", "?"),  # this controller commands it
    ("guided", "?"),  # this guide plans for it
]
_ESTIMATE = [
    ("seen", "?"),
    ("fresh", "?"),  # its pose is recent and settled
    ("active", "?"),  # fresh, and the fleet is free to move
    ("unresponsive", "?"),  # it has been commanded for a while without moving
    ("position", "c16"),  # the best guess for now
    ("velocity", "c16"),
    ("ahead", "c16"),  # unit heading
    ("yaw", "f8"),
    ("speed", "f8"),  # what the base would be doing if it obeyed exactly
    ("turn_rate", "f8"),
    ("stamp", "f8"),  # the latest pose, as it came
    ("measured", "c16"),
    ("measured_ahead", "c16"),
    ("measured_yaw", "f8"),
    ("doubt", "f8"),  # m that its pose has jumped
    ("settled_at", "f8"),
    ("last_moved_to", "c16"),
    ("travel_owed", "f8"),  # s at top speed that it has been commanded since then
    ("last_turned_to", "f8"),
    ("turn_owed", "f8"),  # likewise, at its top turn rate
]
_REACH = [
    ("level", "f8", 4),  # the fastest it may go each way, from `stamp` on
    ("quiet_at", "f8", 4),  # when it is sure to have stopped going that way
    *((side, "f8") for side in ("front", "back", "left", "right")),  # its centre stays in this box round `measured`
    ("extent", "f8"),  # m: and within this distance
    ("rest_at", "f8"),  # when it is sure to be standing
    ("swing_left", "f8"),  # rad: its heading stays within these of `measured_yaw`
    ("swing_right", "f8"),
]
_SURVEY = [
    ("contacts", "i8"),
    ("wall_gap", "f8", CONTACTS),  # m from the body's edge, nearest first
    ("wall_normal", "c16", CONTACTS),  # away from the wall
    ("wall", "i8", CONTACTS),  # into WallIndex.capsules
]
_GUIDE = [
    ("has_goal", "?"),
    ("final", "?"),  # `goal` is the goal itself, not a waypoint
    ("parked", "?"),  # it is on its goal
    ("facing", "?"),  # and has its final heading
    ("resting", "?"),  # it has nowhere to go just now
    ("held", "?"),  # ground ahead is promised to another robot
    ("goal", "c16"),
    ("goal_yaw", "f8"),  # NaN if any will do
    ("rest_yaw", "f8"),  # the heading to take up while resting; NaN to keep still
    ("target", "c16"),
    ("to_go", "f8"),  # m until it must be at rest
    ("squeeze", "f8"),  # at most 1: how far its barrier must draw in to fit the way ahead
    ("sidestep", "f8"),  # rad
]
_REGULATE = [
    ("wish", "c16"),  # the law's planar velocity
    ("speed_cap", "f8"),  # m/s: a faster step, held for one period, would not descend
    ("barrier_state", "f8"),
    ("clearance", "f8"),
    ("order", "i8"),
]
_COMMAND = [
    ("command_speed", "f8"),
    ("command_turn", "f8"),
    ("backing", "?"),
    ("guarded", "?"),
    ("obstructor", "i8"),  # the body that last made the guard act; -1 for a wall, or none
]
_FIELDS: list[Any] = [*_LIMITS, *_ESTIMATE, *_REACH, *_SURVEY, *_GUIDE, *_REGULATE, *_COMMAND]
# What every neighbour reads of a body comes first, so that it spans two cache lines instead of six.
_WATCHED = {"radius", "berth", "driven", "guided", "position", "velocity", "doubt", "measured", "extent", "resting"}
BODY = np.dtype(sorted(_FIELDS, key=lambda field: field[0] not in _WATCHED), align=True)

RULES = np.dtype(
    [
        ("now", "f8"),
        ("elapsed", "f8"),  # s since the tick before
        ("tick", "i8"),
        ("free_at", "f8"),  # until then robots may be rolling on forgotten commands, so earlier poses say nothing
        ("period", "f8"),
        ("delay", "f8"),
        ("hold", "f8"),  # s from sending a command until the base is sure to have dropped it
        ("position_error", "f8"),
        ("yaw_error", "f8"),
        ("overspeed", "f8"),  # the most that a base multiplies a command by
        ("pose_timeout", "f8"),
        ("sight", "f8"),  # m between bodies' edges within which they are listed as neighbours
        ("goal_tolerance", "f8"),
        ("heading_tolerance", "f8"),
        ("barrier", "i8"),
        ("order", "i8"),
        ("gamma", "f8"),
        ("position_weight", "f8"),  # both relative to the weight on effort
        ("barrier_weight", "f8"),
        ("guidance", "?"),
        ("wait_for_all", "?"),
        ("stopped", "?"),
    ],
    align=True,
)
