import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from bas_ros.errors import GoalRefused
from bas_ros.world.localization import frames

numbers = st.floats(-3, 3)
poses = st.tuples(numbers, numbers, numbers)
spatials = st.builds(lambda place, turn: (*place, *Rotation.from_rotvec(turn).as_quat()), poses, poses)


def matrix(spatial):
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = Rotation.from_quat(spatial[3:]).as_matrix(), spatial[:3]
    return result


def lift(pose):
    return (*pose[:2], 0.0, *Rotation.from_euler("z", pose[2]).as_quat())


@given(spatials, spatials)
def test_spatial_poses_compose_and_invert_as_matrices_do(outer, inner):
    assert matrix(frames.compose_spatial(outer, inner)) == pytest.approx(matrix(outer) @ matrix(inner), abs=1e-9)
    assert matrix(frames.invert_spatial(outer)) == pytest.approx(np.linalg.inv(matrix(outer)), abs=1e-9)


@given(poses, poses)
def test_planar_poses_agree_with_spatial_ones(outer, inner):
    expected = np.linalg.inv(matrix(lift(outer))) @ matrix(lift(inner))
    assert matrix(lift(frames.compose(frames.invert(outer), inner))) == pytest.approx(expected, abs=1e-9)


@given(numbers, st.sampled_from([1, -1, 0.95]))
def test_the_heading_survives_a_slight_tilt_and_the_quaternion_s_sign_and_length(yaw, scale):
    quaternion = scale * Rotation.from_euler("ZYX", [yaw, 0.2, -0.1]).as_quat()
    assert frames.flatten((1, 2, 3, *quaternion)) == pytest.approx((1, 2, yaw), abs=1e-9)


@pytest.mark.parametrize(
    ("spatial", "reason"),
    [
        ((0, 0, 0, 0, 0, 0, 0), "length 0.00"),
        ((0, 0, 0, 0, 0, math.nan, 1), "NaN"),
        ((math.inf, 0, 0, 0, 0, 0, 1), "infinity"),
        ((0, 0, 0, 0.7071, 0, 0, 0.7071), "tilted by 90.0°"),
    ],
)
def test_an_unusable_pose_is_refused(spatial, reason):
    with pytest.raises(frames.InvalidPose, match=reason):
        frames.flatten(spatial)


def test_a_goal_has_a_heading_unless_its_quaternion_is_zero():
    def goal(frame, z, w):
        pose = Fields(position=Fields(x=1, y=2, z=0), orientation=Fields(x=0, y=0, z=z, w=w))
        return frames.goal_of(Fields(header=Fields(frame_id=frame), pose=pose), "map")

    assert goal("/map", 0, 0) == (1, 2)
    assert goal("", 0.7, 0.7) == pytest.approx((1, 2, math.pi / 2))
    with pytest.raises(GoalRefused, match="frame 'odom'"):
        goal("odom", 0, 1)
