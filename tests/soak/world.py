"""Cores joined by an unreliable network, with every event on one virtual clock."""

import heapq
import itertools
import math
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from tocsin.live.store.records import Records
from tocsin.protocol import Change
from tocsin.protocol.core import Core
from tocsin.protocol.events import (
    Delivered,
    Log,
    Notify,
    PanelCommand,
    Received,
    Reply,
    Send,
    Sensed,
    Store,
    Stored,
    Tick,
)
from tocsin.protocol.frames.channel import plan_of
from tocsin.protocol.results import Command, LogEntry
from tocsin.protocol.storage import RECORDS

#: The seconds since 1970 at which every world begins.
EPOCH = 1.8e9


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


class Arrival(NamedTuple):
    time: float
    agent: str
    channel: str
    message: object


class PowerCutError(Exception):
    pass


class Card:
    """A disk in memory. Once it is `failing`, the power goes in the middle of the next write."""

    def __init__(self, rng):
        self.files, self.failing, self._rng = {}, False, rng
        #: The seconds that a write takes.
        self.latency = 0.0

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
    core: Core | None = None
    #: What its sensors show, whether or not it is running.
    levels: dict = field(default_factory=dict)
    #: While it is frozen, the frames that wait for it.
    backlog: list | None = None
    #: If it lies, a function from the payload that it should send to the one that it does.
    lie: object = None
    wakes_at: float = math.inf
    records: Records | None = None
    log: list = field(default_factory=list)

    @property
    def awake(self):
        return self.core is not None and self.backlog is None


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
        #: The result of each command that has one, by its ticket.
        self.results = {}
        #: The agents with no way out of the house, and each message that has arrived.
        self.offline, self.arrived = set(), []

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
        return self.hosts[name].core.status(self.clock(name))

    def boot(self, name):
        """Start an agent afresh, whether or not it was running."""
        host = self.hosts[name]
        host.backlog, host.wakes_at = None, math.inf
        host.records = Records(host.card, RECORDS)
        host.core = Core(host.folder.core, host.records.found, self.clock(name))
        for runner in host.core.runners if host.lie else ():
            runner.voter.payload = partial(_told, host, runner.voter.payload)
        self.judge.booted(self, name)
        self._carry_out(name, host.core.start())
        self.sense(name, {})
        if host.core.notifier:
            self.tell(name, Tick(EPOCH + self.now))

    def install(self, name, folder):
        """Give an agent another folder, and restart it."""
        self.hosts[name].folder = folder
        self.boot(name)

    def kill(self, name):
        self.hosts[name].core = self.hosts[name].backlog = None

    def freeze(self, name):
        if self.hosts[name].awake:
            self.hosts[name].backlog = []

    def thaw(self, name):
        host = self.hosts[name]
        if host.backlog is not None:
            backlog, host.backlog, host.wakes_at = host.backlog, None, math.inf
            self.sense(name, {})
            for action, *arguments in backlog:
                action(*arguments)

    def sense(self, name, levels):
        host = self.hosts[name]
        host.levels |= levels
        if host.awake:
            sees = {n for plan in host.folder.core.plans for n in plan.sees}
            levels = {n: level for n, level in host.levels.items() if n in sees}
            self.judge.read(self, name, levels)
            self.tell(name, Sensed(levels))

    def command(self, name, command, id="", **more):
        """Give the ticket under which the result comes later, if the agent is running."""
        ticket = next(self._order)
        if self.hosts[name].awake:
            self.tell(
                name, PanelCommand(ticket, Command(command, id=id or "", **more), EPOCH + self.now)
            )
        return ticket

    def tell(self, name, event):
        self._carry_out(name, self.hosts[name].core.handle(event, self.clock(name)))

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
            host.backlog.append((self._deliver, sender, receiver, frame, written))
        elif host.core and sender in host.folder.addresses:
            before = host.core.frames["accepted"]
            self.tell(receiver, Received(sender, frame))
            if host.core.frames["accepted"] > before:
                self.judge.accepted(self, (sender, receiver, plan_of(frame)), written)

    def _wake(self, name, time):
        host = self.hosts[name]
        if host.awake and host.wakes_at == time:
            host.wakes_at = math.inf
            self.tell(name, Tick(EPOCH + self.now))

    def _write(self, name, core, store):
        host = self.hosts[name]
        if host.core is core and host.backlog is not None:
            host.backlog.append((self._write, name, core, store))
        elif host.core is core:
            self.tell(name, Stored(store.name, store.serial, host.records.save(*store[::2])))

    def _answer(self, name, asked):
        """What the server makes of a request."""
        if name in self.offline:
            return Delivered(*asked, "the server cannot be reached")
        if asked.message:
            self.arrived.append(Arrival(self.now, name, *asked))
        return Delivered(*asked)

    def _post(self, name, core, asked):
        host = self.hosts[name]
        if host.core is core and host.backlog is not None:
            host.backlog.append((self._post, name, core, asked))
        elif host.core is core:
            self.tell(name, self._answer(name, asked))

    def _carry_out(self, name, effects):
        host = self.hosts[name]
        for effect in effects:
            match effect:
                case Send(receiver, frame):
                    self._send(name, receiver, frame)
                case Store():
                    self.at(self.now + host.card.latency, self._write, name, host.core, effect)
                case Notify():
                    self.at(self.now + 0.2, self._post, name, host.core, effect)
                case Change():
                    self.judge.announced(self, name, effect)
                case Reply(ticket, result):
                    self.results[ticket] = result
                case LogEntry() | Log():
                    host.log.append(effect)
        if host.core.panel:
            self.judge.displayed(self, name, host.core.panel)
        due = max((host.core.deadline - host.origin) / host.rate, self.now) + 1e-6
        if due < host.wakes_at:
            host.wakes_at = due
            self.at(due, self._wake, name, due)
