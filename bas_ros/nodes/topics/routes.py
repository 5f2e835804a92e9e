"""Where the robots plan to drive: the format of `/fleet_routes`, its writer and its reader."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from bas_ros.nodes.ros import qos
from bas_ros.nodes.topics.signed_table import TableInput, table_message
from bas_ros.world.scenario import Scenario

ROUTES_TOPIC = "/fleet_routes"

_COLUMNS = ("robot", "x", "y")


class RoutePublisher:
    """`routes` is as `FleetController.routes`. It is called only while someone listens."""

    def __init__(self, node: Node, scenario: Scenario, sender: str, routes: Callable[[], np.ndarray]) -> None:
        self._publisher = node.create_publisher(Float64MultiArray, scenario.topic(ROUTES_TOPIC), qos.COMMANDS)
        self._sender = sender
        self._routes = routes

    def publish(self) -> None:
        if self._publisher.get_subscription_count():
            self._publisher.publish(table_message(self._sender, _COLUMNS, self._routes()))


class RouteInput:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._count = len(scenario.robots)
        self._input = TableInput(node, scenario.topic(ROUTES_TOPIC), _COLUMNS, senders=self._count + 1)

    def read(self) -> dict[int, np.ndarray]:
        """By a robot's row, the (K, 2) corners ahead of it."""
        self._input.poll()
        routes: dict[int, np.ndarray] = {}
        for table in self._input.tables:
            table = table[np.isfinite(table).all(axis=1) & (table[:, 0] >= 0) & (table[:, 0] < self._count)]
            parts = np.split(table, np.flatnonzero(np.diff(table[:, 0])) + 1)
            routes |= {int(part[0, 0]): part[:, 1:] for part in parts if len(part)}
        return routes
