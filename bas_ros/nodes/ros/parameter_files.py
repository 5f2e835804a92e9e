"""Find the parameters that the command line and its files hold for a node, before that node has a name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import yaml
from rclpy.node import Node
from rclpy.parameter import Parameter

from bas_ros.errors import InputError

_NOBODY = "_bas_ros_wildcard"  # a name that only `/**` and plain `-p` match


def given_to(name: str, namespace: str = "") -> dict[str, Parameter]:
    """Those that ROS gives a node of this name. A node is named before it can read any, so a short-lived one does."""
    try:
        reader = Node(
            name,
            namespace=namespace,
            enable_rosout=False,
            start_parameter_services=False,
            automatically_declare_parameters_from_overrides=True,
        )
    except ValueError:
        raise InputError("a parameter is an empty list, which ROS cannot give a type; leave it out") from None
    names = reader.get_parameters_by_prefix("")
    given = {key: reader.get_parameter(key) for key in names}
    reader.destroy_node()
    return given


def refined(given: Mapping[str, Parameter], name: str, namespace: str = "") -> dict[str, Parameter]:
    """`given`, overridden by those that are keyed by this very name, and not by a wildcard."""
    general = {key: parameter.value for key, parameter in given_to(_NOBODY).items()}
    own = {key: found for key, found in given_to(name, namespace).items() if found.value != general.get(key)}
    return {**given, **own}


def sections(arguments: Sequence[str]) -> dict[str, Mapping[str, object]]:
    """The parameters under each full node name, such as `/lab/controller_r0`, in the `--params-file`s of a command."""
    found: dict[str, Mapping[str, object]] = {}

    def walk(part: object, path: str) -> None:
        for key, value in part.items() if isinstance(part, dict) else ():
            if key == "ros__parameters" and isinstance(value, dict):
                found[path] = value
            else:
                walk(value, f"{path}/{str(key).strip('/')}")

    for flag, file in pairwise(arguments):
        if flag == "--params-file":
            try:
                walk(yaml.safe_load(Path(file).read_bytes()), "")
            except (OSError, yaml.YAMLError):  # ROS has read it, and is more lenient
                continue
    return found
