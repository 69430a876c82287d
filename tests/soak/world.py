"""The virtual network of the soak: bad weather, disks that fail, and a judge."""

from dataclasses import dataclass, field
from functools import partial

from tocsin.live.store.records import Records
from tocsin.protocol import Change
from tocsin.protocol.core import Core
from tocsin.protocol.events import Log, PanelCommand, Received, Stored
from tocsin.protocol.frames.channel import plan_of
from tocsin.protocol.results import Command, LogEntry
from tocsin.protocol.storage import RECORDS
from tocsin.simulation.network import EPOCH, VirtualHost, VirtualNetwork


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


@dataclass(kw_only=True)
class Host(VirtualHost):
    folder: object
    card: Card
    #: If it lies, a function from the payload that it should send to the one that it does.
    lie: object = None
    records: Records | None = None
    log: list = field(default_factory=list)


def _told(host, honest, neighbour):
    return (host.lie or bytes)(honest(neighbour))


class World(VirtualNetwork):
    """`judge` hears of all that happens: see `soak.rules.Judge`."""

    def __init__(self, folders, rng, judge):
        def host(folder):
            origin, rate = rng.uniform(0, 1e5), 1 + rng.uniform(-4e-4, 4e-4)
            return Host(folder.core, origin, rate, folder=folder, card=Card(rng))

        super().__init__({name: host(folder) for name, folder in folders.items()})
        self.rng, self.judge, self.weather = rng, judge, Weather()
        #: The result of each command that has one, by its ticket.
        self.results = {}

    def run(self, until):
        try:
            super().run(until)
        except PowerCutError as cut:
            name = next(name for name, host in self.hosts.items() if host.card in cut.args)
            self.kill(name)
            self.at(self.now + self.rng.choice([0.1, 1]), self.boot, name)
            self.run(until)

    def status(self, name):
        return self.hosts[name].core.status(self.clock(name))

    def install(self, name, folder):
        """Give an agent another folder, and restart it."""
        self.hosts[name].folder = folder
        self.boot(name)

    def sense(self, name, levels):
        host = self.hosts[name]
        if host.awake:
            sees = {n for plan in host.config.plans for n in plan.sees}
            self.judge.read(
                self, name, {n: v for n, v in (host.levels | levels).items() if n in sees}
            )
        super().sense(name, levels)

    def command(self, name, command, id="", **more):
        """Give the ticket under which the result comes later, if the agent is running."""
        ticket = self._next_serial()
        self.tell(
            name, PanelCommand(ticket, Command(command, id=id or "", **more), EPOCH + self.now)
        )
        return ticket

    def observe(self, name, effect):
        host = self.hosts[name]
        if isinstance(effect, Change):
            self.judge.announced(self, name, effect)
        elif isinstance(effect, LogEntry | Log):
            host.log.append(effect)
        elif effect is None and host.core.panel:
            self.judge.displayed(self, name, host.core.panel)

    def _new_core(self, name):
        host = self.hosts[name]
        host.config, host.records = host.folder.core, Records(host.card, RECORDS)
        host.core = Core(host.config, host.records.found, self.clock(name))
        for runner in host.core.runners if host.lie else ():
            runner.voter.payload = partial(_told, host, runner.voter.payload)
        self.judge.booted(self, name)
        return host.core

    def _reply(self, reply):
        if reply.ticket in self._askers:
            super()._reply(reply)
        else:
            self.results[reply.ticket] = reply.result

    def _send(self, sender, receiver, frame):
        weather, rng = self.weather, self.rng
        if (sender in weather.split) != (receiver in weather.split):
            return
        sent = sender, receiver, frame, (self.now, self._next_serial())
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

    def _store(self, name, store):
        host = self.hosts[name]
        self.at(self.now + host.card.latency, self._write, name, host.core, store)

    def _write(self, name, core, store):
        host = self.hosts[name]
        if host.core is core and host.backlog is not None:
            host.backlog.append((self._write, name, core, store))
        elif host.core is core:
            self.tell(name, Stored(store.name, store.serial, host.records.save(*store[::2])))
