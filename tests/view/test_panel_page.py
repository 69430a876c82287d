"""Fire, areas, trouble and forced arming on the page of `up`, in headless Chromium."""

import json
import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from browser import LAPTOP, PHONE, scrolls_sideways
from keypad_site import NAMES
from playwright.sync_api import expect
from up_site import up

SHED = 'the <b>"shed"'
SITE = {
    "gamma": 1,
    "live": {"hold": 0.1, "heartbeat": 0.25, "timeout": 1.5, "warmup": 1},
    "links": [[a, b] for a in NAMES for b in NAMES if a < b],
    "inputs": dict.fromkeys(["door", "gate", "smoke"], NAMES),
    "panel": {
        "modes": {"away": "door"},
        "fire": "smoke",
        "areas": {SHED: {"modes": {"night": "gate"}}},
    },
}


@pytest.mark.slow
def test_force_an_area_and_a_fire(browser, tmp_path):
    def press(area, name):
        page.get_by_role("group", name=area).get_by_role("button", name=name).click()

    def shows(selector, text):
        expect(page.locator(selector)).to_contain_text(text, timeout=15_000)

    def sense(value, input=None):
        assert site.ask("/api/sense", {"input": input, "value": value})[0] == 200

    def is_fit_for_any_screen():
        for scheme, viewport in ("dark", PHONE), ("light", LAPTOP):
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size(viewport)
            found = Axe().run(page)
            assert not found.violations_count, found.generate_report()
            assert not scrolls_sideways(page)
            for group in page.locator("#commands fieldset").all():
                assert group.evaluate("group => group.scrollHeight <= group.clientHeight")

    (tmp_path / "site.yaml").write_text(json.dumps(SITE))
    with up(tmp_path / "site.yaml", tmp_path, len(NAMES)) as site, browser.new_page() as page:
        page.goto(site.control)
        sense(False)
        sense(True, "door")
        shows("#inputs", "door▲ yes")
        press("Main area", "Arm away")
        shows("#answer", "Refused: door is open.")
        site.ask("/api/kill", {"node": "stairs"})
        shows("#panel-trouble", "Trouble: stairs is silent.")
        press("Keypad", "Arm anyway")
        shows("#answer", "Unwatched until closed: door.Warning: stairs is silent.")
        shows("#state", "Armed away")
        shows("#areas", f"{SHED}○ Disarmed")

        press(SHED, "Arm night")
        shows("#areas", "Armed night")
        sense(True, "gate")
        shows("#areas", "TriggeredCaused by gate.The siren is sounding.")
        assert page.title().startswith(f"▲ Triggered: {SHED}")
        expect(page.locator("#fire")).to_be_hidden()
        sense(True, "smoke")
        shows("#fire", "▲ FIREDetected by smoke.")
        expect(page).to_have_title(re.compile("^▲ FIRE ·"))
        is_fit_for_any_screen()
        press(SHED, "Disarm")
        shows("#fire", "▲ FIRE, hushed")
        shows("#areas", "Disarmed")
        shows("#state", "Armed away")
        is_fit_for_any_screen()
