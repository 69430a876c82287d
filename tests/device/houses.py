"""A house with three keepers and two boards: `door`, which has sensors, and `bell`."""

import functools
import random
import tempfile
from pathlib import Path

from soak.sites import folders
from soak.world import Weather

import tocsin
from device.sites import Device, configs_of
from device.world import MixedWorld

ENTRY, EXIT, SIREN, HUSH, TIMEOUT = 10, 2, 20, 30, 4
SITE = f"""
gamma: 1
agents: {{a: {{}}, b: {{}}, c: {{}}, door: {{device: c}}, bell: {{device: c}}}}
links: [[a, b], [a, c], [b, c], [door, a], [door, b], [door, c], [bell, a], [bell, b], [bell, c]]
inputs:
  front: {{seen_by: [door], need: 1}}
  window: {{seen_by: [door], need: 1}}
  motion: {{seen_by: [door], need: 1}}
  panic: {{seen_by: [door], need: 1}}
  smoke: {{seen_by: [door], need: 1}}
  back: {{seen_by: [a], need: 1}}
  heat: {{seen_by: [a, b, bell]}}
panel:
  kept_by: [a, b, c]
  modes:
    away:
      instant: window
      delayed: {{front: {ENTRY}, back: {ENTRY + 4}}}
      follower: motion
      exit_delay: {EXIT}
    home: {{instant: back}}
  always: panic
  fire: smoke or heat
  siren_time: {SIREN}
  hush_time: {HUSH}
"""


@functools.cache
def plan_of(text):
    with tempfile.TemporaryDirectory() as root:
        Path(root, "site.yaml").write_text(text)
        return tocsin.plan(tocsin.load(Path(root, "site.yaml")))


def board(name, text=SITE):
    return Device(configs_of(plan_of(text))[name])


class BoardHouse:
    """It stands in for the world's judge, and keeps a diary of what is announced."""

    def __init__(self, given=None):
        self.world, self.diary = (
            MixedWorld(given or folders(plan_of(SITE)), random.Random(0), self),
            [],
        )
        for name, host in self.world.hosts.items():
            sees = set(host.folder.sees).difference(host.folder.core.plans[0].signals)
            host.levels = dict.fromkeys(sees, False)
            self.world.boot(name)
        self.wait(2)

    def announced(self, world, agent, change):
        self.diary.append((world.now, agent, change.decision, change.value))

    def booted(self, *_):
        pass

    read = accepted = displayed = booted

    def wait(self, seconds):
        self.world.run(self.world.now + seconds)

    def command(self, command, **more):
        tickets = [self.world.command(keeper, command, **more) for keeper in "abc"]
        self.wait(1)
        assert any(self.world.results[ticket].refusal is None for ticket in tickets)

    def arm(self, **more):
        self.command("arm_away", **more)
        self.wait(EXIT)

    def sense(self, name, level, agent="door"):
        self.world.sense(agent, {name: level})
        self.wait(0.25)

    def pulse(self, name, agent="door"):
        self.sense(name, True, agent)
        self.sense(name, False, agent)

    def cut(self, *agents):
        """Cut these off from the rest; with none, mend the network."""
        self.world.weather = Weather(split=frozenset(agents))

    def says(self, agent, decision="siren"):
        return self.world.status(agent)["decisions"][decision]

    def times(self, agent, decision, value):
        """When a decision took that value."""
        return [when for when, *what in self.diary if what == [agent, decision, value]]
