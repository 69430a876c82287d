"""A small network under whichever Tocsin is on the path: `python trials.py KIND FOLDER PORT`.

It prints the process id of one agent, and then the seconds of a trial for each line that it reads.
The two ends run in this process, and the agents between them in processes of their own.
"""

import itertools
import json
import queue
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

import tocsin

#: What `tocsin-agent` runs, in this release or in 0.2.0.
_MODULE = "process" if find_spec("tocsin.live.process") else "command"
AGENT = f"from tocsin.live.{_MODULE} import main; main()"
SITES = {
    "chain": """
links: [[first, a1], [a1, a2], [a2, a3], [a3, a4], [a4, last]]
inputs: {u: [first]}
live: {hold: 0}
""",
    "siren": """
gamma: 1
links: [[first, a1], [first, a2], [first, a3], [a1, a2], [a1, a3], [a2, a3],
        [a1, last], [a2, last], [a3, last]]
inputs: {u: {seen_by: [first], need: 1}}
panel: {kept_by: [a1, a2, a3], keypads: [last], modes: {away: {instant: u, exit_delay: 0}}}
live: {hold: 0}
""",
}


#: The same site with a code. A trial is a command at its keypad.
SITES["command"], CODE = SITES["siren"], "2468"
#: The same over TLS. It takes no trials.
SITES["https"] = SITES["siren"].replace("{hold: 0}", "{hold: 0, https: true}")


def until(holds):
    deadline = time.monotonic() + 30
    while not holds():
        if time.monotonic() > deadline:
            raise TimeoutError("the network does not get ready")
        time.sleep(0.01)


def main(kind, root, port):
    changes, watched = queue.SimpleQueue(), "siren" if kind == "siren" else "u"

    def timed(level):
        began = time.perf_counter()
        first.read({"u": level})
        while True:
            when, change = changes.get(timeout=30)
            if when > began and (change.decision, change.value) == (watched, level):
                return when - began

    def arm():
        first.read({"u": False})
        for command, state in ("disarm", "disarmed"), ("arm_away", "armed_away"):
            until(lambda command=command: last.command(command)["ok"])
            until(lambda state=state: last.status()["panel"]["state"] == state)
        time.sleep(0.1)

    def commanded(arming):
        """Over HTTP at the keypad, which every release has. Each must change the state."""
        command, state = ("arm_away", "armed_away") if arming else ("disarm", "disarmed")
        body = json.dumps({"command": command, "code": CODE})
        began = time.perf_counter()
        with closing(HTTPConnection(urlsplit(last.url).netloc)) as keypad:
            keypad.request("POST", "/api/panel", body, {"Authorization": f"Bearer {token}"})
            assert json.load(keypad.getresponse())["ok"]
        seconds = time.perf_counter() - began
        until(lambda: last.status()["panel"]["state"] == state)
        return seconds

    root.mkdir()
    (root / "site.yaml").write_text(SITES[kind])
    site, codes = (
        tocsin.load(root / "site.yaml"),
        {"ann": CODE} if kind in ("command", "https") else {},
    )
    folders = tocsin.provision(site, root, base_port=port, codes=codes)
    token = json.loads((root / "agents.json").read_text())["last"]["token"]
    with ExitStack() as exits:
        first = exits.enter_context(tocsin.Node(folders.pop("first")))
        last = exits.enter_context(
            tocsin.Node(folders.pop("last"), lambda one: changes.put((time.perf_counter(), one)))
        )
        for folder in folders.values():
            command = [sys.executable, "-c", AGENT, "--tied", folder]
            agent = exits.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
            )
        timed(False) if kind == "chain" else arm()
        print(agent.pid, flush=True)
        for _, level in zip(sys.stdin, itertools.cycle([True, False])):
            seconds = commanded(not level) if kind == "command" else timed(level or kind == "siren")
            arm() if kind == "siren" else time.sleep(0.005)
            print(seconds, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
