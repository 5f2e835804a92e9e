"""Imports point one way, only the nodes know ROS, and starting up is light."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "bas_ros"
BASE = {"world", "theory"}
MAY_IMPORT = {
    "world": set(),
    "theory": set(),
    "fleet": BASE,
    "sim": BASE | {"fleet"},
    "bags": BASE | {"fleet", "sim"},
    "report": BASE | {"fleet", "sim", "bags"},
    "nodes": BASE | {"fleet", "sim", "bags", "report"},
    "cli": BASE | {"fleet", "sim", "bags", "report", "nodes"},
}
ROS_PREFIXES = ("rcl", "rosidl", "ament", "launch", "tf2")
ROS_SUFFIXES = ("_msgs", "_srvs", "_interfaces")
HEAVY = {"numpy", "scipy", "sympy", "numba", "shapely", "matplotlib", "PIL", "rosbags", "jsonschema", "rclpy"}


def imports(layer):
    """(file, dotted name split at its dots) of all that a layer imports, inside functions too."""
    for file in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file.name, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                yield from ((file.name, [*node.module.split("."), alias.name]) for alias in node.names)


def test_every_folder_is_a_known_layer():
    assert {file.parent.name for file in PACKAGE.glob("*/*.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    allowed = MAY_IMPORT[layer] | {layer, "dependencies", "errors", "__version__"}
    own = [(file, name) for file, name in imports(layer) if name[0] == "bas_ros" and name[1:]]
    assert [(file, name) for file, name in own if name[1] not in allowed] == []


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_the_nodes_import_ros_and_nothing_else_does(layer):
    files = {file for file, (top, *_) in imports(layer) if top.startswith(ROS_PREFIXES) or top.endswith(ROS_SUFFIXES)}
    assert bool(files) == (layer == "nodes"), files


def test_no_import_runs_in_a_circle():
    """Imports inside functions, and those for type checking alone, count too."""
    files = {".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts): file for file in PACKAGE.rglob("*.py")}
    files = {name.removesuffix(".__init__"): file for name, file in files.items()}
    graph = {name: set() for name in files}
    for name, file in files.items():
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                wanted = [f"{node.module}.{alias.name}" for alias in node.names]
                graph[name] |= {module if module in files else node.module for module in wanted}
            elif isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
    assert "bas_ros.fleet.state" in graph["bas_ros.fleet.controller"]
    TopologicalSorter(graph).prepare()  # raises CycleError, which lists the circle


def test_import_and_every_help_page_load_nothing_heavy():
    script = """
import sys
import bas_ros
from bas_ros.cli.main import SUMMARIES, main
for words in [[], *([name] for name in SUMMARIES)]:
    assert main([*words, "--help"], standalone_mode=False) == 0
    print("loaded:", *words, *sorted({name.split(".")[0] for name in sys.modules} & set(sys.argv[1:])))
"""
    result = subprocess.run([sys.executable, "-c", script, *HEAVY], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    reports = [line for line in result.stdout.splitlines() if line.startswith("loaded:")]
    assert len(reports) > 1
    assert [line for line in reports if HEAVY & set(line.split())] == []
