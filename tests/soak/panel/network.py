"""The world of a panel's soak, which knows when each link, agent and disk was last at fault."""

import errno
import math
from collections import Counter, defaultdict

from soak.world import Card, PowerCutError, World
from tocsin.protocol import Change
from tocsin.protocol.events import (
    Delivered,
    Reachable,
    Received,
    Stored,
)
from tocsin.protocol.results import PanelStatus
from tocsin.simulation.network import LATENCY

WRITE = 0.04


class PanelCard(Card):
    """A card that can also be `full`, or stall."""

    full, stalled_until = False, 0.0

    def write(self, name, data):
        if self.full:
            raise OSError(errno.ENOSPC, "No space left on device")
        super().write(name, data)


class PanelWorld(World):
    """Unless the weather is `rough`, a link keeps its frames in order, as a connection does."""

    def __init__(self, folders, rng, judge):
        super().__init__(folders, rng, judge)
        for host in self.hosts.values():
            host.card = PanelCard(rng)
        self.rough, self.calm_since = 0, 0.0
        #: How many faults cut each link, by sender and receiver, and when the last of them ended.
        self.cuts, self.mended_at = Counter(), defaultdict(float)
        self.awake_since = dict.fromkeys(folders, 0.0)
        #: When each agent last took a frame, and when it did so after hearing nobody.
        self.heard_at, self.rejoined_at = dict.fromkeys(folders, 0.0), dict.fromkeys(folders, 0.0)
        #: For each agent, since when it has been asking for a write that its disk has not made.
        self.unwritten_since = {}
        self.frames, self.stores = Counter(), Counter()
        self.liars, self._waiting = {}, defaultdict(dict)

    def boot(self, name):
        self.kill(name)
        self.awake_since[name], self.heard_at[name] = self.now, -math.inf
        super().boot(name)
        if name in self.liars:
            self.liars[name].take_over()
        self.reconnect((other, name) for other in self.hosts[name].folder.addresses)

    def kill(self, name):
        if self.hosts[name].core:
            self.judge.stopped(name, self.unwritten_since.pop(name, None))
        self._waiting[name] = {}
        super().kill(name)

    def freeze(self, name):
        if self.hosts[name].awake:
            self.judge.paused(name)
        super().freeze(name)

    def thaw(self, name):
        if self.hosts[name].backlog is not None:
            self.awake_since[name] = self.now
            self.judge.resumed(name)
        super().thaw(name)

    def swap_card(self, name, files):
        """Restart an agent with a blank card, or an old one."""
        self.kill(name)
        self.judge.stopped(name, -math.inf)
        self.hosts[name].card.files = dict(files)
        self.boot(name)

    def cut(self, links):
        self.cuts.update(links)

    def mend(self, links, noticed=True):
        """A connection that was broken is `noticed` when it is made again."""
        self.cuts -= Counter(links)
        self.mended_at.update(dict.fromkeys(links, self.now))
        if noticed:
            self.reconnect(links)

    def links_of(self, *names):
        links = ((a, b) for a, host in self.hosts.items() for b in host.folder.addresses)
        return [(a, b) for a, b in links if a in names or b in names]

    def reconnect(self, links):
        for name, other in links:
            if self.hosts[name].awake and (name, other) not in self.cuts:
                self.tell(name, Reachable(other))

    def clear_since(self, a, b):
        """Since when nothing has stood between two agents."""
        awake = self.hosts[a].awake and self.hosts[b].awake
        if self.rough or not awake or (a, b) in self.cuts or (b, a) in self.cuts:
            return math.inf
        mended = self.mended_at[a, b], self.mended_at[b, a]
        return max(self.calm_since, *mended, self.awake_since[a], self.awake_since[b])

    def _send(self, sender, receiver, frame):
        self.frames[link := (sender, receiver)] += 1
        if link in self.cuts or (sender in self.liars and receiver in self.liars[sender].shuns):
            return
        if self.rough:
            super()._send(sender, receiver, frame)
        else:
            self.at(self.now + LATENCY, self._deliver, sender, receiver, frame, None)

    def _deliver(self, sender, receiver, frame, _):
        host = self.hosts[receiver]
        if host.backlog is not None:
            host.backlog.append((self._deliver, sender, receiver, frame, None))
        elif core := host.core:
            accepted = core.frames["accepted"]
            effects = [*core.handle(Received(sender, frame), host.origin + self.now * host.rate)]
            if core.frames["accepted"] > accepted:
                if self.now - self.heard_at[receiver] > host.folder.timing.timeout:
                    self.rejoined_at[receiver] = self.now
                self.heard_at[receiver] = self.now
            self._carry_out(receiver, effects)

    def _answer(self, name, asked):
        """A liar sends nothing, and reports that it has."""
        return Delivered(*asked) if name in self.liars else super()._answer(name, asked)

    def _write(self, name, core, _=None):
        """As an agent's writer does, it leaves out what a later `Store` has replaced."""
        host = self.hosts[name]
        if host.core is not core:
            return
        if host.backlog is not None:
            host.backlog.append((self._write, name, core))
        elif self.now < host.card.stalled_until:
            self.at(host.card.stalled_until, self._write, name, core)
        else:
            stores, self._waiting[name] = self._waiting[name].values(), {}
            try:
                failures = [host.records.save(store.name, store.data) for store in stores]
            except PowerCutError:
                self.kill(name)
                self.at(self.now + 0.1, self.boot, name)
                return
            if not any(failures):
                self.unwritten_since.pop(name, None)
            for store, failure in zip(stores, failures, strict=True):
                self.tell(name, Stored(store.name, store.serial, failure))

    def _store(self, name, store):
        if not self._waiting[name]:
            self.at(self.now + WRITE, self._write, name, self.hosts[name].core)
        self._waiting[name][store.name] = store
        self.unwritten_since.setdefault(name, self.now)
        self.stores[name] += 1

    def observe(self, name, effect):
        if effect is None:
            self.judge.handled(name)
        elif type(effect) is Change:
            self.judge.announced(self, name, effect)
        elif type(effect) is PanelStatus:
            self.judge.shown(name, effect)


def signed_panel(core):
    """An agent's signed panel, also while a voted one is handing over to it."""
    panel = getattr(core.panel, "_signed", core.panel)
    return panel if hasattr(panel, "ledger") else None
