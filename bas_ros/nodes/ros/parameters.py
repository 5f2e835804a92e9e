"""Node parameters, read as people type them."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from bas_ros.errors import InputError
from bas_ros.world.files.scenario_file import load_scenario
from bas_ros.world.scenario import Scenario

Value = TypeVar("Value", bool, float, str)


def declare(node: Node, name: str, default: Value, description: str, read_only: bool = True) -> Value:
    """Declare a parameter and return its value, as the type of `default`. So `1` will do for `1.0`."""
    value = _declare(node, name, default, description, read_only)
    if isinstance(default, bool):
        if value in (False, True):
            return bool(value)
        wanted = "true or false"
    elif isinstance(default, float):
        if type(value) in (int, float):
            return float(value)
        wanted = "a number"
    else:
        if isinstance(value, str):
            return value
        wanted = f"text; put it in quotes, as in {name}:=\"'...'\""  # ROS reads `007` as 7, and `y` as true
    raise InputError(f"the parameter {name} is {value!r}, but must be {wanted}")


def scenario_path(node: Node) -> str:
    """Declare `scenario`, and return it."""
    path = declare(node, "scenario", "", "The scenario file, or the name of a shipped one")
    if not path:
        raise InputError("no scenario was given: add --ros-args -p scenario:=FILE")
    return path


class FleetNode(Node):
    """A node with a `scenario`, which serves the robots in its `robots` parameter.

    With `robots` given it is named after the first of them, so that one for each robot can run with no remapping.
    """

    def __init__(self, kind: str, other_parameters: Sequence[str] = ()) -> None:
        # A node is named before it can read a parameter, so a short-lived one reads them first.
        given = _given_parameters(kind)
        _refuse_misspellings(list(given), ["scenario", "robots", *other_parameters])
        first = next(iter(_names(given["robots"].value)), "") if "robots" in given else ""
        name = f"{kind}_{first}" if first.isascii() and first.isidentifier() else kind
        super().__init__(name, parameter_overrides=list(given.values()))
        self.scenario = load_scenario(scenario_path(self))
        chosen = _names(_declare(self, "robots", "", "The robots to serve; all if empty", read_only=True))
        self.rows = _rows(self.scenario, chosen)


def _given_parameters(name: str) -> dict[str, Any]:
    """Those that the command line and its files give to a node of this name."""
    try:
        reader = Node(
            name,
            enable_rosout=False,
            start_parameter_services=False,
            automatically_declare_parameters_from_overrides=True,
        )
    except ValueError:
        raise InputError("a parameter is an empty list, which ROS cannot give a type; leave it out") from None
    given: dict[str, Any] = reader.get_parameters_by_prefix("")
    reader.destroy_node()
    if not given["use_sim_time"].value:  # it is there even if not given
        del given["use_sim_time"]
    return given


def _declare(node: Node, name: str, default: object, description: str, read_only: bool) -> Any:
    descriptor = ParameterDescriptor(description=description, dynamic_typing=True, read_only=read_only)
    return node.declare_parameter(name, default, descriptor).value


def _refuse_misspellings(given: Sequence[str], known: Sequence[str]) -> None:
    """ROS ignores `robot:=r0`, and the node would then drive every robot."""
    for name in given:
        if name not in known and (close := get_close_matches(name, known, n=1, cutoff=0.8)):
            raise InputError(f"there is no parameter {name}; did you mean {close[0]}?")


def _names(value: object) -> list[str]:
    words = value.replace(",", " ").split() if isinstance(value, str) else [] if value is None else value
    if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
        raise InputError(f"the parameter robots is {value!r}, but must be names, as in robots:=\"['r0', 'r1']\"")
    return words


def _rows(scenario: Scenario, chosen: Sequence[str]) -> list[int]:
    names = [robot.name for robot in scenario.robots]
    for name in chosen:
        if name not in names:
            raise InputError(f"the parameter robots names {name!r}, but the scenario's robots are {', '.join(names)}")
    return [row for row, name in enumerate(names) if name in chosen or not chosen]
