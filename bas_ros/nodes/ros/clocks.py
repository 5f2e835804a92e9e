"""A node's clocks: the one that it reads the time from, and the one that paces its timers."""

from __future__ import annotations

from rclpy.clock import Clock, ClockType
from rclpy.node import Node


def pacing_clock(node: Node) -> Clock:
    """The clock for a timer that must keep firing: a timer on the system clock stalls when that is set back."""
    return node.get_clock() if uses_sim_time(node) else steady_clock()


def steady_clock() -> Clock:
    return Clock(clock_type=ClockType.STEADY_TIME)


def uses_sim_time(node: Node) -> bool:
    return node.get_parameter("use_sim_time").value is True


def seconds_now(node: Node) -> float:
    return node.get_clock().now().nanoseconds / 1e9
