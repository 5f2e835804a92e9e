"""What the guide stage wants of a robot."""

from __future__ import annotations

from bas_ros.fleet.core.structured import Record, flag, point, real


class GuideFields(Record):
    has_goal = flag()
    final = flag()  # `goal` is the goal itself, not a waypoint
    parked = flag()  # it is on its goal
    facing = flag()  # and has its final heading
    resting = flag(True)  # it has nowhere to go just now
    waiting = flag()  # ground ahead is reserved for another robot
    goal = point()
    goal_yaw = real()  # NaN if any will do
    rest_yaw = real()  # the heading to take up while resting; NaN to keep still
    target = point()
    to_go = real()  # m until it must be at rest
    barrier_scale = real()  # at most 1: how far its barrier must draw in to fit the way ahead
    sidestep = real()  # rad
