"""Files as people save them give the same scenario as a clean one, and a scenario survives being written out."""

import codecs
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bas_ros.errors import ScenarioError
from bas_ros.world.files.scenario_file import load_for_simulation, load_scenario, scenario_from_text, scenario_to_text
from bas_ros.world.files.shipped import shipped_scenarios
from bas_ros.world.occupancy import OccupancyMap
from bas_ros.world.presets import PRESETS
from bas_ros.world.scenario import Control, Disc, Polygon, Robot, Scenario, Uncertainty

CLEAN = """\
title: Café
robot_defaults: {radius: 0.2, max_speed: 0.5, max_turn_rate: 2.0, max_accel: 1.0, max_turn_accel: 3.0}
robots:
  - {name: a, start: [-2.0, 0.0, 0.0], goal: [2.0, 0.0], reverse: false}
  - {name: b, start: [2.0, 0.0, 3.0], goal: [-2.0, 0.0, 1.0]}
bounds: [-10.0, -3.0, 3.0, 3.0]
obstacles:
  - {center: [0.0, 0.0], radius: 0.25}
  - polygon: [[1.0, 1.0], [2.0, 1.0], [2.0, 2.0]]
uncertainty: {position: 0.03}
control: {order: 2}
"""
LIMITS = {"radius": 0.2, "max_speed": 0.5, "max_turn_rate": 2.0, "max_accel": 1.0, "max_turn_accel": 3.0}
MEANT = Scenario(
    title="Café",
    robots=(
        Robot(name="a", start=(-2.0, 0.0, 0.0), goal=(2.0, 0.0), reverse=False, **LIMITS),
        Robot(name="b", start=(2.0, 0.0, 3.0), goal=(-2.0, 0.0, 1.0), **LIMITS),
    ),
    bounds=(-10.0, -3.0, 3.0, 3.0),
    obstacles=(Disc((0.0, 0.0), 0.25), Polygon(((1.0, 1.0), (2.0, 1.0), (2.0, 2.0)))),
    uncertainty=Uncertainty(position=0.03),
    control=Control(order=2),
)
TRIANGLE = "[[1.0, 1.0], [2.0, 1.0], [2.0, 2.0]]"
SAVED = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "a comment in shift-jis": "# 倉庫の地図\n".encode("shift_jis") + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no-break spaces": CLEAN.replace("  - ", "\xa0\xa0- "),
    "typeset minus": CLEAN.replace("-2.0", "\N{MINUS SIGN}2.0"),
    "document marks": f"%YAML 1.1\n---\n{CLEAN}...\n---\n",
    "integers": CLEAN.replace(".0,", ",").replace(".0]", "]").replace(".0}", "}"),
    "a float for an integer": CLEAN.replace("order: 2", "order: 2.0"),
    "exponent": CLEAN.replace("0.03", "3e-2"),
    "no leading zero": CLEAN.replace("0.03", ".03"),
    "leading zero is not octal": CLEAN.replace("-10.0", "-010"),
    "quoted number": CLEAN.replace("0.03", '"0.03"'),
    "no for false": CLEAN.replace("false", "No"),
    "no spaces in a list": CLEAN.replace("[2.0, 0.0, 3.0]", "[2,0,3]"),
    "tuple dumped by python": CLEAN.replace("bounds:", "bounds: !!python/tuple"),
    "anchors": "x-home: &home [2.0, 0.0]\n" + CLEAN.replace("goal: [2.0, 0.0]", "goal: *home"),
    "merge": "x-a: &a {name: z, reverse: false}\n" + CLEAN.replace("reverse: false", "<<: *a"),
    "empty sections": CLEAN + "simulation:\ntracked:\nmap:\n",
    "version": "version: 1\n" + CLEAN,
    "clockwise": CLEAN.replace(TRIANGLE, "[[2, 2], [2, 1], [1, 1]]"),
    "closed": CLEAN.replace(TRIANGLE, "[[1, 1], [2, 1], [2, 2], [1, 1]]"),
    "a corner twice": CLEAN.replace(TRIANGLE, "[[1, 1], [2, 1], [2, 1], [2, 2]]"),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_means_the_same_however_it_was_saved(write, how):
    assert repr(load_scenario(write(SAVED[how]))) == repr(MEANT)  # repr tells 1 from 1.0


def test_one_stray_byte_does_not_garble_a_line_of_utf_8(write):
    assert load_scenario(write(CLEAN.encode().replace("é".encode(), "é Roçbätä No".encode() + b"\xeb"))).title.endswith(
        "é Roçbätä Noë"
    )


def test_walls_do_not_depend_on_where_a_polygon_begins(write):
    other = load_scenario(write(CLEAN.replace(TRIANGLE, "[[2, 1], [1, 1], [2, 2], [2, 1]]")))
    assert np.array_equal(other.walls.capsules, MEANT.walls.capsules)


def test_words_that_yaml_would_convert_stay_text(write):
    scenario = load_scenario(write("title: 1.10\nrobots: [{name: no, model: create3}, {name: on, model: create3}]"))
    assert (scenario.title, [robot.name for robot in scenario.robots]) == ("1.10", ["no", "on"])


def test_paths_may_hold_spaces_a_tilde_and_windows_slashes(write, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write(b"P2 2 1 255 255 0\n", "my maps/floor one.pgm")
    keys = "resolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    write(f"image: floor one.pgm\n{keys}", "my maps/floor one.yaml")
    for name in ("~/my maps/floor one.yaml", "../my maps/floor one.yaml", "..\\my maps\\floor one.yaml"):
        write(f"map: {name}\nrobots: [{{name: a, model: create3}}]", "my lab/first run.yaml")
        scenario = load_scenario("~/my lab/first run.yaml")
        assert (scenario.title, scenario.map.free.tolist()) == ("first run", [[True, False]])


def test_a_start_is_needed_only_for_simulation(write):
    path = write("robots:\n  - {name: a, model: create3, goal: [1, 1]}")
    assert load_scenario(path).robots[0].start is None
    with pytest.raises(ScenarioError, match=r"lab.yaml:2: robots\[0\].start: missing"):
        load_for_simulation(path)


def test_a_simulation_is_never_run_without_the_walls_of_a_map_topic(write):
    with pytest.raises(ScenarioError, match="lab.yaml:2: map_topic: nobody publishes /map"):
        load_for_simulation(write("robots: [{name: a, model: create3, start: [0, 0, 0]}]\nmap_topic: /map"))


def test_starts_may_be_close(write):
    scenario = load_for_simulation(write(CLEAN.replace("[2.0, 0.0, 3.0]", "[-2.0, 0.4001, 3.0]")))
    assert scenario.robots[1].start == (-2.0, 0.4001, 3.0)


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_loads_by_name_and_survives_a_round_trip(name):
    scenario = load_scenario(name)
    assert scenario_from_text(scenario_to_text(scenario), scenario.map) == scenario


def test_a_missing_file_lists_the_shipped_scenarios(tmp_path):
    with pytest.raises(ScenarioError, match="no such file.*swap"):
        load_scenario(tmp_path / "swop.yaml")


@given(title=st.text(max_size=30), x=st.floats(-1e8, 1e8), radius=st.floats(0.001, 100))
def test_the_round_trip_is_exact(title, x, radius):
    robot = replace(MEANT.robots[0], name="null", radius=radius, goal=(x, 1e-7), waypoints=((x, -x),))
    scenario = replace(MEANT, title=title, robots=(robot, MEANT.robots[1]))
    assert repr(scenario_from_text(scenario_to_text(scenario))) == repr(scenario)


def test_written_text_does_not_lean_on_presets(write):
    scenario = load_scenario(write("robots: [{name: a, model: create3}, {name: b, model: turtlebot3_burger}]"))
    text = scenario_to_text(scenario).replace("model: create3", "model: turtlebot3_waffle")
    assert replace(scenario_from_text(text).robots[0], model="create3") == scenario.robots[0]


def test_text_opens_with_a_map_that_came_later_and_covers_a_goal():
    late = OccupancyMap(np.ones((1, 1), bool), 1.0, (50.0, 50.0, 0.0))
    scenario = replace(MEANT, map=late, map_topic="/map")
    assert scenario_from_text(scenario_to_text(scenario), late) == scenario


@pytest.mark.parametrize(
    "defaults, own, radius, speed",
    [
        ("{}", "model: create3", 0.175, 0.306),
        ("{model: create3, max_speed: 0.46}", "", 0.175, 0.46),
        ("{model: create3}", "model: turtlebot3_waffle", 0.24, 0.26),
        ("{radius: 0.1, max_speed: 1}", "model: create3", 0.175, 0.306),
        ("{radius: 0.3, max_speed: 0.1}", "model: create3", 0.3, 0.1),
        ("{radius: 0.3, max_speed: 0.1}", "model: create3, radius: 0.18, max_speed: 0.4", 0.18, 0.4),
    ],
)
def test_how_presets_defaults_and_own_keys_combine(write, defaults, own, radius, speed):
    (robot,) = load_scenario(write(f"robot_defaults: {defaults}\nrobots: [{{name: a, {own}}}]")).robots
    assert (robot.radius, robot.max_speed) == (radius, speed)


@pytest.mark.parametrize(
    "model, side, behind, wheel_speed, track",
    [("turtlebot3_burger", 0.14, 0.032, 0.2108, 0.16), ("turtlebot3_waffle", 0.266, 0.064, 0.2661, 0.287)],
)
def test_a_turtlebot3_covers_its_corners_and_keeps_within_its_firmware(model, side, behind, wheel_speed, track):
    preset = PRESETS[model]
    assert preset.radius >= np.hypot(side / 2 + behind, side / 2)
    assert max(preset.max_speed, preset.max_turn_rate * track / 2) <= wheel_speed


def test_a_create3_can_brake_and_stop_turning_at_once():
    preset = PRESETS["create3"]
    assert preset.max_accel + preset.max_turn_accel * 0.233 / 2 <= 0.9
