"""What really happened to the simulator's robots."""

import numpy as np
from std_msgs.msg import Float64MultiArray

from bas_ros.nodes.topics.ground_truth import TRUTH_QOS, TRUTH_TOPIC, Truth


class TruthLog:
    """Collects `/ground_truth` while the probe runs. `last.least_clearance` covers the simulator's whole run."""

    def __init__(self, ros, namespace=""):
        self.samples = []
        self.last = None
        ros.node.create_subscription(Float64MultiArray, namespace + TRUTH_TOPIC, self._take, TRUTH_QOS)

    def _take(self, message):
        self.last = Truth.from_message(message)
        self.samples.append(self.last)

    def resting_at(self, goals, tolerance):
        """Whether every robot stands still within `tolerance` m of its (x, y) in `goals`."""
        if self.last is None:
            return False
        distances = np.linalg.norm(self.last.poses[: len(goals), :2] - np.asarray(goals)[:, :2], axis=1)
        return (distances <= tolerance).all() and np.abs(self.last.twists).max() < 0.01
