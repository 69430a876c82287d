"""Deal a plan out into the part that each agent runs."""

from __future__ import annotations

import hashlib
import json
from typing import Any

from tocsin.deploy.provision.panels import hidden, stored_panel
from tocsin.model import Plan, Site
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
    spelt_out = dict.fromkeys(hidden(plan.site), plan.routes["armed"]) if plan.site.panel else {}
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
    """What `SelfRule` takes, for each agent. One that moves may come to meet any other."""
    site = plan.site
    gammas = {name: site.gamma_of(name) for name in plan.inputs}
    counts = _counts(plan)
    movers = {name for name, agent in site.agents.items() if agent.path}

    def among(agent: str, numbers: list[int]) -> list[str]:
        return sorted(
            {*site.named(numbers), *(site.names if agent in movers else movers)} - {agent}
        )

    return {
        agent: {
            "inputs": gammas,
            **({"counts": counts} if counts else {}),
            "cap": site.cap,
            "hears": among(agent, hears),
            "tells": among(agent, tells),
        }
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


def deal(plan: Plan) -> tuple[dict[str, dict[str, Any]], dict[str, list[str]], object]:
    """Each agent's part and neighbours, and what all agents must have in common."""
    if plan.method == "self":  # the links are not among it, so agents can be added one by one
        dealt, ends = self_parts(plan), ("hears", "tells")
        common: object = [(name, plan.site.gamma_of(name)) for name in plan.inputs]
    else:
        common = dealt = parts(plan)
        ends = "receive", "send"
    if not is_first_version(plan.site):
        for part in dealt.values():
            part["pulses"] = True
        common = [common, _counts(plan), *filter(None, [stored_panel(plan)])]
    if plan.site.devices:  # which links speak which frames
        common = [common, sorted(plan.site.devices)]
    return dealt, {a: sorted({*part[ends[0]], *part[ends[1]]}) for a, part in dealt.items()}, common


def fingerprint(*rules: object) -> str:
    """Sixteen bytes that differ whenever agents would read each other's payloads differently."""
    return hashlib.sha256(json.dumps(rules, check_circular=False).encode()).hexdigest()[:32]
