"""Stations joined by an unreliable network, with every event on one virtual clock."""

import heapq
import itertools
import math
from dataclasses import dataclass, field
from functools import partial

from tocsin.protocol.core import Core
from tocsin.protocol.frames.channel import plan_of


@dataclass
class Weather:
    """What the network does to frames. `split` holds one side of a partition."""

    loss: float = 0.0
    delay: float = 0.02
    duplicates: float = 0.0
    #: The share of frames that someone holds back, or plays again, for up to `longest` seconds.
    stragglers: float = 0.0
    longest: float = 0.0
    split: frozenset = frozenset()


class PowerCutError(Exception):
    pass


class Card:
    """A disk in memory. Once it is `failing`, the power goes in the middle of the next write."""

    def __init__(self, rng):
        self.files, self.failing, self._rng = {}, False, rng

    def read(self, name):
        return self.files.get(name)

    def write(self, name, data):
        if self.failing:
            self.failing, share, old = False, self._rng.random(), self.files.get(name, b"")
            cut = int(share * len(data))
            self.files[name] = self._rng.choice([data[:cut], data[:cut] + old[cut:], b"", data])
            raise PowerCutError(self)
        self.files[name] = data


@dataclass
class Host:
    """The computer of one agent. Its clock has an origin and a rate of its own."""

    folder: object
    origin: float
    rate: float
    card: Card
    station: Core | None = None
    #: What its sensors show, whether or not it is running.
    levels: dict = field(default_factory=dict)
    #: While it is frozen, the frames that wait for it.
    backlog: list | None = None
    #: If it lies, a function from the payload that it should send to the one that it does.
    lie: object = None
    wakes_at: float = math.inf

    @property
    def awake(self):
        return self.station is not None and self.backlog is None


def _told(host, honest, neighbour):
    return (host.lie or bytes)(honest(neighbour))


class World:
    """`judge` hears of all that happens: see `soak.rules.Judge`."""

    def __init__(self, folders, rng, judge):
        self.rng, self.judge, self.now, self.weather = rng, judge, 0.0, Weather()
        self.hosts = {
            name: Host(folder, rng.uniform(0, 1e5), 1 + rng.uniform(-4e-4, 4e-4), Card(rng))
            for name, folder in folders.items()
        }
        self._agenda, self._order = [], itertools.count()

    def at(self, time, action, *arguments):
        heapq.heappush(self._agenda, (time, next(self._order), action, arguments))

    def run(self, until):
        while self._agenda and self._agenda[0][0] <= until:
            self.now, _, action, arguments = heapq.heappop(self._agenda)
            try:
                action(*arguments)
            except PowerCutError as cut:
                name = next(name for name, host in self.hosts.items() if host.card in cut.args)
                self.kill(name)
                self.at(self.now + self.rng.choice([0.1, 1]), self.boot, name)
        self.now = until

    def clock(self, name):
        host = self.hosts[name]
        return host.origin + self.now * host.rate

    def status(self, name):
        return self.hosts[name].station.status(self.clock(name))

    def boot(self, name):
        """Start an agent afresh, whether or not it was running."""
        host = self.hosts[name]
        host.backlog, host.wakes_at = None, math.inf
        host.station = Core(host.folder, partial(self._send, name), self.clock(name), host.card)
        for lane in host.station.lanes if host.lie else ():
            lane.machine.payload = partial(_told, host, lane.machine.payload)
        self.judge.booted(self, name)
        self.sense(name, {})

    def install(self, name, folder):
        """Give an agent another folder, and restart it."""
        self.hosts[name].folder = folder
        self.boot(name)

    def kill(self, name):
        self.hosts[name].station = self.hosts[name].backlog = None

    def freeze(self, name):
        if self.hosts[name].awake:
            self.hosts[name].backlog = []

    def thaw(self, name):
        host = self.hosts[name]
        if host.backlog is not None:
            backlog, host.backlog, host.wakes_at = host.backlog, None, math.inf
            self.sense(name, {})
            for waiting in backlog:
                self._deliver(*waiting)

    def sense(self, name, levels):
        host = self.hosts[name]
        host.levels |= levels
        if host.awake:
            sees = {n for plan in host.folder.core.plans for n in plan.sees}
            levels = {n: level for n, level in host.levels.items() if n in sees}
            self.judge.read(self, name, levels)
            host.station.read(levels, self.clock(name))
            self._follow_up(name)

    def command(self, name, command, token=None):
        """Give the order, whose answers come later; None if the agent is not running."""
        if not self.hosts[name].awake:
            return None
        order = self.hosts[name].station.command(command, None, token, self.clock(name))
        self._follow_up(name)
        return order

    def _send(self, sender, receiver, frame):
        weather, rng = self.weather, self.rng
        if (sender in weather.split) != (receiver in weather.split):
            return
        sent = sender, receiver, frame, (self.now, next(self._order))
        copies = (rng.random() >= weather.loss) + (rng.random() < weather.duplicates)
        for _ in range(copies):
            self.at(self.now + rng.uniform(0.001, weather.delay), self._deliver, *sent)
        if rng.random() < weather.stragglers:
            self.at(self.now + rng.uniform(0, weather.longest), self._deliver, *sent)

    def _deliver(self, sender, receiver, frame, written):
        host = self.hosts[receiver]
        if host.backlog is not None:
            host.backlog.append((sender, receiver, frame, written))
        elif host.station and sender in host.folder.addresses:
            if host.station.receive(sender, frame, self.clock(receiver)):
                self.judge.accepted(self, (sender, receiver, plan_of(frame)), written)
            self._follow_up(receiver)

    def _wake(self, name, time):
        host = self.hosts[name]
        if host.awake and host.wakes_at == time:
            host.wakes_at = math.inf
            host.station.tick(self.clock(name))
            self._follow_up(name)

    def _follow_up(self, name):
        host = self.hosts[name]
        for change in host.station.changes():
            self.judge.announced(self, name, change)
        if host.station.desk:
            self.judge.displayed(self, name, host.station.desk)
        due = max((host.station.deadline - host.origin) / host.rate, self.now) + 1e-6
        if due < host.wakes_at:
            host.wakes_at = due
            self.at(due, self._wake, name, due)
