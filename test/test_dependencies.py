"""A library that is too old is named in plain words, and only to those who need it."""

import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

from bas_ros.dependencies import _is_older
from bas_ros.nodes.bringup.private_domain import private_environment

needs_ros = pytest.mark.skipif(not find_spec("rclpy"), reason="needs ROS 2")


def run(folder, versions, *words):
    """Python, with these versions of libraries first on its path. Importing one of them fails."""
    for name, version in versions.items():
        (folder / f"{name}-{version}.dist-info").mkdir()
        (folder / f"{name}-{version}.dist-info/METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
        (folder / f"{name}.py").write_text("raise AttributeError('something obscure')")
    path = os.pathsep.join([str(folder), *filter(None, [os.environ.get("PYTHONPATH")])])
    with private_environment() as environment:
        options = {"env": environment | {"PYTHONPATH": path}, "capture_output": True, "text": True, "timeout": 300}
        return subprocess.run([sys.executable, *words], **options)


@pytest.mark.parametrize(
    ("version", "floor", "older"),
    [
        ("1.8.5.post1", "2.0", True),
        ("1.9", "1.12", True),
        ("1.11.0", "1.11.1", True),
        ("6", "6.0", False),
        ("0.59.0rc1", "0.59", False),
        ("10.0.0+local", "9.1", False),
        ("0+untagged.3", "0.59", False),
    ],
)
def test_versions_compare_as_numbers(version, floor, older):
    assert _is_older(version, floor) == older


def test_a_command_names_every_old_library_at_once(tmp_path):
    result = run(tmp_path, {"shapely": "1.8.0", "sympy": "1.9"}, "-m", "bas_ros.cli", "check", "swap")
    assert result.returncode == 2 and "Traceback" not in result.stderr
    assert "shapely 1.8.0 (needs 2.0)" in result.stderr and '"shapely>=2.0" "sympy>=1.12"' in result.stderr


def test_help_checks_nothing(tmp_path):
    assert run(tmp_path, {"shapely": "1.8.0"}, "-m", "bas_ros.cli", "check", "--help").returncode == 0


@pytest.mark.parametrize(
    ("name", "library"), [("load_scenario", "shapely"), ("FleetController", "numba"), ("nlqr", "sympy")]
)
def test_a_program_gets_an_error_that_names_the_library(name, library, tmp_path):
    result = run(tmp_path, {library: "0.55"}, "-c", f"import bas_ros; bas_ros.{name}")
    assert f"DependencyError: too old for bas_ros: {library} 0.55" in result.stderr


@needs_ros
@pytest.mark.parametrize(("node", "library"), [("watchdog", "shapely"), ("controller", "numba")])
def test_a_node_says_so_without_a_traceback(node, library, tmp_path):
    result = run(tmp_path, {library: "0.55"}, "-m", f"bas_ros.nodes.{node}", "--ros-args", "-p", "scenario:=ring")
    assert result.returncode == 2 and "Traceback" not in result.stderr
    assert f"{library} 0.55 (needs" in result.stderr


@needs_ros
def test_the_watchdog_does_not_mind_what_it_does_not_use(tmp_path):
    unused = dict.fromkeys(("click", "matplotlib", "numba", "rich", "rosbags", "sympy", "tornado"), "0.1")
    result = run(tmp_path, unused, "-m", "bas_ros.nodes.watchdog", "--help")
    assert result.returncode == 0, result.stderr
