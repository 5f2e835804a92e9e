"""The format of the coordinator's topic."""

from __future__ import annotations

from array import array

import numpy as np
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from bas_ros.errors import InputError

TARGETS_TOPIC = "/fleet_advice"


def targets_message(targets: np.ndarray) -> Float64MultiArray:
    """From the (N, 6) array of `Coordinator.step`."""
    message = Float64MultiArray(data=array("d", targets.tobytes()))
    message.layout.dim = [
        MultiArrayDimension(label="robots", size=len(targets), stride=targets.size),
        MultiArrayDimension(label="advice", size=targets.shape[1], stride=targets.shape[1]),
    ]
    return message


def read_targets(message: Float64MultiArray) -> np.ndarray:
    """Raises InputError."""
    try:
        return np.array(message.data).reshape([dimension.size for dimension in message.layout.dim])
    except ValueError:
        raise InputError(f"A message on {TARGETS_TOPIC} does not fit its own layout.") from None
