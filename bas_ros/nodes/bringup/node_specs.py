"""Which nodes make up each kind of run. The launch files and `bas-ros demo` both start what is listed here."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bas_ros.errors import InputError
from bas_ros.world.scenario import Scenario


@dataclass(frozen=True)
class NodeSpec:
    """One of the package's executables, and its parameters. Empty ones are left at the node's default."""

    executable: str
    parameters: Mapping[str, str | bool | float | list[str] | None] = field(default_factory=dict)

    def ros_arguments(self) -> list[str]:
        """The words after `--ros-args`. Values are quoted, so that a file called `007` or `a: b` stays text."""
        words = []
        for key, value in self.parameters.items():
            if value not in ("", [], None):
                words += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
        return words


def simulation_nodes(source: str, scenario: Scenario, record: str = "") -> list[NodeSpec]:
    """A whole fleet on simulated robots. `scenario` was read from `source`; `record` is the path of a new bag."""
    bases = ["simulator", "watchdog"] if scenario.simulation.hold_commands else ["simulator"]
    return [*(NodeSpec(executable, _shared(source)) for executable in bases), *fleet_nodes(source, record)]


def fleet_nodes(
    source: str, record: str = "", use_sim_time: bool = False, goal_robot: str = "", resume: bool | None = None
) -> list[NodeSpec]:
    """One controller for every robot, and the visualizer. `goal_robot` takes the goals clicked in RViz."""
    shared = _shared(source, use_sim_time)
    return [
        NodeSpec("visualizer", shared),
        NodeSpec("controller", {**shared, "record": record, "goal_robot": goal_robot, "resume": resume}),
    ]


def host_nodes(
    source: str,
    robots: Sequence[str],
    coordinator: bool = False,
    record: str = "",
    use_sim_time: bool = False,
    resume: bool | None = None,
) -> list[NodeSpec]:
    """One computer's part of a distributed fleet: a controller for `robots`, if any, and perhaps the coordinator."""
    if not robots and not coordinator:
        raise InputError("nothing to start: name this computer's robots, as in robots:=r0,r1, or say coordinator:=true")
    if record and not robots:
        raise InputError("record:= needs robots:=, since it is a controller that records")
    shared = _shared(source, use_sim_time)
    controller = NodeSpec("controller", {**shared, "robots": list(robots), "record": record, "resume": resume})
    nodes = [controller] if robots else []
    return [*nodes, NodeSpec("coordinator", shared)] if coordinator else nodes


def _shared(source: str, use_sim_time: bool = False) -> dict[str, str | bool]:
    return {"scenario": source, "use_sim_time": use_sim_time}
