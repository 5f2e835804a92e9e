"""What the guide stage wants of a robot."""

from __future__ import annotations

from bas_ros.fleet.core.structured import Record, flag, point, real


class GuideFields(Record):
    has_goal = flag()
    final = flag()  # `goal` is the goal itself, not a waypoint
    parked = flag()  # it is on its goal
    facing = flag()  # and has its final heading
    resting = flag(True)  # it has nowhere to go just now
    waiting = flag()  # it is another robot's turn on the ground just ahead
    goal = point()
    goal_yaw = real()  # NaN if any will do
    rest_yaw = real()  # the heading to take up while resting; NaN to keep still
    target = point()
    to_go = real()  # m until it must be at rest
    sidestep = real()  # rad
