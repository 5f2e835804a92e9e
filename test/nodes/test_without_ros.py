"""Where ROS is missing, whatever needs it says what to install."""

import subprocess
import sys

import pytest

HIDE_ROS = "import runpy, sys; sys.modules['rclpy'] = None; runpy.run_module(sys.argv.pop(1), run_name='__main__')"


@pytest.mark.parametrize("words", ["bas_ros.cli demo", "bas_ros.nodes.simulator", "bas_ros.nodes.controller"])
def test_it_names_the_extra(words, tmp_path):
    result = subprocess.run(
        [sys.executable, "-c", HIDE_ROS, *words.split()], capture_output=True, text=True, cwd=tmp_path
    )
    assert result.returncode == 2
    assert 'pip install ".[ros]"' in result.stderr and "Traceback" not in result.stderr
