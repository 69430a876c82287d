"""A house of three keepers as real processes, and the phones that are paired with it."""

import json
from contextlib import contextmanager

from live_site import Network, eventually

import tocsin
from tocsin.deploy.operate import phones
from tocsin.deploy.operate.client import request
from tocsin.deploy.roster import read_roster

NAMES = ["porch", "stairs", "hall"]
CODE = "73915528"
PANEL = {
    "modes": {
        "away": {"instant": "window", "delayed": {"front_door": 60}, "exit_delay": 1.5},
        "home": {"instant": "window"},
    },
    "fire": "smoke",
}
INPUTS = "window", "front_door", "smoke"


class House(Network):
    def __init__(self, root, https=False, panel=PANEL, codes=None):
        self.site = {
            "name": "Home",
            "gamma": 1,
            "live": {"hold": 0.1, "heartbeat": 0.25, "timeout": 3, "warmup": 1, "https": https},
            "agents": {name: {} for name in NAMES},
            "links": "all",
            "inputs": dict.fromkeys(INPUTS, NAMES),
            "panel": panel,
        }
        super().__init__(json.dumps(self.site), root)
        tocsin.provision(self.plan, self.root, codes=codes or {"owner": CODE})
        self.entries = read_roster(self.root)

    def ask(self, name, path, body=None, token=None):
        entry = self.entries[name]
        return request(entry.urls, token or entry.token, path, 10, body)

    def start(self, *names, **options):
        super().start(*names, **options)
        for name in names:
            self.ask(name, "/api/readings", dict.fromkeys(INPUTS, False))

    def install(self):
        """Provision `site` again, and start each node anew."""
        (self.root / "site.yaml").write_text(json.dumps(self.site))
        self.folders = tocsin.provision(
            tocsin.plan(tocsin.load(self.root / "site.yaml")), self.root
        )
        self.entries = read_roster(self.root)
        for name in self.folders:
            self.kill(*self.processes.keys() & {name})
            self.start(name)

    def set(self, **levels):
        for name in self.processes:
            assert self.ask(name, "/api/readings", levels)[0] == 200

    def states(self):
        views = (self.ask(name, "/api/keypad")[1]["panel"] for name in self.processes)
        return {view and view["state"] for view in views}

    def invite(self, name, at="porch"):
        """The link that the QR code holds."""
        code, delivery = phones.pair(self.root, name, at, 5)
        assert delivery.enough
        return f"{self.entries[at].url}/keypad/#{code}"

    def pair(self, name):
        """A new phone's token for each keeper."""
        code = self.invite(name).partition("#")[2]
        return self.ask("porch", "/api/pair", {"code": code}, "none")[1]["tokens"]


@contextmanager
def house(root, program=("-m", "tocsin", "agent", "--tied"), **options):
    """Disarmed, with every zone closed."""
    net = House(root, **options)
    try:
        net.start(*NAMES, program=program)
        eventually(net.states, {"disarmed"})
        yield net
    finally:
        net.kill(*net.processes)
