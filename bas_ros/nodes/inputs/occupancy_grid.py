"""The map from a topic, such as that of Nav2's map server."""

from __future__ import annotations

import logging
from dataclasses import replace

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from bas_ros.errors import ScenarioError
from bas_ros.nodes.ros import qos
from bas_ros.nodes.ros.polled_subscription import PolledSubscription
from bas_ros.world.files.lint import turned_map_warning
from bas_ros.world.localization.messages import map_of
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.plain_text import printable
from bas_ros.world.scenario import Scenario

logger = logging.getLogger(__name__)


class MapInput:
    """Subscribes only if the scenario has a `map_topic`.

    Attributes:
        problem: Why there is no map, or why the last was ignored.
        warning: What may be amiss with the last that was taken.
    """

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._scenario = scenario
        self.topic = scenario.full_map_topic
        self._subscription = PolledSubscription(node, OccupancyGrid, self.topic, qos.LATCHED) if self.topic else None
        self.problem = f"no map yet on {self.topic}, whose publisher must be transient-local" if self.topic else ""
        self.warning = ""

    def take(self) -> OccupancyMap | None:
        """A map, if one has come and can be used."""
        message = self._subscription and self._subscription.take()
        if message is None:
            return None
        try:
            grid = map_of(message, self._scenario.frame)
        except ScenarioError as error:
            problem = f"the map on {self.topic} is ignored: {error}"
            if problem != self.problem:
                logger.error("%s", printable(problem))
            self.problem = problem
            return None
        warning = turned_map_warning(replace(self._scenario, map=grid)) or ""
        if warning and warning != self.warning:
            logger.warning("%s", warning)
        self.problem = ""
        self.warning = warning
        return grid
