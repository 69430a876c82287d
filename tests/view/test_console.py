"""The page of `up`, with its controls, in headless Chromium over real agents."""

import json

import pytest
from axe_playwright_python.sync_playwright import Axe
from browser import LAPTOP, PHONE, scrolls_sideways, tab_to, visit
from keypad_site import NAMES
from live_site import eventually
from playwright.sync_api import expect
from up_site import up

from tocsin.deploy.operate.client import request

SITE = {
    "gamma": 1,
    "live": {"hold": 0.1, "heartbeat": 0.25, "timeout": 1.5, "warmup": 1},
    "agents": NAMES,
    "links": [[a, b] for a in NAMES for b in NAMES if a < b],
    "inputs": {"motion": NAMES},
    "decisions": {"light": "motion"},
    "panel": {"keypads": ["porch"], "modes": {"away": {"instant": "motion", "exit_delay": 0}}},
}
ROUTES = "/api/sense", "/api/kill", "/api/revive"
PATIENTLY = {"timeout": 30_000}


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    root = tmp_path_factory.mktemp("flat")
    (root / "site.yaml").write_text(json.dumps(SITE))
    with up(root / "site.yaml", root, len(NAMES)) as running:
        yield running


def states(flat):
    return [node["state"] for node in flat.status()["nodes"]]


def press(page, name):
    page.get_by_role("button", name=name).click()


@pytest.mark.slow
def test_only_the_launcher_has_controls_and_only_for_its_own_token(browser, flat):
    agent, body = flat.roster["hall"], {"node": "hall", "value": True}
    assert flat.control.startswith("http://127.0.0.1:")
    for route in *ROUTES, "/api/panel":
        assert flat.ask(route, body, flat.read.partition("=")[2])[0] == 403
        assert {flat.ask(route, body, token)[0] for token in ("", agent["token"])} == {401}
    assert {request(agent["url"], agent["token"], route, 5, body)[0] for route in ROUTES} == {404}
    for url, buttons in (
        (flat.read, "button"),
        (f"{agent['url']}/?token={agent['token']}", "#nodes"),
    ):
        with visit(browser, url) as (page, _):
            expect(page.locator("#history")).to_contain_text("started", **PATIENTLY)
            assert page.locator(f"#controls, {buttons}").count() == 0
            assert "/api/sense" not in page.content()
    assert states(flat) == ["running"] * 3


@pytest.mark.parametrize(
    ("route", "body", "error"),
    [
        ("/api/kill", {"node": "hal"}, "'hal'"),
        ("/api/revive", {}, "name of a"),
        ("/api/sense", {"input": "moton", "value": True}, "'moton'"),
        ("/api/sense", {"inptu": "motion", "value": True}, "give a"),
        ("/api/sense", {"value": 1}, "give a"),
        ("/api/sense", [], "JSON object"),
        ("/api/panel", {"command": []}, "arm_away"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(flat, route, body, error):
    status, answer = flat.ask(route, body)
    assert status == 400 and error in answer["error"]


@pytest.mark.slow
def test_a_visitor_arms_trips_and_breaks_the_site_from_one_address(browser, flat):
    with visit(browser, flat.control) as (page, _):
        light = page.locator("#decisions li").filter(has_text="light")
        expect(light).to_contain_text("giving no reading", **PATIENTLY)
        press(page, "Quiet all sensors")
        expect(light).to_contain_text("○ no", **PATIENTLY)

        # The agent whose view is shown is also the only keypad.
        first = page.locator("#viewpoint").inner_text()
        tab_to(page, f"[aria-label='Kill {first}']")
        page.keyboard.press("Enter")
        expect(page.locator(":focus")).to_have_text("Revive", **PATIENTLY)
        expect(page.locator("#viewpoint")).not_to_have_text(first)
        expect(page.locator("#state")).to_contain_text("Disarmed", **PATIENTLY)
        press(page, "Arm away")
        expect(page.locator("#state")).to_contain_text("Armed away", **PATIENTLY)
        second, third = (name for name in NAMES if name != first)
        for name in second, third:
            press(page, f"motion: ○ quiet, at {name}")
        expect(page.locator("#state")).to_contain_text("The siren is sounding", **PATIENTLY)
        for news in "light became yes, because motion = yes", f"{first} fell silent", "Triggered":
            expect(page.locator("#history")).to_contain_text(news, **PATIENTLY)

        for scheme, viewport in ("light", LAPTOP), ("dark", PHONE):
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size(viewport)
            found = Axe().run(page)
            assert not found.violations_count, found.generate_report()
            assert not scrolls_sideways(page)

        press(page, f"Kill {second}")
        expect(light).to_contain_text(f"{first} and {second} are silent", **PATIENTLY)
        press(page, f"Kill {third}")
        expect(page.locator("#summary")).to_contain_text("No agent answers", **PATIENTLY)
        for name in NAMES:
            press(page, f"Revive {name}")
        expect(light).to_contain_text("▲ yes", **PATIENTLY)  # their sensors are still tripped
    eventually(lambda: states(flat), ["running"] * 3)
