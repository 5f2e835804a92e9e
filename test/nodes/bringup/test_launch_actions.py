"""A launch fails when its controller does."""

import shutil

import pytest
from support.ros import ros  # noqa: F401

from bas_ros.nodes.bringup.node_process import NodeFailed, require_clean_exit


@pytest.mark.parametrize(("code", "words"), [(2, "with exit code 2"), (-9, "by signal 9")])
def test_only_exit_code_0_is_a_clean_end(code, words):
    require_clean_exit("controller", 0)
    with pytest.raises(NodeFailed, match=f"the controller node ended {words}"):
        require_clean_exit("controller", code)


def test_a_launch_whose_controller_refuses_a_parameter_fails(ros):
    pytest.importorskip("launch_ros", reason="needs `ros2 launch`, which the wheels lack")
    arguments = ["scenario:=swap", "rviz:=false", "goal_robot:=nobody"]
    process = ros.run([shutil.which("ros2"), "launch", "bas_ros", "robots.launch.py", *arguments])
    assert process.wait() == 1 and "goal_robot is 'nobody'" in process.output
