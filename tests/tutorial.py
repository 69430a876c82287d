"""Follow docs/tutorial.md: run its commands in order, and press the buttons that it names."""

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
    where = {"cwd": folder, "env": environment, "text": True}
    visits, pressed = {"demo": _try_the_demo, "up": _try_your_own}, []
    for line in re.findall(r"^(?:\$ )?tocsin (.*)", text, re.M):
        words = shlex.split(line)
        command = [sys.executable, "-m", "tocsin", *words]
        if words[0] not in visits:
            subprocess.run(command, check=True, stdin=subprocess.DEVNULL, **where)
            continue
        with _serving(command, where) as url, visit(browser, url) as (page, _):
            visits.pop(words[0])(_Reader(page, pressed))
    assert not visits
    assert pressed == re.findall(r"\*\*(.+?)\*\*", text)


def _try_the_demo(reader):
    reader.sees("Disarmed")
    reader.press("Arm away", code="1234")
    reader.sees("Armed away")
    reader.press("motion", at="stairs")
    reader.press("Kill", at="hall")
    reader.sees("dead", at="hall")
    reader.page.wait_for_timeout(1000)  # time for a wrong alarm to show
    reader.sees("Armed away")
    reader.press("motion", at="kitchen")
    reader.sees("The siren is sounding")
    reader.press("Disarm", code="1234")
    reader.sees("Disarmed")
    reader.press("Revive", at="hall")
    reader.sees("running", at="hall")
    for node in "hall", "stairs":
        reader.press("Kill", at=node)
        reader.sees("dead", at=node)
    reader.press("smoke", at="kitchen")
    expect(reader.page.locator("#fire")).to_contain_text("FIRE", timeout=PATIENCE)
    expect(reader.page.locator("#decisions")).to_contain_text("siren▲ yes", timeout=PATIENCE)


def _try_your_own(reader):
    reader.press("Quiet all sensors")
    expect(reader.page.locator("#decisions")).to_contain_text("stairs_window○ no", timeout=PATIENCE)
    reader.press("Arm home")
    reader.sees("Armed home")
    reader.press("Kill", at="kitchen")
    reader.sees("dead", at="kitchen")
    reader.press("stairs_window", at="stairs")
    reader.sees("The siren is sounding")
    reader.sees("dead", at="kitchen")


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
    """The first address that the command prints. Ctrl-C must then end it well."""
    command = [*command, "--base-port", str(free_ports(8))]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, **where) as child:
        try:
            yield next(line.strip() for line in child.stdout if line.startswith("  http://"))
        finally:
            child.send_signal(signal.SIGINT)
            child.communicate(timeout=30)
    assert child.returncode == 0
