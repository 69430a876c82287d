"""Who is left out of a route, and why, in words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import cache, partial

from tocsin.errors import counted, listing
from tocsin.model import Plan
from tocsin.model.reach import downstream, strands, upstream


def reasons(plan: Plan, name: str) -> list[str]:
    """Sentences that between them account for every agent not served for an input."""
    site, served = plan.site, plan.levels(name) > 0
    left_out = list(map(site.number, plan.unreached(name)))
    gamma, observers = site.gamma_of(name), site.named(site.observers(name))
    need = gamma + 1 if plan.method == "self" else 2 * gamma + 1
    if not left_out:
        return []
    if not observers:
        return [f"no node sees {name}"]
    if site.inputs[name].need:
        return _unheard(plan, name, left_out)
    if len(observers) < need:
        return [
            f"{name} is seen only by {listing(observers)}, and `gamma: {gamma}` takes "
            f"{need} sensors; that leaves out {_names(plan, left_out)}"
        ]
    found = _cuts(plan, name)
    if cuts := {agent: found[agent] for agent in left_out if agent in found}:
        by_cut = defaultdict(list)
        for agent, cut in sorted(cuts.items()):
            by_cut[cut].append(agent)
        return [
            f"{_hear(plan, agents)} {_past_cut(plan, name, agents, cut)}"
            for cut, agents in sorted(by_cut.items(), key=lambda group: -len(group[1]))
        ]
    by_heard = defaultdict(list)
    for agent in left_out:
        sources = site.links.sources.row(agent)
        by_heard[min(int(served[sources].sum()), need)].append(agent)
    enough = by_heard.pop(need, [])
    why = (
        f"that would pass level_cap, {site.cap}"
        if plan.method == "self"
        else "the plan has no rule"
    )
    return [
        f"{_hear(plan, agents)} "
        + (f"only {counted(heard, 'agent')}" if heard else "no agent")
        + f" served for {name}"
        + (f", and γ = {gamma} takes {need}" if 0 < heard < need else "")
        for heard, agents in sorted(by_heard.items(), reverse=True)
    ] + [f"{_hear(plan, enough)} enough of {name}, but {why}"] * bool(enough)


def _cuts(plan: Plan, name: str) -> Mapping[int, tuple[int, ...]]:
    if plan.method == "signed":
        number = plan.site.number
        return {number(agent): tuple(map(number, cut)) for agent, cut in plan.cuts(name).items()}
    return plan.route(name).cuts if plan.routes else {}


def _past_cut(plan: Plan, name: str, agents: list[int], cut: tuple[int, ...]) -> str:
    """Under signed, a few observers may be on the agents' own side of the cut."""
    site, ways = plan.site, []
    if plan.method == "signed":
        behind = upstream(site.links, agents, cut)
        near = site.named(o for o in site.observers(name).tolist() if o in behind)
        if len(near) > (gamma := site.gamma_of(name)):  # no one agent hears them all
            ways.append(f"from at most {counted(gamma, 'sensor')} each")
        elif near:
            ways.append(f"from the sensor{'s' * (len(near) > 1)} of {listing(near)}")
    if cut:
        ways.append(f"through {listing(site.named(cut))}")
    return f"of {name} only {' and '.join(ways)}" if ways else f"nothing of {name}"


def _unheard(plan: Plan, name: str, left_out: list[int]) -> list[str]:
    """An input with `need` takes every reading, so name a sensor that each agent cannot learn."""
    site, groups = plan.site, defaultdict(list)
    if plan.method == "self":
        need = site.gamma_of(name) + 1
        levels = {strand.observer: strand.levels(site, need) for strand in strands(site, [name])}
        for agent in left_out:
            observer = next(o for o, level in levels.items() if not level[agent])
            groups[f"too little of {site.names[observer or 0]}'s sensor for {name}"].append(agent)
    else:
        cuts, reached = _cuts(plan, name), cache(partial(downstream, site.links))
        for agent in left_out:
            cut, said = cuts.get(agent, ()), f"too little of {name}, and the plan has no rule"
            for o in site.observers(name).tolist() if agent in cuts else ():
                if o not in cut and agent not in reached(o, cut):
                    sensor = f"of {site.names[o]}'s sensor for {name}"
                    way = f"{sensor} only through {listing(site.named(cut))}"
                    said = way if cut else f"nothing {sensor}"
                    break
            groups[said].append(agent)
    largest_first = sorted(groups.items(), key=lambda group: -len(group[1]))
    return [f"{_hear(plan, agents)} {said}" for said, agents in largest_first]


def _names(plan: Plan, agents: list[int]) -> str:
    return listing(plan.site.named(agents), 6)


def _hear(plan: Plan, agents: list[int]) -> str:
    return f"{_names(plan, agents)} hear{'s' * (len(agents) == 1)}"
