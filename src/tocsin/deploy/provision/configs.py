"""What each agent is told: the content of its ``agent.json``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from tocsin.deploy.provision.outputs import check_served
from tocsin.deploy.provision.panels import hidden, peers, stored_panel
from tocsin.deploy.provision.parts import deal, fingerprint, is_first_version
from tocsin.deploy.provision.watches import watches
from tocsin.formats.site.schema.sensor import needs_version_2
from tocsin.live.config.folder import FORMAT, VERSION, endpoint
from tocsin.logic import to_text
from tocsin.model import Agent, Plan, Site
from tocsin.model.needs import needing, selective
from tocsin.timing import Timing


def agent_configs(plan: Plan, places: Mapping[str, tuple[str, int]]) -> dict[str, dict[str, Any]]:
    """`places` gives each agent's host and port."""
    check_served(plan)
    plan.site.check_devices(plan.method)
    site, (dealt, neighbours, common) = plan.site, deal(plan)
    decisions = {name: to_text(rule) for name, rule in site.rules.items()}
    identity = fingerprint(common, decisions)
    watched, timing, version = watches(plan, dealt), asdict(site.live), VERSION
    if is_first_version(site):
        timing, version = {k: s for k, s in timing.items() if k not in ("stuck", "warmup")}, 1
    sees: dict[str, list[str]] = {name: [] for name in site.agents}
    movers = [name for name, agent in site.agents.items() if agent.path]
    for name, event in site.inputs.items():
        for observer in {*event.seen_by, *(movers if event.area else ())}:
            sees[observer].append(name)
    panel = stored_panel(plan)
    for keeper in site.panel.kept_by if site.panel else ():
        sees[keeper] += hidden(site)

    some = {name: site.deciders(name) for name in decisions}
    deciders = {name: set(site.named(who)) for name, who in some.items() if who is not None}

    def makes(agent: str, decision: str) -> bool:
        return decision not in deciders or agent in deciders[decision]

    needers = {name: needing(site, name) for name in plan.inputs} if selective(site) else {}

    def part_needed(agent: str) -> dict[str, Any]:
        """Only where `needed_by` spares it an input."""
        number = site.number(agent)
        needs = [name for name, mask in needers.items() if mask[number]]
        return {"needs": needs} if len(needs) < len(needers) else {}

    def part_in_panel(name: str) -> dict[str, Any]:
        addresses = {other: endpoint(*places[other]) for other in peers(site, name)}
        return {"panel": panel | {"peers": addresses}} if panel and makes(name, "armed") else {}

    def part_with_devices(name: str) -> dict[str, Any]:
        """`devices` are the neighbours with which it speaks frame version 2."""
        own = site.agents[name].device
        others = [other for other in neighbours[name] if own or site.agents[other].device]
        part = ({"device": own} if own else {}) | ({"devices": others} if others else {})
        return part | {"version": VERSION} if part else {}

    return {
        name: {
            "format": FORMAT,
            "version": VERSION
            if agent.outputs or any(map(needs_version_2, _live_sensors(agent).values()))
            else version,
            "name": name,
            "site": site.name,
            "plan": identity,
            "method": plan.method,
            "host": places[name][0],
            "port": places[name][1],
            "neighbours": {other: endpoint(*places[other]) for other in neighbours[name]},
            "timing": timing,
            "sees": sees[name],
            "holds": _holds(site, sees[name]),
            "watches": {n: watch._asdict() for n, watch in watched[name].items()},
            "decisions": {n: text for n, text in decisions.items() if makes(name, n)},
            "mqtt": agent.mqtt,
            "sensors": _live_sensors(agent),
            **({"outputs": agent.outputs} if agent.outputs else {}),
            **part_needed(name),
            **part_in_panel(name),
            **part_with_devices(name),
            "rule": dealt[name],
        }
        for name, agent in site.agents.items()
    }


def _holds(site: Site, sees: list[str]) -> dict[str, float]:
    """Those that are not the site's. A panel's signals are never held."""
    holds = {name: site.hold_of(name) if name in site.inputs else 0.0 for name in sees}
    return {name: seconds for name, seconds in holds.items() if seconds != site.live.hold}


def _live_sensors(agent: Agent) -> dict[str, dict[str, Any]]:
    """Without where they are in a recording."""
    sensors = (agent.sensors or {}).items()
    live = {name: {k: v for k, v in keys.items() if k != "history"} for name, keys in sensors}
    return {name: keys for name, keys in live.items() if keys}


def settings_of(config: Mapping[str, Any]) -> dict[str, Any]:
    """What an agent's status says of the times that no fingerprint covers."""
    return {"timing": asdict(Timing.of(**config["timing"])), "holds": config.get("holds", {})}
