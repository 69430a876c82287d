"""Each agent's config, which is the content of its ``agent.json``."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from tocsin.deploy.provision.notify import notify_configs
from tocsin.deploy.provision.outputs import check_served
from tocsin.deploy.provision.panels import panel_configs, remote_configs
from tocsin.deploy.provision.parts import deal, fingerprint, is_first_version
from tocsin.deploy.provision.watches import watches
from tocsin.errors import InputError
from tocsin.formats.site.schema.output import needs_version_3
from tocsin.formats.site.schema.sensor import needs_version_2
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.folder import endpoint
from tocsin.live.config.io import BrokerConfig, Entity, OutputConfig, SensorConfig
from tocsin.logic import to_text
from tocsin.model import Agent, Plan, Site
from tocsin.model.needs import needing, selective
from tocsin.model.sensors import lasting_inputs
from tocsin.protocol.codec import DecodeError, decode

#: Home Assistant's device class for each kind of sensor that it calls something else.
_DEVICE_CLASSES = {"glass": "vibration", "water": "moisture", "panic": "safety"}


class _Wiring(NamedTuple):
    """An agent's broker, sensors and outputs, which a site holds as JSON."""

    mqtt: BrokerConfig | None
    sensors: Mapping[str, SensorConfig]
    outputs: Mapping[str, Sequence[OutputConfig]]


def agent_configs(
    plan: Plan,
    places: Mapping[str, tuple[str, int]],
    other_places: Mapping[str, Sequence[tuple[str, int]]] | None = None,
) -> dict[str, AgentConfig]:
    """`places` gives each agent's host and port, and `other_places` those on further networks."""
    others = other_places or {}
    check_served(plan)
    plan.site.check_devices(plan.method)
    site, (dealt, neighbours) = plan.site, deal(plan)
    decisions = {name: to_text(rule) for name, rule in site.rules.items()}
    identity, first_version = fingerprint(plan, dealt, decisions), is_first_version(site)
    watched = watches(plan, {name: part.data for name, part in dealt.items()})
    sees: dict[str, list[str]] = {name: [] for name in site.agents}
    movers = [name for name, agent in site.agents.items() if agent.path]
    for name, event in site.inputs.items():
        for observer in {*event.seen_by, *(movers if event.area else ())}:
            sees[observer].append(name)

    def addresses(names: Collection[str]) -> dict[str, str]:
        return {name: endpoint(*places[name]) for name in names}

    panels = panel_configs(plan, neighbours, addresses)
    for keeper in site.panel.kept_by if site.panel else ():
        sees[keeper] += panels[keeper].rules.hidden

    some = {name: site.deciders(name) for name in decisions}
    deciders = {name: set(site.named(who)) for name, who in some.items() if who is not None}

    def makes(agent: str, decision: str) -> bool:
        return decision not in deciders or agent in deciders[decision]

    needers = {name: needing(site, name) for name in plan.inputs} if selective(site) else {}

    lasting, notify, entities = lasting_inputs(site), notify_configs(plan), _entities(site)

    def config(name: str, agent: Agent) -> AgentConfig:
        sensors = _live_sensors(agent)
        wired = {"mqtt": agent.mqtt, "sensors": sensors, "outputs": agent.outputs or {}}
        try:
            wiring = decode(_Wiring, wired)
        except DecodeError as error:
            raise InputError(f"agent {name!r}: {error}", path=("agents", name)) from None
        needs = frozenset(input for input, mask in needers.items() if mask[site.number(name)])
        devices = tuple(n for n in neighbours[name] if agent.device or site.agents[n].device)
        newer = (
            agent.outputs or agent.device or devices or any(map(needs_version_2, sensors.values()))
        )
        lasts = {one: lasting[one] for one in sees[name] if one in lasting}
        shown = {n: one for n, one in entities.items() if agent.mqtt and makes(name, n)}
        further = tuple(others.get(name, ()))
        reached = (*neighbours[name], *(panels[name].peers if panels else ())) if further else ()
        shared = {n: [endpoint(*at) for at in others.get(n, ())[: len(further)]] for n in reached}
        newest = panels or lasts or further or shown or name in notify or needs_version_3(agent)
        return AgentConfig(
            version=3
            if newest or plan.method == "signed"
            else 1
            if first_version and not newer
            else 2,
            name=name,
            site=site.name,
            plan=identity,
            method=plan.method,
            host=places[name][0],
            port=places[name][1],
            other_places=further,
            neighbours=addresses(neighbours[name]),
            other_addresses={n: tuple(at) for n, at in shared.items() if at},
            timing=site.live,
            sees=tuple(sees[name]),
            holds=_holds(site, sees[name]),
            lasts=lasts,
            watches=watched[name],
            decisions={n: text for n, text in decisions.items() if makes(name, n)},
            needs=needs if len(needs) < len(needers) else None,
            signed_panel=panels.get(name),
            notify=notify.get(name),
            entities=shown,
            remotes=remote_configs(site, name),
            chip=agent.chip,
            device=agent.device,
            devices=devices,
            rule=dealt[name],
            **wiring._asdict(),
        )

    return {name: config(name, agent) for name, agent in site.agents.items()}


def _entities(site: Site) -> dict[str, Entity]:
    """For each decision that only repeats an input with a kind or a label."""
    found = {}
    for decision, rule in site.rules.items():
        if len(rule.nodes) == 1 and (event := site.inputs.get(rule.nodes[0].name or "")):
            kind = event.kind and _DEVICE_CLASSES.get(event.kind, event.kind)
            found[decision] = Entity(event.label or decision, kind)
    return {decision: one for decision, one in found.items() if one != Entity(decision)}


def _holds(site: Site, sees: list[str]) -> dict[str, float]:
    """Those that are not the site's. A panel's signals are never held."""
    holds = {name: site.hold_of(name) if name in site.inputs else 0.0 for name in sees}
    return {name: seconds for name, seconds in holds.items() if seconds != site.live.hold}


def _live_sensors(agent: Agent) -> dict[str, dict[str, Any]]:
    """Without where they are in a recording."""
    sensors = (agent.sensors or {}).items()
    live = {name: {k: v for k, v in keys.items() if k != "history"} for name, keys in sensors}
    return {name: keys for name, keys in live.items() if keys}
