"""Turn the node lists of `node_specs` into actions for `ros2 launch`. Only the launch files import this."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import LogInfo, Shutdown
from launch_ros.actions import Node

from bas_ros.errors import InputError
from bas_ros.nodes.bringup.node_specs import NodeSpec
from bas_ros.world.files.shipped import shipped_path

ESSENTIAL = ("controller", "simulator")  # when one of these ends, so does the launch


def node_actions(specs: Sequence[NodeSpec], environment: Mapping[str, str] | None = None) -> list[Node]:
    """The actions that start these nodes, in `environment` if one is given."""
    return [
        Node(
            package="bas_ros",
            executable=spec.executable,
            ros_arguments=spec.ros_arguments(),
            env=environment,
            output="screen",
            on_exit=Shutdown(reason=f"the {spec.executable} ended") if spec.executable in ESSENTIAL else None,
        )
        for spec in specs
    ]


def rviz_action(frame: str, use_sim_time: bool = False, environment: Mapping[str, str] | None = None) -> Node | LogInfo:
    """RViz, looking down on the fleet's shared frame. A computer without it still runs the fleet."""
    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        return LogInfo(msg="RViz (the package rviz2) is not installed, so the fleet runs without it.")
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["--display-config", str(shipped_path("fleet.rviz")), "--fixed-frame", frame],
        parameters=[{"use_sim_time": use_sim_time}],
        env=environment,
    )


def flag(arguments: Mapping[str, str], name: str) -> bool:
    """A launch argument that is true or false, spelt in any way that launch's own conditions take."""
    word = arguments[name].strip().lower()
    if word not in ("true", "1", "false", "0"):
        raise InputError(f"{name}:={arguments[name]} must be true or false")
    return word in ("true", "1")
