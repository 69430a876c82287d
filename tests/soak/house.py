"""A site from text on the virtual clock, for tests that tell one story."""

import random

import tocsin
from soak.sites import folders
from soak.world import World


class House:
    """It stands in for the judge, and only keeps a diary of what is announced."""

    folders = staticmethod(folders)

    def __init__(self, tmp_path, text, method="relay", level=False):
        (tmp_path / "site.yaml").write_text(text)
        self.site = tocsin.load(tmp_path / "site.yaml")
        self.plan = tocsin.plan(self.site, method=method)
        self.world = World(self.folders(self.plan), random.Random(0), self)
        self.said = []
        for name in self.site.names:
            self.world.boot(name)
        for name, event in self.site.inputs.items():
            for agent in () if event.kept else event.seen_by:
                self.world.sense(agent, {name: level})
        self.wait(2)

    def announced(self, world, agent, change):
        self.said.append((agent, change.decision, change.value))

    def booted(self, *_):
        pass

    read = accepted = displayed = booted

    def wait(self, seconds):
        self.world.run(self.world.now + seconds)

    def sense(self, level, *agents):
        for agent in agents:
            self.world.sense(agent, {"hall": level})
        self.wait(0.5)

    def says(self, decision):
        awake = (name for name, host in self.world.hosts.items() if host.awake)
        return {self.world.status(name)["decisions"][decision] for name in awake}

    def trouble(self, agent="siren"):
        return [(one["agent"], one["why"]) for one in self.world.status(agent)["trouble"]]
