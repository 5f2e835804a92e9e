import math

import numpy as np
import pytest

from bas_ros.world.angles import wrap


def test_wrapping_keeps_the_heading_of_numbers_and_arrays_alike():
    angles = np.random.default_rng(0).uniform(-50, 50, 200)
    assert wrap(angles) == pytest.approx([math.remainder(angle, math.tau) for angle in angles])
    assert wrap(angles).tolist() == [wrap(angle) for angle in angles.tolist()]
    assert wrap(1e-20) == 1e-20
    assert math.isnan(wrap(math.nan))
