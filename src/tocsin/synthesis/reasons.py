"""Who is left out of a route, and why, in words."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from tocsin.errors import counted, listing
from tocsin.model import Plan


def reasons(plan: Plan, name: str) -> list[str]:
    """Sentences that between them account for every agent not served for an input."""
    site, served = plan.site, plan.levels(name) > 0
    left_out = np.flatnonzero(~served).tolist()
    gamma, observers = site.gamma_of(name), site.named(site.observers(name))
    need = gamma + 1 if plan.method == "self" else 2 * gamma + 1
    if not left_out:
        return []
    if not observers:
        return [f"no agent sees {name}"]
    if len(observers) < need:
        return [
            f"{name} is seen only by {listing(observers)}, and γ = {gamma} takes "
            f"{need} observers; so {_names(plan, left_out)} cannot be served"
        ]
    if plan.routes and (cuts := plan.route(name).cuts):
        by_cut = defaultdict(list)
        for agent, cut in sorted(cuts.items()):
            by_cut[cut].append(agent)
        return [
            f"{_hear(plan, agents)} "
            + (
                f"of {name} only through {listing(site.named(cut))}"
                if cut
                else f"nothing of {name}"
            )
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


def _names(plan: Plan, agents: list[int]) -> str:
    return listing(plan.site.named(agents), 6)


def _hear(plan: Plan, agents: list[int]) -> str:
    return f"{_names(plan, agents)} hear{'s' * (len(agents) == 1)}"
