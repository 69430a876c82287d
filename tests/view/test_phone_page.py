"""The phone's keypad in Chromium, against real processes over TLS."""

import os
import re
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

import faulty_agent
import pytest
from accessible import assert_accessible
from browser import PHONE, chromium
from faulty_agent import inject
from phone_site import CODE, PANEL, house
from playwright.sync_api import expect

from tocsin.deploy.operate import phones

#: Counts the tones that the page plays, and the times that it asks to keep the screen on.
LISTEN = """
window.tones = window.locks = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) { tones++; start.call(this, when); };
(navigator.wakeLock ?? {}).request = async () => (locks++, { release() {} });
"""


@contextmanager
def phone(program, net, home, script=LISTEN):
    """A browser that trusts the site's authority, and no page of which may throw."""
    (store := home / ".pki/nssdb").mkdir(parents=True)
    if (authority := net.root / "authority.crt").exists():
        certutil = [program("certutil"), "-d", f"sql:{store}"]
        subprocess.run([*certutil, "-N", "--empty-password"], check=True)
        subprocess.run([*certutil, "-A", "-n", "site", "-t", "C,,", "-i", authority], check=True)
    with chromium(program("chromium"), env=os.environ | {"HOME": str(home)}) as browser:
        page, thrown = browser.new_page(viewport=PHONE, has_touch=True), []
        page.on("pageerror", lambda error: thrown.append(error.stack))
        page.add_init_script(script)
        yield page
        assert not thrown


@contextmanager
def capture(net):
    """Every loopback packet to or from the site's ports."""
    try:
        wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(0x0800))
    except PermissionError:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("a capture takes CAP_NET_RAW")
    ports, packets = range(net.base_port, net.base_port + 2 * len(net.names)), bytearray()

    def listen():
        while wire.fileno() >= 0:
            with suppress(OSError):
                packet = wire.recv(1 << 17)
                if any(int.from_bytes(packet[at : at + 2]) in ports for at in (34, 36)):
                    packets.extend(packet)

    with wire:
        wire.bind(("lo", 0))
        wire.settimeout(0.2)
        threading.Thread(target=listen, daemon=True).start()
        yield packets


def shows(page, words, part="#word"):
    expect(page.locator(part)).to_contain_text(words, timeout=20_000)


def press(page, button, code=CODE):
    for key in *code, button:
        page.get_by_role("button", name=key, exact=True).tap()


def secrets_of(net, link):
    paired = phones.PhoneFile.read(net.root).phones.values()
    tokens = [one.token(name) for one in paired for name in net.names]
    return [CODE, link.partition("#")[2], net.entries["hall"].token, *tokens]


def test_a_phone_arms_and_disarms_while_the_node_of_its_page_is_dead(tmp_path, program):
    with (
        house(tmp_path / "site", https=True) as net,
        capture(net) as packets,
        phone(program, net, tmp_path) as page,
    ):
        page.goto(link := net.invite("tablet", at="porch"))
        shows(page, "Disarmed")
        assert page.url == link.partition("#")[0]
        page.evaluate("navigator.serviceWorker.ready")
        press(page, "Arm away")
        shows(page, "Armed by owner at tablet", "#detail")
        shows(page, "Armed")

        net.kill("porch")
        page.goto("about:blank")
        page.goto(link.partition("#")[0])
        shows(page, "Armed")
        page.get_by_label("Keep the screen on").check()
        net.set(front_door=True)
        shows(page, "Front door. Disarm now.", "#detail")
        first = int(page.locator("#countdown").inner_text())
        expect(page.locator("#countdown")).not_to_have_text(str(first))
        assert 40 < int(page.locator("#countdown").inner_text()) < first <= 60
        assert page.evaluate("tones > 0 && locks === 1")
        shows(page, "Porch is silent", "#trouble")
        assert_accessible(page)
        press(page, "Disarm")
        shows(page, "Disarmed")
        assert net.states() == {"disarmed"}
    assert len(packets) > 50_000
    assert not [secret for secret in secrets_of(net, link) if secret.encode() in packets]


@pytest.mark.slow
def test_plain_http_works_and_gives_the_secrets_away(tmp_path, program):
    with (
        house(tmp_path / "site") as net,
        capture(net) as packets,
        phone(program, net, tmp_path) as page,
    ):
        page.goto(link := net.invite("tablet"))
        shows(page, "Disarmed")
        press(page, "Arm home")
        shows(page, "Armed")
    assert all(secret.encode() in packets for secret in secrets_of(net, link))


@pytest.mark.slow
@pytest.mark.parametrize("manner", ["forges", "objects", "garbled"])
def test_a_lying_keeper_changes_nothing_and_is_named(tmp_path, program, manner):
    with (
        house(tmp_path / "site", [faulty_agent.__file__], https=True) as net,
        phone(program, net, tmp_path) as page,
    ):
        inject(net, "stairs", "lie_to_phones", manner)
        page.goto(net.invite("tablet"))
        shows(page, "Disarmed")
        press(page, "Arm away", "1111")
        shows(page, "Not armed. Wrong code.", "#answer")
        press(page, "Arm away")
        shows(page, "Accepted", "#answer")
        shows(page, "Armed")
        net.set(front_door=True)
        shows(page, "Entry")
        assert int(page.locator("#countdown").inner_text()) <= 60
        shows(page, "Trouble: Stairs disagrees with the others.", "#trouble")
        assert "cellar" not in page.inner_text("body").lower()

        net.freeze("hall")
        shows(page, "Unknown")
        net.freeze("hall", False)
        shows(page, "Entry")
        press(page, "Disarm")
        shows(page, "Disarmed by owner at tablet", "#detail")


@pytest.mark.slow
def test_areas_open_zones_fire_and_a_revocation(tmp_path, program):
    panel = PANEL | {"areas": {"<i>shed</i>": {"modes": {"night": {"instant": "window"}}}}}
    with (
        house(tmp_path / "site", https=True, panel=panel) as net,
        phone(program, net, tmp_path) as page,
    ):
        page.goto(link := net.invite("täblet"))
        shows(page, "Disarmed")
        net.set(window=True)
        shows(page, "Open: window.", "#zones")
        page.get_by_role("button", name="<i>shed</i> Disarmed").tap()
        press(page, "Arm night", "")
        shows(page, "Type your code first.", "#answer")
        press(page, "Arm night")
        shows(page, "Not armed. Window is open.", "#answer")
        assert_accessible(page)
        press(page, "Arm anyway", "")
        shows(page, "Night. Armed by owner at täblet", "#detail")
        shows(page, "Not watched: window.", "#zones")
        shows(page, "House Disarmed", "#areas")

        net.set(smoke=True)
        shows(page, "Smoke. Get everyone out.", "#detail")
        assert_accessible(page)
        press(page, "Disarm")
        shows(page, "The siren is hushed", "#detail")

        phones.revoke(net.root, "täblet", 5)
        expect(page.locator("#revoked")).to_be_visible()
        expect(page.locator("#panel")).to_be_hidden()
        page.goto(link)
        shows(page, "wrong, used or too old", "#pairing-answer")
        assert_accessible(page)


@pytest.mark.slow
def test_an_iphone_saves_its_code_for_the_app_on_the_home_screen(tmp_path, program):
    safari = "navigator.standalone = Boolean(sessionStorage.app)"
    with (
        house(tmp_path / "site", https=True) as net,
        phone(program, net, tmp_path, safari) as page,
    ):
        page.goto(net.entries["porch"].url.replace("https", "http") + "/trust")
        page.get_by_role("link", name=re.compile("keypad", re.IGNORECASE)).wait_for()
        page.goto(net.invite("iPhone"))
        shows(page, "Add to Home Screen", "#iphone")
        code = page.inner_text("#noted")
        assert_accessible(page)
        page.evaluate("sessionStorage.app = 1")
        page.reload()
        page.get_by_label("The code that").fill(code)
        press(page, "Pair", "")
        shows(page, "Disarmed")
        errors = page.context.new_cdp_session(page).send("Page.getInstallabilityErrors")
        assert {one["errorId"] for one in errors["installabilityErrors"]} <= {"in-incognito"}


@pytest.mark.slow
def test_a_chime_arming_with_no_code_and_pairing_again(tmp_path, program):
    panel = PANEL | {"arm_without_code": True, "chime": ["window"]}
    with (
        house(tmp_path / "site", https=True, panel=panel) as net,
        phone(program, net, tmp_path) as page,
    ):
        page.goto(link := net.invite("tablet"))
        shows(page, "Disarmed")
        page.get_by_role("button", name="Clear").click()
        net.set(window=True)
        page.wait_for_function("() => tones > 0")
        page.wait_for_timeout(3500)
        assert page.evaluate("tones") == 2, "one chime has two tones"

        press(page, "Arm home", "")
        press(page, "Arm anyway", "")
        shows(page, "Type your code first.", "#answer")
        press(page, "Arm anyway")
        shows(page, "Not watched: window.", "#zones")

        page.goto(link)
        shows(page, "wrong, used or too old", "#pairing-answer")
        press(page, "Disarm")
        shows(page, "Disarmed")
        assert_accessible(page)

        page.reload()
        page.evaluate("void open(location.href)")
        press(page, "Pair again", "")
        page.get_by_label("The code that").fill(net.invite("renamed").partition("#")[2])
        press(page, "Pair", "")
        shows(page, "renamed", "#phone")
        other = page.context.pages[-1]
        assert other is not page
        shows(other, "renamed", "#phone")


@pytest.mark.slow
def test_one_keeper_cannot_hide_a_fire_that_another_tells_of(tmp_path, program):
    with (
        house(tmp_path / "site", [faulty_agent.__file__]) as net,
        phone(program, net, tmp_path) as page,
    ):
        page.goto(net.invite("tablet"))
        shows(page, "Disarmed")
        quiet = net.ask("stairs", "/api/keypad")[1]
        anyone = {"Access-Control-Allow-Origin": "*"}
        stairs, hall = (net.entries[name].url + "/api/keypad" for name in ("stairs", "hall"))
        page.route(stairs, lambda route: route.fulfill(json=quiet, headers=anyone))
        page.route(hall, lambda route: route.abort())
        net.set(smoke=True)
        shows(page, "Unknown")
        page.unroute(hall)
        shows(page, "Fire")
        shows(page, "Stairs disagrees with the others", "#trouble")
        inject(net, "stairs", "lie_to_phones", "objects")
        press(page, "Disarm")
        shows(page, "The siren is hushed", "#detail")


@pytest.mark.slow
def test_a_phone_that_was_away_learns_of_new_keepers_from_the_former(tmp_path, program):
    with house(tmp_path / "site", https=True) as net, phone(program, net, tmp_path) as page:
        page.goto(link := net.invite("tablet"))
        shows(page, "Disarmed")
        page.goto("about:blank")
        net.site["agents"] |= {"attic": {}, "shed": {}}
        net.site["panel"] = PANEL | {"kept_by": ["porch", "attic", "shed"]}
        net.install()
        assert phones.renew(net.root, 5).enough
        page.goto(link.partition("#")[0])
        page.wait_for_function("() => localStorage['tocsin-phone'].includes('attic')")
        shows(page, "Disarmed")


@pytest.mark.slow
def test_a_phone_follows_the_keepers_to_a_new_node(tmp_path, program):
    with house(tmp_path / "site", https=True) as net, phone(program, net, tmp_path) as page:
        page.goto(net.invite("tablet"))
        shows(page, "Disarmed")
        page.evaluate("navigator.serviceWorker.ready")
        net.site["agents"]["attic"] = {}
        net.site["panel"] = PANEL | {"kept_by": ["porch", "hall", "attic"]}
        net.install()
        assert phones.renew(net.root, 5).stored == ["porch", "hall", "attic"]
        page.wait_for_function("() => localStorage['tocsin-phone'].includes('attic')")
        net.kill("porch")
        page.reload()
        shows(page, "Disarmed")
        press(page, "Arm home", CODE)
        shows(page, "Armed")
