"""Planned routes on the live page, in a real browser."""

from dataclasses import replace

import numpy as np
from support.browser import browser, expect, new_page, place_on_floor  # noqa: F401
from support.live import fetch, serving, snapshot_of
from support.runs import robot

from bas_ros.world.scenario import Scenario

ROOM = Scenario(robots=(robot("a", 101.0, 1.0), robot("b", 101.0, 3.0)), bounds=(100, 0, 106, 4))
INKED = """([place, wanted]) => {
    const patch = new OffscreenCanvas(20, 20).getContext("2d");
    patch.drawImage(document.getElementById("bodies"), 10 - place.x, 10 - place.y);
    return patch.getImageData(0, 0, 20, 20).data.some(Boolean) === wanted;
}"""


def test_a_route_is_drawn_from_its_robot_for_as_long_as_it_is_planned(browser):
    with serving(snapshot_of(ROOM, routes={1: np.array([(105.0, 3.0), (105.0, 1.0)])})) as fleet:
        page = new_page(browser)
        page.goto(fleet.url)
        expect(page.locator("#key-route")).to_be_visible()
        scene = fetch(fleet.url, "/scene")

        def wait_for_ink(x, y, wanted):
            for _ in range(2400):
                if page.evaluate(INKED, [place_on_floor(page, scene, x, y), wanted]):
                    return
                page.wait_for_timeout(50)
            raise AssertionError(f"ink at ({x}, {y}) never became {wanted}")

        wait_for_ink(103, 3, True)
        wait_for_ink(105, 2, True)
        wait_for_ink(103, 1, False)
        fleet.snapshot = replace(fleet.snapshot, routes={})
        wait_for_ink(105, 2, False)
        page.close()
