"""A provisioned site on the virtual clock: three keepers with zones, a keypad and a bell."""

import random

from soak.house import House
from soak.world import Weather, World

import tocsin
from tocsin.live.config.folder import Folder

SITE = """
gamma: 1
agents:
  a: {at: [0, 0]}
  b: {at: [0, 0]}
  c: {at: [0, 0]}
  pad: {at: [0, 0]}
  bell: {at: [0, 0], outputs: {siren: {gpio: 17}}}
links: {range: 1}
inputs:
  door: {seen_by: [a], need: 1}
  window: {seen_by: [b], need: 1}
  motion: {seen_by: [c], need: 1}
  garage: {seen_by: [bell], need: 1}
  smoke: {seen_by: [bell], need: 1}
  attic: {seen_by: [c], need: 1}
  panic: {seen_by: [pad], need: 1}
  key: {seen_by: [pad], need: 1}
live: {hold: 0.5}
panel:
  kept_by: [a, b, c]
  keypads: [pad]
  modes:
    away: {instant: window, delayed: {door: 10, garage: 20}, follower: motion, exit_delay: 5}
    home: {instant: window or door or garage}
  always: panic
  fire: smoke or attic
  siren_time: 15
  hush_time: 30
  key_switch: {input: key, mode: home}
"""


class Home(House):
    """Every zone is closed, and every agent has been up long enough to trust its order."""

    def __init__(self, tmp_path, text=SITE, unknown=()):
        self._root, self.said = tmp_path, []
        self.world = World(self.provision(text), random.Random(0), self)
        for name, event in self.site.inputs.items():
            for agent in () if event.kept or name in unknown else event.seen_by:
                self.world.hosts[agent].levels[name] = False
        for name in self.site.names:
            self.world.boot(name)
        self.wait(4)

    def provision(self, text, **options):
        (self._root / "site.yaml").write_text(text)
        self.site = tocsin.load(self._root / "site.yaml")
        paths = tocsin.provision(tocsin.plan(self.site), self._root / "nodes", **options)
        return {name: Folder.read(path) for name, path in paths.items()}

    def upgrade(self, text, order=sorted, **options):
        """Provision again, and install one node at a time."""
        folders = self.provision(text, **options)
        for name in folders.keys() - self.world.hosts.keys():
            self.world.hosts |= World({name: folders[name]}, self.world.rng, self).hosts
            self.world.hosts[name].levels = dict.fromkeys(self.site.inputs, False)
        for name in order(folders):
            self.world.install(name, folders[name])
            self.wait(5)

    def set(self, seconds=0.3, **levels):
        for name, level in levels.items():
            for agent in self.site.inputs[name].seen_by:
                self.world.sense(agent, {name: level})
        self.wait(seconds)

    def pulse(self, name):
        self.set(**{name: True})
        self.set(1, **{name: False})

    def command(self, command, at="pad", id="", **more):
        """Give a command at one agent or at several at once, and give the first one's answer."""
        tickets = [self.world.command(name, command, id, **more) for name in at.split()]
        for _ in range(200):
            self.wait(0.1)
            if all(ticket in self.world.results for ticket in tickets):
                break
        self.wait(0.3)
        return self.world.results[tickets[0]]

    def arm(self, mode="away", **more):
        result = self.command(f"arm_{mode}", **more)
        assert result.refusal is None, result
        self.wait(5.5 if mode == "away" else 0)
        return result

    def cut(self, *names):
        """Part these from the rest; with none, mend the network."""
        self.world.weather = Weather(split=frozenset(names))

    def unplug_the_switch(self):
        self.world.weather = Weather(loss=1)

    def power_cut(self, seconds):
        for name in self.world.hosts:
            self.world.kill(name)
        self.wait(seconds)
        for name in self.world.hosts:
            self.world.boot(name)

    def panel(self, at="bell"):
        return self.world.status(at)["panel"]

    def shows(self, key="state"):
        """What every running agent says alike."""
        first, *rest = (self.panel(n)[key] for n, host in self.world.hosts.items() if host.awake)
        assert rest == [first] * len(rest)
        return first

    def sounding(self):
        awake = (name for name, host in self.world.hosts.items() if host.awake)
        return {name for name in awake if self.world.status(name)["decisions"]["siren"]}

    def ever(self, decision, value):
        """The agents that have announced this since `said` was cleared."""
        return {agent for agent, *said in self.said if said == [decision, value]}

    def ledger(self, name):
        return self.world.hosts[name].core.panel.ledger


ALL = {"a", "b", "c", "pad", "bell"}
