"""The live page in a real browser."""

from dataclasses import replace

import numpy as np
import pytest
from support.browser import DESKTOP, MARKUP, PHONE, browser, expect, floor_of, new_page, place_on_floor  # noqa: F401
from support.live import any_picture_is_fresh, fetch, serving, snapshot_of  # noqa: F401
from support.runs import robot

from bas_ros.report.live.interface import Answer
from bas_ros.world.scenario import Scenario

ROOM = Scenario(robots=(robot("a", 101.0, 1.0, goal=(103.0, 1.0)), robot("b", 103.0, 3.0)), bounds=(100, 0, 106, 4))


@pytest.fixture
def page(browser):
    page, errors = new_page(browser, has_touch=True), []
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert errors == []


def wait_until(page, condition):
    for _ in range(2400):
        if condition():
            return
        page.wait_for_timeout(50)
    pytest.fail("it never came to that")


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_robots_are_sent_cancelled_stopped_and_released(page, size, any_picture_is_fresh):
    page.add_init_script("AbortSignal.timeout = () => undefined")  # or a pause would count as a lost connection
    page.set_viewport_size(size)
    press = page.tap if size is PHONE else page.click
    with serving(snapshot_of(ROOM)) as fleet:
        page.goto(fleet.url)
        expect(page.locator("#status")).to_have_text("2 moving")
        scene = fetch(fleet.url, "/scene")
        for point in ((105, 2), (103, 3), (101.5, 2.5), (102, 2)):  # only the one after the robot is a goal
            press("#bodies", position=place_on_floor(page, scene, *point))
        press("tbody tr:first-child .link")
        wait_until(page, lambda: len(fleet.asked) == 2)
        assert sorted(fleet.asked) == [("cancel", 0), ("goal", 1, pytest.approx((101.5, 2.5), abs=0.05))]

        page.mouse.wheel(0, 2000)
        expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        fleet.stop_pending = True
        press("#stop")
        expect(page.locator("#status")).to_contain_text("NOT yet confirmed")
        wait_until(page, lambda: ("stop", True) in fleet.asked)
        fleet.stop_pending, fleet.snapshot = False, replace(fleet.snapshot, stopped=True)
        expect(page.locator("#status")).to_contain_text("Emergency stop latched")
        fleet.answer = Answer(True, "The stop is latched.")  # only a picture that is newer than the stop releases it
        expect(page.locator("#answer")).to_have_text(fleet.answer.text)
        press("#release")
        assert ("stop", False) not in fleet.asked
        press("#confirm")
        wait_until(page, lambda: fleet.asked[-1] == ("stop", False))


def test_it_says_when_the_controller_or_the_server_is_gone(page):
    with serving(snapshot_of(ROOM)) as fleet:
        page.goto(fleet.url)
        expect(page.locator("#status")).to_have_text("2 moving")
        fleet.snapshot = replace(fleet.snapshot, answering=np.array([True, False]))
        expect(page.locator("#status")).to_have_text("1 moving · 1 no controller")
        fleet.snapshot.status.present[0] = False
        expect(page.locator("#status")).to_have_text("1 absent · 1 no controller")
    expect(page.locator("#status")).to_contain_text("The picture is frozen")
    page.click("#stop")
    expect(page.locator("#status")).to_contain_text("The stop has NOT been sent")


def test_markup_stays_text(page):
    snapshot = snapshot_of(Scenario(robots=(robot(MARKUP),), title=MARKUP))
    snapshot.status.reason = (MARKUP,)
    page.set_viewport_size(PHONE)
    with serving(snapshot) as fleet:
        fleet.answer = Answer(False, MARKUP)
        page.goto(fleet.url)
        for place in ("#title", "tbody th", "tbody td:last-child", "#answer"):
            expect(page.locator(place)).to_have_text(MARKUP)
        assert page.title() == MARKUP and page.locator("img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_a_page_that_only_watches_shows_a_hundred_robots_and_what_they_see(page):
    scenario = Scenario(robots=tuple(robot(f"r{k}", k % 10, k // 10, scan_topic="scan") for k in range(100)))
    with serving(snapshot_of(scenario), control=False) as fleet:
        page.goto(fleet.url)
        expect(page.locator("tbody tr:last-child td:nth-child(4)")).to_have_text("0.250")
        expect(page.locator("#stop")).to_be_hidden()
        blank = floor_of(page)
        fleet.snapshot = replace(fleet.snapshot, scan_points=np.array([[4.5, 4.5]]))
        wait_until(page, lambda: floor_of(page) != blank)
