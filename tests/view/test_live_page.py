"""The live page, in headless Chromium, served by real agents."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager
from importlib.resources import files

import pytest
from browser import LAPTOP, PHONE, scrolls_sideways, tab_to, visit
from live_site import network
from playwright.sync_api import expect

import tocsin
from tocsin.errors import MissingExtraError
from tocsin.view.live_page import live_pages

MUSEUM = files("tocsin.examples") / "museum.yaml"
ODD = "</script><img src=x onerror=alert(1)>"
SITE = {
    "name": "<b>Shop</b> {{ 1 + 1 }}",
    "gamma": 1,
    "agents": {name: {"at": [n, n % 2]} for n, name in enumerate(["a", "b", ODD, "siren"])},
    "links": {"range": 5},
    "inputs": {"motion": ["a", "b", ODD], "armed": ["a", "b", ODD]},
    "decisions": {"idle": "not armed", "alarm": "motion and armed", ODD: "not motion"},
    "live": {"hold": 0.1, "heartbeat": 0.25, "timeout": 2, "suspect": 1},
}
FLOOR = """
gamma: 0
floor: {outline: [[0, 0], [8, 0], [8, 4], [0, 4]]}
agents: {camera: {at: [0, 2]}}
zones: auto
live: {hold: 0.1}
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with network(json.dumps(SITE), tmp_path_factory.mktemp("shop")) as agents:
        yield agents


@pytest.fixture
def shop(running):
    """Every agent runs; the shop is armed, and nothing moves."""
    running.start(*(name for name in running.names if name not in running.processes))
    running.sense("motion", False)
    running.sense("armed", True)
    return running


def address(agents, name):
    return "{url}/?token={read_token}".format(**agents.roster[name])


@contextmanager
def visit_through_failures(browser, url):
    """The browser logs every request that fails, which `visit` would not allow."""
    with browser.new_context() as context:
        page, thrown = context.new_page(), []
        page.on("pageerror", thrown.append)
        page.goto(url)
        yield page
        assert not thrown


def rows(page, part):
    return page.locator(f"#{part} li")


@pytest.mark.slow
def test_decisions_follow_the_network_with_alarms_first(browser, shop):
    with visit(browser, address(shop, "siren")) as (page, _):
        expect(page.locator("#summary b")).to_have_text(f"▲ Yes: {ODD}")
        shop.sense("motion", True)
        expect(rows(page, "decisions").first).to_contain_text("alarm▲ yes")
        expect(rows(page, "decisions").first).to_contain_text("motion = yes")
        expect(rows(page, "decisions").first).to_contain_text("armed = yes")
        expect(page).to_have_title(re.compile("^▲ Yes: alarm · siren"))
        shop.sense("armed", None)
        expect(page.locator("#decisions .badge")).to_have_text(["? unknown", "? unknown", "○ no"])
        expect(rows(page, "inputs")).to_have_text(["motion▲ yes", "armed? unknown"])
        expect(rows(page, "readings")).to_have_text(["This agent has no sensor."])


def test_a_wrong_sensor_and_a_dead_neighbour_are_named_as_text(browser, shop):
    with visit(browser, address(shop, "siren")) as (page, _):
        expect(page.locator("h1")).to_have_text(SITE["name"])
        shop.post(ODD, motion=True)
        expect(rows(page, "outvoted")).to_have_text([f"motionoutvoted: {ODD}"])
        expect(rows(page, "suspects")).to_contain_text([f"{ODD}outvoted on motion for"])
        expect(page.locator(".node[data-state=faulty] text")).to_have_text(ODD)
        expect(page.locator(".node[data-state=observer] text")).to_have_text("siren")
        shop.kill(ODD)
        expect(rows(page, "neighbours").filter(has_text=ODD)).to_contain_text("silent")
        expect(rows(page, "suspects")).to_have_text([f"{ODD}silent"])
        assert page.locator("img").count() == 0


@pytest.mark.slow
def test_an_agent_that_stops_answering_shows_no_values_until_it_is_back(browser, shop):
    with visit_through_failures(browser, address(shop, "siren")) as page:
        for stop, resume in (
            (lambda: shop.freeze("siren"), lambda: shop.freeze("siren", False)),
            (lambda: shop.kill("siren"), lambda: shop.start("siren")),
        ):
            expect(page.locator("main")).to_be_visible()
            stop()
            try:
                expect(page.get_by_role("alert")).to_contain_text("siren does not answer")
                expect(page).to_have_title(re.compile("does not answer"))
                expect(page.locator("main")).to_be_hidden()
            finally:
                resume()
            expect(page.locator("#summary b")).to_have_text(f"▲ Yes: {ODD}", timeout=15_000)


def test_the_token_leaves_the_address_bar_and_only_the_agent_is_asked(browser, shop):
    url = shop.roster["a"]["url"]
    with visit(browser, address(shop, "a")) as (page, requests):
        expect(rows(page, "readings")).to_have_text(["armed▲ yes", "motion○ no"])
        assert page.url == f"{url}/"
        assert set(requests[1:]) == {f"{url}/api/status"}


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE])
@pytest.mark.slow_after_first
def test_the_page_fits_and_keeps_the_keyboard_focus_through_changes(browser, shop, viewport):
    with visit(browser, address(shop, "siren"), viewport) as (page, _):
        expect(page.locator("main")).to_be_visible()
        tab_to(page, ".node")
        page.keyboard.press("ArrowLeft")
        shop.sense("motion", True)
        expect(page.locator("#summary")).to_contain_text("Yes: alarm")
        expect(page.locator(":focus")).to_have_attribute("aria-label", "siren: this agent")
        assert not scrolls_sideways(page)


@pytest.mark.slow
def test_zones_on_a_floor_and_new_keys(browser, tmp_path):
    with (
        network(FLOOR, tmp_path) as room,
        visit_through_failures(browser, address(room, "camera")) as page,
    ):
        (zone,) = room.plan.site.inputs
        for value, drawn in (None, {"imagined"}), (True, {"true"}), (False, set()):
            room.sense(zone, value)
            for layer in "true", "imagined":
                outline = re.compile("^M" if layer in drawn else "^$")
                expect(page.locator(f".layers .{layer}")).to_have_attribute("d", outline)
        room.kill("camera")
        tocsin.provision(room.plan, tmp_path, base_port=room.base_port, new_keys=True)
        room.start("camera")
        expect(page.get_by_role("alert")).to_contain_text("camera refuses this token")


def test_a_page_holds_no_secret_address_or_broker(tmp_path):
    own = {"address": "hall.invalid:7123", "mqtt": {"host": "broker.invalid"}}
    site = {
        "gamma": 0,
        "agents": {"a": own, "b": {"address": "b.invalid"}},
        "links": {"pairs": [["a", "b"]]},
    }
    (tmp_path / "site.yaml").write_text(json.dumps(site | {"inputs": {"motion": ["a"]}}))
    folder = tocsin.provision(tocsin.load(tmp_path / "site.yaml"), tmp_path)["a"]
    secrets = json.loads((folder / "keys.json").read_text())
    page = (folder / "page.html").read_text()
    assert "motion" in page
    for private in (
        ".invalid",
        "7123",
        secrets["token"],
        secrets["read_token"],
        secrets["keys"]["b"],
    ):
        assert private not in page


def test_a_floor_needs_neither_shapely_nor_matplotlib(tmp_path):
    tocsin.save(tocsin.plan(tocsin.load(MUSEUM)), tmp_path / "plan.json")
    script = (
        "import sys; sys.modules.update(shapely=None, matplotlib=None); import tocsin;"
        "tocsin.provision(tocsin.load('plan.json'), 'agents')"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert '"floor":[[' in (tmp_path / "agents/entrance/page.html").read_text()


def test_without_jinja_the_live_extra_is_named(shop, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(MissingExtraError, match="'live' extra"):
        live_pages(shop.plan)("siren")


def test_a_reload_keeps_the_page(browser, shop):
    with visit_through_failures(browser, address(shop, shop.names[0])) as page:
        page.wait_for_function("!location.search")
        title = page.title()
        page.evaluate("window.old = true; location.reload()")
        page.wait_for_function("title => !window.old && document.title === title", arg=title)
        assert "token" not in page.url


@pytest.mark.slow
def test_a_stuck_sensor_and_a_dead_one_are_named_in_words_and_on_the_map(browser, tmp_path):
    site = SITE | {"live": SITE["live"] | {"warmup": 1, "stuck": 2}}
    with (
        network(json.dumps(site), tmp_path) as shop,
        visit(browser, address(shop, "siren"), PHONE) as (page, _),
    ):
        shop.sense("armed", True)
        shop.sense("motion", False)
        for reading, why in (True, "stuck"), (None, "dead"):
            shop.post(ODD, motion=reading)
            sentence = f"Trouble: the motion sensor of {ODD} is {why}."
            expect(page.locator("#summary .warning")).to_have_text(sentence, timeout=15_000)
            expect(rows(page, "trouble")).to_contain_text([f"The motion sensor of {ODD}"])
            expect(page.locator("#trouble .badge")).to_contain_text(why)
            expect(page.locator(".node[data-state=troubled] text")).to_have_text(ODD)
        assert page.locator("img").count() == 0 and not scrolls_sideways(page)
        shop.sense("motion", False)
        expect(rows(page, "trouble")).to_have_text(["No sensor is known to be dead or stuck."])
        expect(page.locator("#summary .warning, .node[data-state=troubled]")).to_have_count(0)
