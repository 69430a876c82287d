"""The panel and its keypad on the live page, in headless Chromium at a phone's size."""

import re
from contextlib import contextmanager

import pytest
from browser import PHONE, scrolls_sideways, tab_to
from keypad_site import house
from playwright.sync_api import expect

CODE = "0739184"


@contextmanager
def phone(browser, net, name="hall", token="token"):
    """The browser logs every refusal as an error, which `visit` would not allow."""
    with browser.new_context(viewport=PHONE, has_touch=True) as context:
        page, thrown, requests = context.new_page(), [], []
        page.on("pageerror", thrown.append)
        page.on("request", lambda request: requests.append(request))
        page.goto(f"{net.roster[name]['url']}/?token={net.roster[name][token]}")
        expect(page.locator("#state")).to_be_visible()
        yield page, requests
        assert not thrown


def tap(page, *keys):
    for key in keys:
        page.get_by_role("button", name=key, exact=True).tap()


@pytest.mark.slow
def test_refuse_arm_trip_and_disarm_by_touch(browser, tmp_path):
    with house(tmp_path, CODE) as net, phone(browser, net) as (page, requests):
        state, answer = page.locator("#state"), page.locator("#answer")
        expect(state).to_have_text("○ Disarmed")
        expect(page.locator("#commands button")).to_have_text(["Disarm", "Arm away", "Arm home"])
        tap(page, "Arm away")
        expect(answer).to_have_text("Enter your code, then press Arm away.")
        net.set_zones(window=True, motion=True)
        tap(page, *CODE, "Arm away")
        expect(answer.locator("p")).to_have_text(
            ["✕ Refused: window is open.", "In the way: window."]
        )
        for part in page.locator("#keypad button, #answer").all():
            box = part.bounding_box()
            assert min(box["width"], box["height"]) >= 48
            assert box["y"] + box["height"] <= PHONE["height"]
        assert not scrolls_sideways(page)
        net.set_zones(window=False)
        tap(page, "5", "Clear", *CODE, "5", "Delete", "Arm away")
        expect(state).to_have_text("● Armed awayBypassed: motion.")
        net.set_zones(window=True)
        expect(state).to_contain_text("▲ TriggeredCaused by window.")
        expect(page).to_have_title(re.compile("^▲ Triggered · hall"))
        tap(page, *CODE, "Disarm")
        expect(state).to_have_text("○ Disarmed")
        expect(answer).to_contain_text("✓ Disarm: accepted")

        expect(page.locator("#code")).to_have_value("")
        kept = page.evaluate("JSON.stringify([sessionStorage, localStorage, document.cookie])")
        assert CODE not in "".join([kept, page.content(), *(one.url for one in requests)])
        ids = [one.post_data_json["id"] for one in requests if one.method == "POST"]
        assert len(set(ids)) == len(ids) == 3

        for name, token in ("hall", "read_token"), ("porch", "token"):
            with phone(browser, net, name, token) as (other, _):
                expect(other.locator("#state")).to_have_text("○ Disarmed")
                expect(other.locator("button, input")).to_have_count(0)

        for _ in range(5):
            tap(page, "1", "Disarm")
            expect(answer).to_contain_text("✕ Not accepted: wrong code")
        tap(page, *CODE, "Disarm")
        expect(answer).to_contain_text(re.compile(r"✕ Locked out: .* try again in \d+ s"))


@pytest.mark.slow
def test_a_code_of_letters_by_keyboard(browser, tmp_path):
    with house(tmp_path, 'sésame "<b>') as net, phone(browser, net) as (page, _):
        expect(page.locator("#digits")).to_be_hidden()
        tab_to(page, "#code", 1)
        page.keyboard.type('sésame "<b>')
        tab_to(page, "[data-command=arm_home]", 3)
        page.keyboard.press("Enter")
        expect(page.locator("#state")).to_have_text("● Armed home")
        expect(page.locator(":focus")).to_have_text("Arm home")


@pytest.mark.slow
def test_no_code_then_no_keepers_then_no_agent(browser, tmp_path):
    with house(tmp_path) as net, phone(browser, net) as (page, _):
        expect(page.locator("#entry")).to_be_hidden()
        tap(page, "Arm away")
        expect(page.locator("#state")).to_have_text("● Armed away")
        net.set_zones(motion=True)
        expect(page.locator("#state")).to_contain_text("! Entry delayCaused by motion.")
        net.kill("porch", "stairs")
        trouble = page.locator("#panel-trouble")
        expect(trouble).to_contain_text("Trouble: hall hears too few keepers.", timeout=15_000)
        expect(page.locator("#state")).to_contain_text("! Entry delay")
        tap(page, "Disarm")
        expect(page.locator("#answer")).to_contain_text("✕ Not confirmed: only 1", timeout=15_000)
        expect(page.locator("#answer")).to_contain_text("This node fell quiet")
        net.kill("hall")
        expect(page).to_have_title(re.compile("hall does not answer"))
        expect(page.locator("#panel")).to_be_hidden()
