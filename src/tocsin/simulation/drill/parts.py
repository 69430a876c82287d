"""The things of a site that can fail, and what hangs on each."""

from __future__ import annotations

import ipaddress
import json
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from tocsin.model import Site
from tocsin.model.address import split_address
from tocsin.simulation.drill.trips import Levels, at_rest, holds, tripping

#: An agent, and the input that it reads.
Reading = tuple[str, str]


class Part(NamedTuple):
    """A thing that can fail, as `Failure` names it."""

    what: str
    name: str | None = None


class Siren(NamedTuple):
    """An output that follows a `decision` at an `agent`, perhaps by way of a `broker`."""

    agent: str
    decision: str
    broker: str | None


class Parts:
    """A site's sensors, brokers and sirens, and `every` part that can fail."""

    def __init__(self, site: Site) -> None:
        self.site = site
        #: Each agent's broker, and the agent on whose machine a broker runs.
        self.broker_of: dict[str, str] = {}
        self.hosted_by: dict[str, str] = {}
        #: The brokers that are dialled on loopback, and so need no network.
        self.local: set[str] = set()
        for name, agent in site.agents.items():
            if agent.mqtt:
                self._add_broker(name, agent.mqtt)
        #: The readings of each sensor. One topic is one sensor, however many agents read it.
        self.sensors: dict[str, list[Reading]] = {}
        self.behind_broker: set[Reading] = set()
        for name, event in site.inputs.items():
            if not event.kept:
                self._add_sensors(name)
        self.sirens = [
            Siren(name, decision, self.broker_of[name] if "topic" in output else None)
            for name, agent in site.agents.items()
            for decision, outputs in (agent.outputs or {}).items()
            for output in outputs
            if self._sounds(decision)
        ]
        used = {self.broker_of[agent] for agent, _ in self.behind_broker}
        used |= {siren.broker for siren in self.sirens if siren.broker}
        self.brokers = sorted(used)
        self.every = [
            *(Part(what, name) for what in ("node", "liar") for name in site.agents),
            *(Part("sensor", name) for name in self.sensors),
            *(Part("broker", name) for name in sorted({*self.broker_of.values()})),
            Part("internet"),
            Part("network"),
        ]

    @cached_property
    def rest(self) -> Levels:
        return at_rest(self.site)

    def zones_of(self, sensor: str) -> set[str]:
        inputs, zones = {name for _, name in self.sensors[sensor]}, self.site.panel_zones
        return {zone for zone, rule in zones.items() if inputs.intersection(rule.names)}

    def zones_trusting(self, agent: str) -> list[str]:
        """The zones whose trip this one agent can hide, since nothing outvotes its sensors."""
        site = self.site

        def can_hide(name: str) -> bool:
            event = site.inputs[name]
            spare = len(event.seen_by) - event.need if event.need else site.gamma_of(name)
            return agent in event.seen_by and (not spare or len(event.seen_by) == 1)

        hidden = {name: level for name, level in self.rest.items() if can_hide(name)}
        zones = (
            (zone, rule) for zone, rule in site.panel_zones.items() if hidden.keys() & {*rule.names}
        )
        return [
            z
            for z, rule in zones
            if not holds(rule, {**self.rest, **tripping(rule, self.rest), **hidden})
        ]

    def _sounds(self, decision: str) -> bool:
        own = {name for name, event in self.site.inputs.items() if event.kept}
        return bool(own & {"siren", "fire"} & {*self.site.rules[decision].names})

    def _add_broker(self, name: str, mqtt: Mapping[str, Any]) -> None:
        host, local = mqtt["host"], mqtt["host"].lower() == "localhost"
        with suppress(ValueError):
            local = ipaddress.ip_address(host).is_loopback
        broker = host if mqtt["port"] in (1883, 8883) else f"{host}:{mqtt['port']}"
        places = ((other, at) for other, one in self.site.agents.items() for at in one.addresses)
        owners = (other for other, at in places if split_address(at)[0].lower() == host.lower())
        if local and (owner := self.site.agents[name].address) and not owner.startswith("127."):
            broker = f"{broker} on {name}"
            self.local.add(broker)
            self.hosted_by[broker] = name
        elif not local and (owner := next(owners, None)):
            self.hosted_by[broker] = owner
        self.broker_of[name] = broker

    def _add_sensors(self, name: str) -> None:
        alike: dict[object, list[Reading]] = {}
        for agent in self.site.inputs[name].seen_by:
            own = (self.site.agents[agent].sensors or {}).get(name, {})
            key: object = agent
            if "topic" in own:
                self.behind_broker.add((agent, name))
                key = self.broker_of[agent], json.dumps([own["topic"], own.get("where")])
            alike.setdefault(key, []).append((agent, name))
        for readings in alike.values():
            self.sensors[f"{name}@{readings[0][0]}" if len(alike) > 1 else name] = readings
