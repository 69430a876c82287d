"""The part of a plan that each agent runs, and the fingerprint of the whole."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from tocsin.deploy.provision.panels import rules_of
from tocsin.errors import InputError
from tocsin.model import Plan, Site
from tocsin.model.sensors import lasting_inputs
from tocsin.model.site import extra_signals
from tocsin.protocol.codec import RawJson, encode
from tocsin.protocol.readings.records import MOST_AGENTS
from tocsin.timing import Timing


def parts(plan: Plan) -> dict[str, dict[str, Any]]:
    """What `PlannedRule` takes, for each agent."""
    names = plan.site.names
    dealt: dict[str, dict[str, Any]] = {
        agent: {"bits": [], "estimate": {}, "send": {}, "receive": {}} for agent in names
    }
    # Paths are only read, and a large plan has millions, so the commonest are shared.
    nobody: list[str] = []
    alone = {agent: [agent] for agent in names}
    rules = rules_of(plan.site)
    shared = (*extra_signals(plan.site), *rules.hidden) if rules else ()
    spelt_out = dict.fromkeys(shared, plan.routes["armed"]) if shared else {}
    for name, route in {**plan.routes, **spelt_out}.items():
        holders = plan.site.named(route.holder.tolist())
        places: list[int] = []
        paths: list[list[str]] = []
        slots: dict[tuple[int, str], int] = {}
        start, read, estimate = (a.tolist() for a in (route.start, route.parents, route.estimate))
        holders_estimate, needs = route.estimate[route.holder].tolist(), route.needs
        for bit, agent in enumerate(holders):
            part, sources, parents = dealt[agent], [], read[start[bit] : start[bit + 1]]
            # A copy has nobody to suspect, and the sensors in a count are free to disagree.
            is_vote = len(parents) > 1 and bit not in needs and name not in spelt_out
            for parent in parents:
                sender, place = holders[parent], places[parent]
                if sender != agent:
                    sent = dealt[sender]["send"].setdefault(agent, [])
                    if (slot := slots.setdefault((parent, agent), len(sent))) == len(sent):
                        sent.append(place)
                        part["receive"][sender] = slot + 1
                    place = slot
                sources.append((sender, place, paths[parent] if is_vote else nobody))
            places.append(len(part["bits"]))
            relayed = len(parents) == 1 and holders_estimate[bit] != bit
            paths.append([*paths[parents[0]], agent] if relayed else alone[agent])
            stored: dict[str, Any] = {"input": name, "from": sources}
            part["bits"].append(stored)
            if bit in needs:
                stored["need"] = needs[bit]
        for agent, bit in zip(names, estimate, strict=True):
            dealt[agent]["estimate"][name] = None if bit < 0 else places[bit]
    return dealt


def self_parts(plan: Plan) -> dict[str, dict[str, Any]]:
    """What `SelfRule` takes, for each agent."""
    site = plan.site
    gammas = {name: site.gamma_of(name) for name in plan.inputs}
    counts = _counts(plan)
    shared = {"inputs": gammas, **({"counts": counts} if counts else {}), "cap": site.cap}
    return {agent: shared | own for agent, own in _neighbours(site).items()}


def signed_parts(plan: Plan) -> dict[str, dict[str, Any]]:
    """What `SignedRule` takes, for each agent."""
    shared = _signed_inputs(plan)
    return {agent: shared | own for agent, own in _neighbours(plan.site).items()}


def _signed_inputs(plan: Plan) -> dict[str, Any]:
    site, rules = plan.site, rules_of(plan.site)
    if len(site.agents) > MOST_AGENTS:
        cause = f"method signed runs live on {MOST_AGENTS:,} agents at most; use method relay"
        raise InputError(cause, path=("agents",))
    movers, inputs = [name for name, agent in site.agents.items() if agent.path], {}
    for name in plan.inputs:
        event = site.inputs[name]
        seen_by = [*dict.fromkeys((*event.seen_by, *(movers if event.area else ())))]
        inputs[name] = {"gamma": site.gamma_of(name), "seen_by": seen_by, "need": event.need or 0}
    inputs |= dict.fromkeys(rules.hidden, inputs["armed"]) if rules else {}
    return {"agents": site.names, "inputs": inputs}


def _neighbours(site: Site) -> dict[str, dict[str, list[str]]]:
    """Whom each agent ``hears`` and ``tells``. One that moves may come to meet any other."""
    movers = {name for name, agent in site.agents.items() if agent.path}

    def among(agent: str, numbers: list[int]) -> list[str]:
        return sorted(
            {*site.named(numbers), *(site.names if agent in movers else movers)} - {agent}
        )

    return {
        agent: {"hears": among(agent, hears), "tells": among(agent, tells)}
        for agent, hears, tells in zip(
            site.names, site.links.source_lists, site.links.listener_lists, strict=True
        )
    }


def _counts(plan: Plan) -> dict[str, Any]:
    site = plan.site
    return {
        name: {"need": site.inputs[name].need, "seen_by": site.named(site.observers(name))}
        for name in plan.inputs
        if site.inputs[name].need
    }


def is_first_version(site: Site) -> bool:
    """Whether agents that know only folder version 1 can run this site."""
    plain = Timing.of(heartbeat=site.live.heartbeat, timeout=site.live.timeout)
    return (
        not any(event.need or event.hold is not None for event in site.inputs.values())
        and not any(rule.has_lost for rule in site.rules.values())
        and (site.live.stuck, site.live.warmup) == (plain.stuck, plain.warmup)
    )


def deal(plan: Plan) -> tuple[dict[str, RawJson], dict[str, list[str]]]:
    """Each agent's part, and its neighbours."""
    dealt = {"self": self_parts, "signed": signed_parts}.get(plan.method, parts)(plan)
    ends = ("receive", "send") if plan.has_routes else ("hears", "tells")
    pulses = {} if is_first_version(plan.site) else {"pulses": True}
    neighbours = {a: sorted({*part[ends[0]], *part[ends[1]]}) for a, part in dealt.items()}
    return {agent: RawJson(part | pulses) for agent, part in dealt.items()}, neighbours


def fingerprint(plan: Plan, dealt: Mapping[str, RawJson], decisions: Mapping[str, str]) -> bytes:
    """Sixteen bytes that differ whenever agents would read each other's payloads differently."""
    site = plan.site
    if plan.method == "self":  # the links are not among it, so agents can be added one by one
        text = json.dumps([(name, site.gamma_of(name)) for name in plan.inputs])
    elif plan.method == "signed":
        text = json.dumps(_signed_inputs(plan))
    else:
        text = "{" + ", ".join(f"{json.dumps(a)}: {part.text}" for a, part in dealt.items()) + "}"
    if not is_first_version(site):
        text = _json_list(text, _counts(plan), *filter(None, [encode(rules_of(site))]))
    if lasting := lasting_inputs(site):  # so that `poll` names an observer that has other times
        text = _json_list(text, lasting)
    if site.devices:  # which links speak which frames
        text = _json_list(text, sorted(site.devices))
    return hashlib.sha256(_json_list(text, decisions).encode()).digest()[:16]


def _json_list(first: str, *others: object) -> str:
    """As `json.dumps` writes a list, whose `first` item is JSON already."""
    return f"[{', '.join([first, *map(json.dumps, others)])}]"
