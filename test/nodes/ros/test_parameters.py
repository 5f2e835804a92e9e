"""Names, namespaces and parameter files, on real nodes in this process."""

import sys

import pytest
import yaml
from support.lab import write_scenario
from support.ros import rclpy, ros  # noqa: F401

from bas_ros.errors import InputError
from bas_ros.nodes.ros.parameters import FleetNode, ScenarioNode, declare


class Controller(FleetNode):
    PARAMETERS = {**FleetNode.PARAMETERS, "record": "A bag"}

    def __init__(self):
        super().__init__("controller")
        self.record = declare(self, "record", "")


@pytest.fixture
def start(ros, monkeypatch):
    """Makes a node from `words`, and a parameter file with these `sections`. FILE stands for the scenario's path."""
    made = []

    def make(*words, sections=None, kind=Controller, **keys):
        path = str(write_scenario(ros.folder, [{"name": "r0"}, {"name": "r1"}, {"name": "hall/r2"}], **keys))
        words = ["node", "--ros-args", *(word.replace("FILE", path) for word in words)]
        if sections:
            text = yaml.safe_dump({name: {"ros__parameters": values} for name, values in sections.items()})
            (ros.folder / "parameters.yaml").write_text(text.replace("FILE", path))
            words += ["--params-file", str(ros.folder / "parameters.yaml")]
        monkeypatch.setattr(sys, "argv", words)
        rclpy.init(args=words, signal_handler_options=rclpy.SignalHandlerOptions.NO)
        made.append(kind())
        made[0].warn_of_unused_settings()
        return made[0]

    yield make
    for node in made:
        node.destroy_node()
    rclpy.try_shutdown()


@pytest.mark.parametrize(
    ("words", "sections"),
    [
        ([], {"controller": {"scenario": "FILE", "robots": ["r1"], "record": "bag"}}),
        ([], {"controller_r1": {"scenario": "FILE", "robots": ["r1"], "record": "bag"}}),
        ([], {"/**": {"scenario": "FILE", "record": "no"}, "controller_r1": {"robots": "r1", "record": "bag"}}),
        (["-p", "robots:=r1"], {"controller_r1": {"scenario": "FILE", "record": "bag"}}),
        (
            ["-p", "robots:=r1"],
            {"controller": {"scenario": "FILE", "record": "no"}, "controller_r1": {"record": "bag"}},
        ),
        (["-p", "robots:=r1"], {"/**": {"scenario": "FILE", "record": "no"}, "controller": {"record": "bag"}}),
    ],
)
def test_a_parameter_file_takes_effect_under_any_name_of_the_node(start, words, sections, caplog):
    node = start(*words, sections=sections)
    assert (node.get_name(), node.rows, node.record, caplog.text) == ("controller_r1", [1], "bag", "")


def test_a_file_for_several_controllers_must_be_told_which(start):
    with pytest.raises(InputError, match="/controller_r0 and /controller_r1; add -p robots"):
        start("-p", "scenario:=FILE", sections={f"controller_{name}": {"robots": name} for name in ("r0", "r1")})


@pytest.mark.parametrize("key", ["controller", "/lab/controller"])
def test_a_node_lives_in_its_scenario_s_namespace(start, key, caplog):
    node = start(sections={key: {"scenario": "FILE", "record": "bag"}}, namespace="lab")
    assert (node.get_fully_qualified_name(), node.record, caplog.text) == ("/lab/controller", "bag", "")


def test_a_nested_robot_name_gives_a_node_name(start):
    assert start("-p", "scenario:=FILE", "-p", "robots:=hall/r2").get_name() == "controller_hall_r2"


def test_a_node_that_is_pushed_into_a_namespace_says_that_its_topics_are_not(start, caplog):
    start("-p", "scenario:=FILE", "-r", "__ns:=/lab", kind=lambda: ScenarioNode("visualizer"))
    assert "set `namespace: lab` in the scenario" in caplog.text


def test_an_unknown_parameter_gives_a_warning(start, caplog):
    start("-p", "scenario:=FILE", "-p", "colour:=red")
    assert "unknown parameter colour; there are scenario, robots, record" in caplog.text
