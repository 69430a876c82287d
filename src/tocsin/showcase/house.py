"""The live demo: a small house whose agents run as processes on this machine."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from tocsin import api
from tocsin.deploy.local.console import console
from tocsin.deploy.local.processes import running
from tocsin.deploy.local.site import LocalSite
from tocsin.deploy.operate import phones
from tocsin.deploy.roster import read_roster
from tocsin.live.io.phones import KEYPAD
from tocsin.live.process import stop_signal
from tocsin.model import Agent
from tocsin.showcase.bundled import example
from tocsin.view.live_page import console_pages

CODE, _PHONE = "1234", "the keypad"


def run_house(base_port: int) -> None:
    """Run the house, with every sensor quiet at first, until a signal stops it."""
    site = example("house.yaml")
    site = replace(site, agents=dict.fromkeys(site.agents, Agent()))  # the page stands for its pins
    stop = stop_signal()
    with ExitStack() as exits:
        root = Path(exits.enter_context(tempfile.TemporaryDirectory(prefix="tocsin-")))
        folders = api.provision(site, root, base_port=base_port, local=True, codes={"you": CODE})
        roster = read_roster(root)
        terminal = exits.enter_context(_without_logs())
        children = exits.enter_context(running(folders, roster, stop))
        local = LocalSite(site, folders, roster, children)
        if stop.is_set():
            return
        local.sense(False)
        page = exits.enter_context(console(local, *console_pages(site)))
        keeper = phones.page_server(root, _PHONE, None, 10)
        code, _ = phones.pair(root, _PHONE, keeper, 10)
        print(
            f"A house of {len(roster)} nodes is running on this machine. Open\n\n"
            f"  {page.control}\n\n"
            "To see a phone's keypad, open this within five minutes, before you kill a node:\n\n"
            f"  {roster[keeper].url}{KEYPAD}#{code}\n\nThe code is {CODE}. Ctrl-C stops it.",
            file=terminal,
            flush=True,
        )
        for name, status in local.endings(stop):
            print(f"{name} has ended, with status {status}.", file=terminal, flush=True)


@contextmanager
def _without_logs() -> Iterator[TextIO]:
    """Standard output, kept from the agents, whose logs would bury the address."""
    sys.stdout.flush()
    with open(os.dup(1), "w") as terminal, open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield terminal
        finally:
            os.dup2(terminal.fileno(), 1)
