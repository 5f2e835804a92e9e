"""The map from a topic, such as that of Nav2's map server."""

from __future__ import annotations

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from bas_ros.errors import ScenarioError
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.polled_subscription import PolledSubscription
from bas_ros.world.localization import frames
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.scenario import Scenario


class MapInput:
    """Subscribes only if the scenario has a `map_topic`."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._frame = node, frames.frame_name(scenario.frame)
        self.topic = "/" + scenario.map_topic.lstrip("/") if scenario.map_topic else None
        self._inbox = PolledSubscription(node, OccupancyGrid, self.topic, qos.LATCHED) if self.topic else None
        self.problem = f"no map yet on {self.topic}, whose publisher must be transient-local" if self.topic else ""

    def take(self) -> OccupancyMap | None:
        """A map, if one has come and can be used. `problem` says why not."""
        message = self._inbox and self._inbox.take()
        if message is None:
            return None
        try:
            floor, self.problem = self._read(message), ""
        except ScenarioError as error:
            before, self.problem = self.problem, f"the map on {self.topic} is ignored: {error}"
            if self.problem != before:
                self._node.get_logger().error(self.problem)
            return None
        return floor

    def _read(self, message: OccupancyGrid) -> OccupancyMap:
        info, frame = message.info, frames.frame_name(message.header.frame_id)
        if frame != self._frame:
            raise ScenarioError(f"it is in frame {frame!r}, not the scenario's {self._frame!r}")
        spatial = frames.spatial_of(info.origin.position, info.origin.orientation)
        try:
            origin = frames.flatten(spatial) if any(spatial[3:]) else (spatial[0], spatial[1], 0.0)
        except frames.InvalidPose:
            raise ScenarioError("its origin is not a finite pose in the plane") from None
        return OccupancyMap.from_grid(message.data, info.width, info.height, info.resolution, origin)
