"""The sensors that each agent can watch for trouble: its own, and those heard first hand."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from tocsin.model import Plan, Site
from tocsin.model.reach import strands
from tocsin.protocol import Watch
from tocsin.protocol.rules.signed import SignedRule
from tocsin.timing import Timing

Parts = Mapping[str, Mapping[str, Any]]


def watches(plan: Plan, parts: Parts) -> dict[str, dict[str, Watch]]:
    """For each agent, a watch for each input. Moving agents lose sight of zones as they should."""
    site = plan.site
    places: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    unrouted = _heard_self if plan.method == "self" else _heard_signed
    heard = _heard_planned(parts) if plan.has_routes else unrouted(plan, parts)
    own = ((a, name, a, 0) for name in plan.inputs for a in site.inputs[name].seen_by)
    for agent, name, observer, place in *own, *heard:
        event = site.inputs.get(name)
        if event and not (event.kept or (event.area and site.agents[observer].path)):
            places[agent, name][observer] = place
    found: dict[str, dict[str, Watch]] = {agent: {} for agent in site.names}
    usual, shared = Timing.of().hold, {name for name in site.inputs if _is_shared(site, name)}
    for (agent, name), where in places.items():
        pulses = bool(parts[agent].get("pulses")) or plan.method == "signed"
        pulses = pulses or site.hold_of(name) <= usual
        sensors = len(site.inputs[name].seen_by)
        backing = _backing(plan, agent, name)
        found[agent][name] = Watch(sensors, where, backing, pulses, name in shared)
    return found


def _is_shared(site: Site, name: str) -> bool:
    """Whether several agents read one sensor of a house, on the same topics of one broker."""
    event = site.inputs[name]
    readers = [site.agents[agent] for agent in event.seen_by]
    sources = [((one.mqtt or {}).get("host"), (one.sensors or {}).get(name, {})) for one in readers]
    if len(sources) < 2 or any(source != sources[0] for source in sources):
        return False
    return "topic" in (sensor := sources[0][1]) and bool(event.kind or "any" in sensor)


def _heard_planned(parts: Parts) -> Iterator[tuple[str, str, str, int]]:
    for sender, part in parts.items():
        for agent, sent in part["send"].items():
            for place, bit in enumerate(map(part["bits"].__getitem__, sent)):
                if not bit["from"]:
                    yield agent, bit["input"], sender, place


def _heard_self(plan: Plan, parts: Parts) -> Iterator[tuple[str, str, str, int]]:
    site = plan.site
    for place, (name, observer) in enumerate(strands(site, plan.inputs)):
        for sender in site.inputs[name].seen_by if observer is None else [site.names[observer]]:
            for agent in parts[sender]["tells"]:
                if not (site.agents[agent].path or site.agents[sender].path):
                    yield agent, name, sender, place


def _heard_signed(plan: Plan, parts: Parts) -> Iterator[tuple[str, str, str, int]]:
    """It hears them all, but a sensor is best named by its neighbours alone."""
    site = plan.site
    for sender, names in SignedRule(site.names[0], parts[site.names[0]]).sees.items():
        for agent in parts[sender]["tells"]:
            if not (site.agents[agent].path or site.agents[sender].path):
                yield from ((agent, name, sender, place) for place, name in enumerate(names))


def _backing(plan: Plan, agent: str, name: str) -> tuple[int, int] | None:
    """The sensors that must read false, or true, for an agent's estimate to be so."""
    event, gamma = plan.site.inputs[name], plan.site.gamma_of(name)
    if event.need:
        return len(event.seen_by) - event.need + 1, event.need
    if not plan.has_routes:
        votes = plan.method == "signed" or agent not in event.seen_by
    else:
        bit = plan.routes[name].estimate[plan.site.number(agent)]
        votes = bit >= 0 and len(plan.routes[name].parents_of(bit)) > 1
    return (gamma + 1, gamma + 1) if votes else None
