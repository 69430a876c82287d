"""Real agent cores, joined by a simulated network, with every event on one virtual clock."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tocsin.protocol.config import CoreConfig
from tocsin.protocol.core import Core
from tocsin.protocol.events import (
    AgentEvent,
    Delivered,
    Effect,
    Message,
    Notify,
    Received,
    Reply,
    Send,
    Sensed,
    Store,
    Stored,
    Tick,
)
from tocsin.protocol.rules.rule import Value
from tocsin.protocol.signed.requests import KeeperResponse

#: The seconds since 1970 at which every network begins.
EPOCH = 1.8e9
#: The seconds that a frame takes, and a request to a server outside.
LATENCY, REQUEST = 0.005, 0.02


@dataclass
class VirtualHost:
    """The computer of one agent. Its clock has an origin and a rate of its own."""

    config: CoreConfig
    origin: float = 0.0
    rate: float = 1.0
    core: Core | None = None
    #: What its sensors show, whether or not it is running.
    levels: dict[str, Value] = field(default_factory=dict)
    #: While it is frozen, the calls that wait for it.
    backlog: list[tuple[Any, ...]] | None = None
    wakes_at: float = math.inf

    @property
    def awake(self) -> bool:
        return self.core is not None and self.backlog is None


class Arrival(NamedTuple):
    """A message that has reached its server."""

    time: float
    agent: str
    channel: str
    message: Message


class VirtualNetwork:
    """Here every link works and no disk keeps anything. Subclasses bring the faults, and `observe`
    is given each effect that is only to be announced."""

    def __init__(self, hosts: Mapping[str, VirtualHost]) -> None:
        self.hosts, self.now = dict(hosts), 0.0
        #: The agents with no way out of the house, and the messages that have arrived.
        self.offline: set[str] = set()
        self.arrived: list[Arrival] = []
        self._agenda: list[tuple[float, int, Callable[..., object], tuple[object, ...]]] = []
        self._serial = 0
        self._askers: dict[int, Callable[[KeeperResponse], object]] = {}

    def at(self, time: float, action: Callable[..., object], *arguments: object) -> None:
        heapq.heappush(self._agenda, (time, self._next_serial(), action, arguments))

    def run(self, until: float) -> None:
        while self._agenda and self._agenda[0][0] <= until:
            self.now, _, action, arguments = heapq.heappop(self._agenda)
            action(*arguments)
        self.now = until

    def clock(self, name: str) -> float:
        host = self.hosts[name]
        return host.origin + self.now * host.rate

    def boot(self, name: str) -> None:
        """Start an agent afresh, whether or not it was running."""
        host = self.hosts[name]
        host.backlog, host.wakes_at = None, math.inf
        host.core = core = self._new_core(name)
        self._carry_out(name, core.start())
        self.sense(name, {})
        if core.notifier:
            self.tell(name, Tick(EPOCH + self.now))

    def kill(self, name: str) -> None:
        self.hosts[name].core = self.hosts[name].backlog = None

    def freeze(self, name: str) -> None:
        if self.hosts[name].awake:
            self.hosts[name].backlog = []

    def thaw(self, name: str) -> None:
        host = self.hosts[name]
        if host.backlog is not None:
            backlog, host.backlog, host.wakes_at = host.backlog, None, math.inf
            self.sense(name, {})
            for action, *arguments in backlog:
                action(*arguments)

    def sense(self, name: str, levels: Mapping[str, Value]) -> None:
        host = self.hosts[name]
        host.levels |= levels
        sees = {one for plan in host.config.plans for one in plan.sees}
        self.tell(name, Sensed({one: level for one, level in host.levels.items() if one in sees}))

    def tell(self, name: str, event: AgentEvent) -> None:
        """Give an event to an agent, unless it is dead or frozen."""
        host = self.hosts[name]
        if host.core and host.backlog is None:
            self._carry_out(name, host.core.handle(event, self.clock(name)))

    def ask(
        self,
        name: str,
        event_for: Callable[[int], AgentEvent],
        answer: Callable[[KeeperResponse], object],
    ) -> None:
        """Give an agent the event for a new ticket. `answer` is called with its reply."""
        self._askers[ticket := self._next_serial()] = answer
        self.tell(name, event_for(ticket))

    def observe(self, name: str, effect: Effect | None) -> None:
        """None follows the last effect of each event."""

    def _next_serial(self) -> int:
        self._serial += 1
        return self._serial

    def _new_core(self, name: str) -> Core:
        return Core(self.hosts[name].config, {}, self.clock(name))

    def _send(self, sender: str, receiver: str, frame: bytes) -> None:
        self.at(self.now + LATENCY, self.tell, receiver, Received(sender, frame))

    def _store(self, name: str, store: Store) -> None:
        self.at(self.now, self.tell, name, Stored(store.name, store.serial))

    def _reply(self, reply: Reply) -> None:
        self.at(self.now, self._askers.pop(reply.ticket), reply.result)

    def _answer(self, name: str, asked: Notify) -> Delivered:
        """What the server makes of a request."""
        if name in self.offline:
            return Delivered(*asked, "the server cannot be reached")
        if asked.message:
            self.arrived.append(Arrival(self.now, name, asked.channel, asked.message))
        return Delivered(*asked)

    def _post(self, name: str, core: Core, asked: Notify) -> None:
        host = self.hosts[name]
        if host.core is core and host.backlog is not None:
            host.backlog.append((self._post, name, core, asked))
        elif host.core is core:
            self.tell(name, self._answer(name, asked))

    def _carry_out(self, name: str, effects: Iterable[Effect]) -> None:
        for effect in effects:
            if type(effect) is Send:
                self._send(name, *effect)
            elif type(effect) is Store:
                self._store(name, effect)
            elif type(effect) is Notify:
                self.at(self.now + REQUEST, self._post, name, self.hosts[name].core, effect)
            elif type(effect) is Reply:
                self._reply(effect)
            else:
                self.observe(name, effect)
        self.observe(name, None)
        self._schedule_tick(name)

    def _schedule_tick(self, name: str) -> None:
        host = self.hosts[name]
        deadline = host.core.deadline if host.core else math.inf
        if (due := max((deadline - host.origin) / host.rate, self.now) + 1e-6) < host.wakes_at:
            host.wakes_at = due
            self.at(due, self._wake, name, due)

    def _wake(self, name: str, time: float) -> None:
        host = self.hosts[name]
        if host.wakes_at == time and host.core and host.awake:
            host.wakes_at = math.inf
            if host.core.deadline <= self.clock(name):
                self.tell(name, Tick(EPOCH + self.now))
            else:
                self._schedule_tick(name)
