"""What really happened to the simulator's robots."""

import numpy as np
from std_msgs.msg import Float64MultiArray

from bas_ros.nodes.topics.ground_truth import TRUTH_QOS, TRUTH_TOPIC, Truth
from support.ros import backlog


class TruthLog:
    """Collects `/ground_truth` while the probe runs. `last.least_clearance` covers the simulator's whole run."""

    def __init__(self, ros, namespace=""):
        self.samples = []
        self.last = None
        topic = namespace + TRUTH_TOPIC
        self._subscription = ros.node.create_subscription(Float64MultiArray, topic, self._take, TRUTH_QOS)

    def _take(self, message):
        """With all that wait behind it, so that `last` does not lag behind other topics."""
        self.samples += map(Truth.from_message, [message, *backlog(self._subscription)])
        self.last = self.samples[-1]

    def resting_at(self, goals, tolerance):
        """Whether every robot stands still within `tolerance` m of its (x, y) in `goals`."""
        if self.last is None:
            return False
        distances = np.linalg.norm(self.last.poses[: len(goals), :2] - np.asarray(goals)[:, :2], axis=1)
        return (distances <= tolerance).all() and np.abs(self.last.twists).max() < 0.01
