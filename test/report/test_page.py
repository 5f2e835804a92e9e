"""The page in a real browser."""

import shutil
from dataclasses import replace

import pytest
from support.runs import parade

from bas_ros.report.page import write_page

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = playwright.expect
expect.set_options(timeout=60_000)
MARKUP = "</script><img src=x onerror=alert(1)><!-- $title [b] &amp;"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("there is no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a trace's page; afterwards, checks that it logged nothing and asked for nothing."""
    page, file, logged, requests = browser.new_page(), tmp_path / "run.html", [], []
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", lambda error: logged.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(trace, opens_at="0.0 s"):
        write_page(trace, file)
        page.goto(file.as_uri())
        expect(page.locator("#clock")).to_have_text(opens_at)
        return page

    yield open_page
    page.close()
    assert logged == [] and requests == [file.as_uri()]


def floor_of(page):
    return page.locator("#bodies").evaluate("canvas => canvas.toDataURL()")


def test_it_scrubs_and_plays_with_the_plots_in_step(show):
    page = show(parade())
    at_start = floor_of(page)
    page.locator("#scrub").fill("9")
    expect(page.locator("#clock")).to_have_text("9.0 s")
    assert floor_of(page) != at_start
    page.click("#play")
    expect(page.locator("#clock")).to_have_text("10.0 s")
    page.click("#plot-speed canvas")
    assert 4 < float(page.input_value("#scrub")) < 5.5
    page.select_option("#robot", "1")
    expect(page.locator("figcaption output")).to_have_text(["0.600", "2.000", "0.500", "-0.250"])


def test_it_opens_once_every_robot_has_been_seen(show):
    trace = parade()
    trace.poses[trace.times < 0.49, 1] = float("nan")
    assert show(trace, opens_at="0.5 s").input_value("#scrub") == "0.5"


def test_markup_stays_text_and_fits_a_phone(show):
    trace = parade(1, title=MARKUP, notes=(MARKUP,))
    page = show(
        replace(trace, scenario=replace(trace.scenario, robots=(replace(trace.scenario.robots[0], name=MARKUP),)))
    )
    page.set_viewport_size({"width": 360, "height": 700})
    for place in ("#title", "#notes li", "tbody th", "#robot option:last-child"):
        expect(page.locator(place)).to_have_text(MARKUP)
    assert page.title() == MARKUP and page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_large_long_run_is_thinned_and_still_shows_its_one_contact(show):
    trace = parade(100, 12_001, 600.0)
    trace.clearance[7001, 42] = -0.004
    page = show(trace)
    expect(page.locator("#verdict")).to_have_text("Contact at 350.05 s: r42")
    expect(page.locator("#legend")).to_contain_text("thinned")
    page.click("header .link")
    expect(page.locator("#plot-clearance output")).to_have_text("-0.004")
