"""`bas-ros view` and `demo --view`, with real nodes behind the page's server."""

import math
import re
import sys

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from support.live import ask, fetch
from support.ros import ros  # noqa: F401

LIMITS = "robot_defaults: {radius: 0.17, max_speed: 0.5, max_turn_rate: 2, max_accel: 1, max_turn_accel: 3}\n"


class Page:
    """Runs a command that serves the page, and does what the page's script does."""

    def __init__(self, ros, *words):
        self.ros = ros
        self.process = ros.run([sys.executable, "-m", "bas_ros.cli", *words], cwd=ros.folder)
        self.url = ros.wait_until(lambda: re.search(r"(http://\S+)\n", self.process.output), "the address")[1]

    def wait_for(self, what, condition):
        def check():
            frame = fetch(self.url, "/frame")
            return condition(frame) and frame

        return self.ros.wait_until(check, what)

    def wait_for_answer(self, words):
        return self.wait_for(words, lambda frame: words in (frame["answer"] or {}).get("text", ""))

    def post(self, path, **fields):
        """As a user would, it tries again if a busy machine has made its picture old."""
        self.wait_for(path, lambda frame: ask(self.url, path, fields | {"seen": frame["time"]})[0] == 202)

    def insist(self, path, done, **fields):
        """Post until the answer is `done`, since on a busy machine a call can be given up."""
        answer = ""
        for _ in range(20):
            self.post(path, **fields)
            self.ros.spin(0.2)
            answer = self.wait_for(path, lambda frame: not frame["answer"]["text"].endswith("…"))["answer"]["text"]
            if done in answer:
                return
        pytest.fail(answer)


def test_the_demo_s_page_sends_stops_and_cancels_until_ctrl_c(ros):
    floor = "namespace: east\nbounds: [-1, -1, 99, 1]\nrobots: [{name: lab/a, start: [0, 0, 0]}]"
    (ros.folder / "lab.yaml").write_text(LIMITS + floor)
    page = Page(ros, "demo", "lab.yaml", "--view", "--report", "run.html")
    page.post("/stop")  # before there is a controller to hear it
    page.wait_for("the stop", lambda frame: frame["stopped"] and frame["states"] == ["stopped"])
    page.wait_for("its confirmation", lambda frame: not frame["stopPending"])
    page.insist("/release", "released")
    start = page.wait_for("the release", lambda frame: frame["states"] == ["waiting"] and not frame["stopped"])

    page.post("/goal", robot="lab/a", x=0, y=5)
    assert not page.wait_for_answer("Refused")["answer"]["ok"]
    page.post("/goal", robot="lab/a", x=90, y=0)
    page.wait_for_answer("lab/a has taken its goal")
    page.wait_for("motion", lambda frame: frame["poses"][0][0] > start["poses"][0][0] + 0.2)
    page.wait_for("its route", lambda frame: frame["routes"].get("0", [None])[-1] == frame["goals"][0])
    page.insist("/cancel", "cancelled", robot="lab/a")
    page.wait_for("the cancel", lambda frame: frame["states"] == ["waiting"] and frame["goals"] == [[None, None]])
    page.wait_for("the end of its route", lambda frame: frame["routes"] == {})

    assert page.process.stop() == 0, page.process.output
    assert "No contact" in (ros.folder / "run.html").read_text() and "Traceback" not in page.process.output


def test_view_shows_scans_and_people_and_owns_up_when_no_controller_answers(ros):
    (ros.folder / "lab.yaml").write_text(
        LIMITS + "robots: [{name: a, start: [1, 2, 0.5], scan_topic: scan, scan_offset: [0.1, 0, 1]}]\n"
        "simulation: {unmapped: [{center: [2, 2], radius: 0.25}], people: [{path: [[9, 2]]}]}"
    )
    ros.start("simulator", scenario=ros.folder / "lab.yaml")
    page = Page(ros, "view", "lab.yaml", "--control")
    frame = page.wait_for("a scan", lambda frame: frame["hits"] and frame["people"])
    centre = np.add(frame["poses"][0][:2], (1, 0))
    assert [math.dist(hit, centre) for hit in frame["hits"]] == pytest.approx([0.25] * len(frame["hits"]), abs=0.005)
    assert frame["people"][0][:2] == pytest.approx(centre + (7, 0), abs=0.005) and frame["states"] == [None]

    page.post("/goal", robot="a", x=0, y=0)
    page.wait_for_answer("No controller is listening")
    page.post("/stop")
    assert not page.wait_for("the stop's wait", lambda frame: frame["stopPending"])["stopped"]
    assert page.process.stop() == 0 and "Traceback" not in page.process.output
