"""A site on the virtual network, with the means to break it, to arm it and to trip its zones."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from tocsin.protocol.config import CoreConfig
from tocsin.protocol.events import Delivered, Effect, Fault, KeeperCall, Notify, Reachable
from tocsin.protocol.notify_config import HEARTBEAT
from tocsin.protocol.panel.issuer import PATIENCE, Issuer
from tocsin.protocol.results import AreaStatus, Command, PanelStatus
from tocsin.protocol.rules.decider import Change
from tocsin.protocol.signed.orders import Quorums
from tocsin.protocol.signed.requests import KeeperRequest, KeeperResponse
from tocsin.simulation.drill.liars import QUIET, corrupt
from tocsin.simulation.drill.parts import Part, Parts, Reading
from tocsin.simulation.drill.trips import Levels
from tocsin.simulation.network import EPOCH, VirtualHost, VirtualNetwork

_GLANCE = 0.05


class House(VirtualNetwork):
    """It starts disarmed, with its sensors at rest. A liar's own siren counts for nothing."""

    def __init__(self, parts: Parts, configs: Mapping[str, CoreConfig]) -> None:
        super().__init__({name: VirtualHost(config) for name, config in configs.items()})
        self._parts, self._site, self._levels = parts, parts.site, dict(parts.rest)
        self.liars: set[str] = set()
        #: Whether an arming was refused, which tells the owner that something is wrong.
        self.was_refused = False
        self._dead_readings: set[Reading] = set()
        self._dead_brokers: set[str] = set()
        self._has_router = True
        self._decided: dict[str, dict[str, bool | None]] = {name: {} for name in configs}
        self._shown: dict[str, PanelStatus] = {}
        for name, host in self.hosts.items():
            host.levels = dict(parts.rest)
            self.boot(name)
        self.wait(self._site.live.settle + 1)

    def wait(self, seconds: float, until: Callable[[], object] = bool) -> None:
        end = self.now + seconds
        while self.now < end and not until():
            following = self._agenda[0][0] if self._agenda else end
            self.run(min(max(following, self.now + _GLANCE), end))

    def fail(self, part: Part, manner: str = QUIET) -> None:
        parts, name = self._parts, part.name or ""
        if part.what == "node":
            self.kill(name)
            self._lose(broker for broker, host in parts.hosted_by.items() if host == name)
        elif part.what == "liar":
            self._turn(name, manner)
        elif part.what == "sensor":
            self._dead_readings.update(parts.sensors[name])
        elif part.what == "broker":
            self._lose([name])
        else:
            self.offline.update(self.hosts)
        if part.what == "network":
            self._has_router = False
            self._lose({*parts.broker_of.values()} - parts.local)
        self.happen({})

    def happen(self, levels: Levels) -> None:
        """Change what happens in the house. A sensor that cannot tell of it reads unknown."""
        self._levels |= levels
        for agent, host in self.hosts.items():
            own = {
                name: None if (agent, name) in self._dead_readings else level
                for name, level in self._levels.items()
                if agent in self._site.inputs[name].seen_by
            }
            if agent not in self.liars and any(host.levels[n] != v for n, v in own.items()):
                self.sense(agent, own)

    def command(self, command: Command) -> bool:
        """Give it as `tocsin arm` does, from a computer on any network that works."""
        panel = self.hosts[next(iter(self.hosts))].config.plans[0].panel
        assert panel, "a drill is of a panel"
        issuer = Issuer(command, Quorums(panel.keeper_sets), panel.rules.keepers, EPOCH + self.now)
        sent: dict[str, KeeperRequest] = {}

        def take(keeper: str, request: KeeperRequest, response: KeeperResponse | None) -> None:
            if issuer.requests.get(keeper) is request:
                issuer.take(keeper, response)
                send()

        def send() -> None:
            for keeper, request in list(issuer.requests.items()):
                if sent.get(keeper) is not request:
                    sent[keeper], answer = request, partial(take, keeper, request)
                    if keeper in self.sound and self._is_linked(keeper):
                        self.ask(keeper, partial(KeeperCall, request=request), answer)
                    else:
                        self.at(self.now, answer, None)

        for _ in range(10):
            send()
            self.wait(PATIENCE, lambda: issuer.result)
            if issuer.result:
                break
            issuer.hurry()
        return not issuer.give_up().refusal

    @property
    def sound(self) -> list[str]:
        return [name for name, host in self.hosts.items() if host.core and name not in self.liars]

    def sounding(self) -> set[str] | None:
        """The zones for which a siren is sounding, or None if none is."""
        sirens = (one for one in self._parts.sirens if one.broker not in self._dead_brokers)
        agents = {one.agent for one in sirens if self._decided[one.agent].get(one.decision)}
        agents.intersection_update(self.sound)
        return {zone for agent in agents for zone in self._causes(agent)} if agents else None

    def is_disarmed(self, area: str) -> bool:
        """Whether every sound agent with a siren, or with none every keeper, knows that it is."""
        keepers = self._site.panel.kept_by if self._site.panel else ()
        agents = {siren.agent for siren in self._parts.sirens}.intersection(self.sound)
        shown = (self._shown[name] for name in agents or {*keepers}.intersection(self.sound))
        return all((one.areas[area] if area else one).state == "disarmed" for one in shown)

    def zones_told_of(self) -> set[str]:
        """Those that a message has named, or that have joined an alarm which was sent."""
        urgent = [one for one in self.arrived if one.message.urgent]
        senders = {one.agent for one in urgent if one.message.event == "alarm"}
        fire = {zone for agent in senders for zone in self._shown[agent].fire}
        joined = {zone for agent in senders for zone in self._causes(agent)} - fire
        return joined.union(*(one.message.zones for one in urgent))

    def last_arrival(self, event: str) -> float | None:
        return max((one.time for one in self.arrived if one.message.event == event), default=None)

    def observe(self, name: str, effect: Effect | None) -> None:
        if type(effect) is Change:
            self._decided[name][effect.decision] = effect.value
        elif type(effect) is PanelStatus:
            self._shown[name] = effect

    def _causes(self, agent: str) -> set[str]:
        shown = self._shown[agent]
        areas = [AreaStatus(shown.state, shown.causes, []), *shown.areas.values()]
        return {*shown.fire}.union(*(one.causes for one in areas if one.state == "triggered"))

    def _is_linked(self, agent: str) -> bool:
        return self._has_router or len(self._site.agents[agent].addresses) > 1

    def _lose(self, brokers: Iterable[str]) -> None:
        parts = self._parts
        self._dead_brokers.update(brokers)
        behind = parts.behind_broker
        self._dead_readings |= {r for r in behind if parts.broker_of[r[0]] in self._dead_brokers}
        for siren in (one for one in parts.sirens if one.broker in self._dead_brokers):
            self.tell(siren.agent, Fault("output", siren.decision, True))

    def _turn(self, name: str, manner: str) -> None:
        """A liar also answers no command, and says that it has sent what it has not."""
        if core := self.hosts[name].core:
            self.liars.add(name)
            corrupt(core, name, manner, self.clock(name))
            for other in core.runners[0].plan.neighbours:
                self.tell(name, Reachable(other))

    def _send(self, sender: str, receiver: str, frame: bytes) -> None:
        if self._is_linked(sender) and self._is_linked(receiver):
            super()._send(sender, receiver, frame)

    def _answer(self, name: str, asked: Notify) -> Delivered:
        if name in self.liars and asked.channel != HEARTBEAT:
            return Delivered(*asked)
        return super()._answer(name, asked)
