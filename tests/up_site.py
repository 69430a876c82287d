"""A whole site under `tocsin up`, reached as a visitor would: by the addresses that it prints."""

import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple

from live_site import free_ports

from tocsin.deploy.operate.client import request


class Up(NamedTuple):
    #: The addresses of the page with its controls, and without.
    control: str
    read: str
    roster: dict

    def ask(self, path, body=None, token=None):
        url, _, own = self.control.partition("/?token=")
        return request(url, own if token is None else token, path, 15, body)

    def status(self):
        return self.ask("/api/status")[1]


@contextmanager
def launched(*arguments, agents):
    """The addresses that `up` or `demo --live` prints, while it runs."""
    command = [sys.executable, "-m", "tocsin", *map(str, arguments)]
    command += ["--base-port", str(free_ports(2 * agents))]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            said = ""
            while "Ctrl-C" not in said:
                line = process.stdout.readline()
                assert line, said
                said += line
            yield re.findall(r"http://\S+", said)
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=20)  # only once every agent, sharing the pipe, has gone
    assert process.returncode == 0


@contextmanager
def up(site, root, agents):
    with launched("up", site, "-o", root / "run", agents=agents) as (control, read, *_):
        yield Up(control, read, json.loads((root / "run/agents.json").read_text()))
