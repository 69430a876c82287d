"""Follow docs/tutorial.md: run its command, and press the buttons that it names."""

import re
import shlex
import signal
import subprocess
import sys
from contextlib import contextmanager

from browser import visit
from live_site import free_ports
from playwright.sync_api import expect

PATIENCE = 30_000


def follow(text, browser, folder, environment):
    (line,), pressed = re.findall(r"^(?:\$ )?tocsin (.*)", text, re.M), []
    command = [sys.executable, "-m", "tocsin", *shlex.split(line)]
    with (
        _serving(command, {"cwd": folder, "env": environment, "text": True}) as (house, keypad),
        visit(browser, house) as (page, _),
        browser.new_page() as phone,  # `visit` would fail it for calling the dead nodes
    ):
        phone.goto(keypad)
        expect(phone.locator("#word")).to_have_text("Disarmed", timeout=PATIENCE)
        _try_the_demo(_Reader(page, pressed), _Reader(phone, pressed))
    assert pressed == re.findall(r"\*\*(.+?)\*\*", text)


def _try_the_demo(reader, keypad):
    reader.sees("Disarmed")
    reader.press("Arm away", code="1234")
    reader.sees("Armed away")
    reader.press("stairs_motion", at="stairs")
    reader.press("Kill", at="hall")
    reader.sees("dead", at="hall")
    reader.page.wait_for_timeout(1000)  # time for a wrong alarm to show
    reader.sees("Armed away")
    reader.press("kitchen_motion", at="kitchen")
    reader.sees("The siren is sounding")
    for digit in "1234":
        keypad.page.get_by_role("button", name=digit, exact=True).click()
    keypad.press("Disarm")
    reader.sees("Disarmed")
    reader.press("Revive", at="hall")
    reader.sees("running", at="hall")
    for node in "hall", "stairs":
        reader.press("Kill", at=node)
        reader.sees("dead", at=node)
    reader.press("smoke", at="kitchen")
    expect(reader.page.locator("#fire")).to_contain_text("FIRE", timeout=PATIENCE)
    expect(reader.page.locator("#decisions")).to_contain_text("siren▲ yes", timeout=PATIENCE)
    expect(keypad.page.locator("#word")).to_have_text("Unknown", timeout=PATIENCE)


class _Reader:
    def __init__(self, page, pressed):
        self.page, self._pressed = page, pressed

    def press(self, label, at=None, code=None):
        if code:
            self.page.get_by_label("Code").fill(code)
        within = self._card(at) if at else self.page
        within.get_by_role("button", name=label).click()
        self._pressed.append(label)

    def sees(self, words, at=None):
        within = self._card(at) if at else self.page.locator("#state")
        expect(within).to_contain_text(words, timeout=PATIENCE)

    def _card(self, node):
        return self.page.locator("#nodes li", has=self.page.get_by_role("heading", name=node))


@contextmanager
def _serving(command, where):
    """The two addresses that the command prints. Ctrl-C must then end it well."""
    command = [*command, "--base-port", str(free_ports(8))]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, **where) as child:
        try:
            addresses = (line.strip() for line in child.stdout if line.startswith("  http://"))
            yield next(addresses), next(addresses)
        finally:
            child.send_signal(signal.SIGINT)
            child.communicate(timeout=30)
    assert child.returncode == 0
