"""The map from a topic, such as that of Nav2's map server."""

from __future__ import annotations

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from bas_ros.errors import ScenarioError
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.polled_subscription import PolledSubscription
from bas_ros.world.localization.messages import map_of
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Scenario


class MapInput:
    """Subscribes only if the scenario has a `map_topic`."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._frame = node, scenario.frame
        self.topic = "/" + scenario.map_topic.lstrip("/") if scenario.map_topic else None
        self._subscription = PolledSubscription(node, OccupancyGrid, self.topic, qos.LATCHED) if self.topic else None
        self.problem = f"no map yet on {self.topic}, whose publisher must be transient-local" if self.topic else ""

    def take(self) -> OccupancyMap | None:
        """A map, if one has come and can be used. `problem` says why not."""
        message = self._subscription and self._subscription.take()
        if message is None:
            return None
        try:
            grid, self.problem = map_of(message, self._frame), ""
        except ScenarioError as error:
            before, self.problem = self.problem, f"the map on {self.topic} is ignored: {error}"
            if self.problem != before:
                self._node.get_logger().error(self.problem)
            return None
        return grid
