"""Compile or load the kernels that the guide needs only now and then."""

import numpy as np

from bas_ros.fleet.guide.planning.shortcut import distance_from_path


def warm_up_guide() -> None:
    distance_from_path(np.zeros(2, complex), 0j)
