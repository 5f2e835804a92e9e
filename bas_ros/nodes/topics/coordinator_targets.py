"""The format of the coordinator's topic."""

from __future__ import annotations

from array import array

import numpy as np
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from bas_ros.errors import InputError

ADVICE_TOPIC = "/fleet_advice"


def advice_message(advice: np.ndarray) -> Float64MultiArray:
    """From the (N, 6) array of `Coordinator.step`."""
    message = Float64MultiArray(data=array("d", advice.tobytes()))
    message.layout.dim = [
        MultiArrayDimension(label="robots", size=len(advice), stride=advice.size),
        MultiArrayDimension(label="advice", size=advice.shape[1], stride=advice.shape[1]),
    ]
    return message


def read_advice(message: Float64MultiArray) -> np.ndarray:
    """Raises InputError."""
    try:
        return np.array(message.data).reshape([dimension.size for dimension in message.layout.dim])
    except ValueError:
        raise InputError(f"A message on {ADVICE_TOPIC} does not fit its own layout.") from None
