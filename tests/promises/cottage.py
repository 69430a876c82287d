"""The sample site with a panel, driven only as a user could: by `tocsin.Node`, HTTP and files."""

import json
import re
import shutil
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

from live_site import eventually, free_ports

import tocsin

SAMPLE = Path(__file__).parents[1] / "samples" / "site-0.2.0"
#: The same with a signed panel, in folders of version 3.
SIGNED_SAMPLE = SAMPLE.with_name("site-v3")
#: The sample's ports are the ten from here.
BASE_PORT = 17400
#: Each keeper's zone. `porch` is also the keypad, and `bell` has the siren.
ZONES = {"porch": "door", "kitchen": "window", "stairs": "motion"}
CODES = {"ann": "2468", "bob": "no secret"}


class Cottage:
    """A provisioned site in `root`."""

    def __init__(self, root):
        self.root = Path(root)
        self.roster = json.loads((self.root / "agents.json").read_text("utf-8"))

    @classmethod
    def copy(cls, root, sample=SAMPLE):
        """The sample, with nothing changed but its ports."""
        shutil.copytree(sample, root)
        shift = free_ports(10) - BASE_PORT
        for file in root / "agents.json", *root.glob("*/agent.json"):
            text = file.read_text("utf-8")
            file.write_text(re.sub(r"\b1740\d\b", lambda n: str(int(n[0]) + shift), text), "utf-8")
        return cls(root)

    @contextmanager
    def running(self):
        """Every agent, in this process."""
        with ExitStack() as exits:
            yield {name: exits.enter_context(tocsin.Node(self.root / name)) for name in self.roster}

    def request(self, name, path, body=None, token="token"):
        """The status code and the JSON of the answer. A body makes it a POST."""
        own = self.roster[name]
        method, text = ("GET", None) if body is None else ("POST", json.dumps(body))
        with closing(HTTPConnection(urlsplit(own["url"]).netloc, timeout=30)) as agent:
            agent.request(method, path, text, {"Authorization": f"Bearer {own[token]}"})
            reply = agent.getresponse()
            return reply.status, json.loads(reply.read())

    def status(self, name):
        return self.request(name, "/api/status")[1]

    def is_up(self, name):
        try:
            return bool(self.status(name))
        except ConnectionError:
            return False

    def log(self, name):
        return self.request(name, "/api/log")[1]["entries"]

    def command(self, command, code=CODES["ann"], at="porch", **more):
        return self.request(at, "/api/panel", {"command": command, "code": code, **more})

    def sense(self, *opened):
        """Open these zones and close the others, and wait until every keeper knows."""
        zones = {zone: zone in opened for zone in ZONES.values()}
        for name, zone in ZONES.items():
            assert self.request(name, "/api/readings", {zone: zones[zone]})[0] == 200
        for name in ZONES:
            eventually(lambda n=name: {z: self.status(n)["inputs"][z] for z in zones}, zones)

    def reaches(self, state, causes=(), bypassed=()):
        """Wait until every agent announces this, and every keeper's own copy agrees."""
        panel = {"state": state, "causes": [*causes], "bypassed": [*bypassed]}
        for name in self.roster:
            eventually(lambda n=name: {k: self.status(n)["panel"][k] for k in panel}, panel)
        for name in ZONES:
            eventually(lambda n=name: self.status(n)["keeper"]["state"], state)

    def siren(self):
        """What the output of `bell` was last told."""
        file = self.root / "bell" / "siren.txt"
        return "".join(file.read_text().split()[-1:]) if file.exists() else ""
