"""A small site with a panel and one keypad, `hall`, as real processes."""

import json
from contextlib import contextmanager
from dataclasses import replace

from live_site import Network, eventually

import tocsin
from tocsin.live.config.codes import Codes
from tocsin.live.config.secrets import SECRETS, Secrets

NAMES = ["porch", "stairs", "hall"]
PANEL = {
    "keypads": ["hall"],
    "modes": {
        "away": {"instant": "window", "delayed": "motion", "exit_delay": 0.5, "entry_delay": 60},
        "home": {"instant": "window"},
    },
    "bypass": ["motion"],
}
#: With a second area, and with `motion` standing in for a smoke detector.
WITH_AREA = {
    "keypads": ["hall"],
    "modes": {"home": {"instant": "window"}, "away": {"instant": "window"}},
    "areas": {"Tool shed": {"modes": {"night": {"instant": "window"}}}},
    "fire": "motion",
}


class House(Network):
    def __init__(self, root, port, panel=PANEL):
        broker = {"mqtt": {"host": "127.0.0.1", "port": port, "keepalive": 2}} if port else {}
        self.site = {
            "name": "flat",
            "gamma": 1,
            "live": {"hold": 0.1, "heartbeat": 0.25, "timeout": 2, "warmup": 1},
            "agents": dict.fromkeys(NAMES, broker),
            "links": [[a, b] for a in NAMES for b in NAMES if a < b],
            "inputs": {"window": NAMES, "motion": NAMES},
            "panel": panel,
        }
        super().__init__(json.dumps(self.site), root)

    def remake(self, panel):
        """Provision the site again, with another panel or none, and no trace of the old plan."""
        site = {key: part for key, part in (self.site | {"panel": panel}).items() if part}
        (self.root / "site.yaml").write_text(json.dumps(site))
        self.plan = tocsin.plan(tocsin.load(self.root / "site.yaml"))
        self.root /= "again"
        self.folders = tocsin.provision(self.plan, self.root, base_port=self.base_port)
        self.roster = json.loads((self.root / "agents.json").read_text())

    def state(self):
        return self.status("hall")["panel"]["state"]

    def set_zones(self, **zones):
        """Wait until every keeper has them."""
        for name in self.names:
            self.post(name, **zones)
        for name in self.names:
            eventually(lambda n=name: zones.items() <= self.status(n)["inputs"].items(), True)


def set_code(net, code):
    """The keypad reads it when it next starts."""
    folder = net.folders["hall"]
    secrets = replace(Secrets.read(folder), codes=Codes.empty().changed("owner", code))
    (folder / SECRETS).write_text(secrets.text())


@contextmanager
def house(root, code=None, port=None, panel=PANEL):
    """Disarmed, with every zone closed. `port` is a broker's."""
    net = House(root, port, panel)
    if code:
        set_code(net, code)
    try:
        net.start(*net.names)
        net.set_zones(window=False, motion=False)
        eventually(net.state, "disarmed")
        yield net
    finally:
        net.kill(*net.processes)
