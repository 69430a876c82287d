"""Choose a panel's keepers, and the links that they lack."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np

from tocsin.errors import InputError, counted
from tocsin.model import Site
from tocsin.model.signed import service
from tocsin.synthesis.relay import relay_routes

_STARTS_TRIED = 8


def with_keepers(site: Site, method: str = "relay") -> Site:
    """The site with exactly 2γ + 1 keepers: those that it names, or else chosen for it."""
    if site.panel is None or len(named := site.panel.kept_by) == (r := 2 * site.gamma + 1):
        return site
    if len(named or _able(site)) < r:
        have = f"there are {len(_able(site))} agents" + " that are not devices" * bool(site.devices)
        have = f"'kept_by' names {len(named)}" if named else have
        cause = f"at γ = {site.gamma} a panel takes {counted(r, 'keeper')}, and {have}"
        raise InputError(cause, path=("panel", "kept_by"))
    return _kept_by(site, named[:r] or _chosen(site, r, method))


def _able(site: Site) -> list[int]:
    return [number for number, agent in enumerate(site.agents.values()) if not agent.device]


def _kept_by(site: Site, names: tuple[str, ...]) -> Site:
    return replace(site, panel=site.panel and replace(site.panel, kept_by=names))


def _chosen(site: Site, r: int, method: str) -> tuple[str, ...]:
    """Agents that know every zone and hear one another, and whose word reaches most others."""
    links, missed = site.links, [0] * len(site.agents)
    everywhere = replace(site, needed_by=None, audiences={}, decisions={}, panel=None)
    for left_out in _left_out(everywhere, site.panel_inputs, method):
        for agent in left_out:
            missed[agent] += 1
    near = [set(a) & set(b) for a, b in zip(links.source_lists, links.listener_lists, strict=True)]
    ranked = sorted(_able(site), key=lambda agent: (missed[agent], -len(near[agent])))
    options: list[tuple[int, int, int, int, tuple[str, ...]]] = []
    for first in ranked[:_STARTS_TRIED]:
        group = [first]
        while len(group) < r:
            rest = (agent for agent in ranked if agent not in group)
            group.append(min(rest, key=lambda a: (missed[a], -len(near[a].intersection(group)))))
        names = tuple(site.named(sorted(group)))
        lonely, unreached, rounds = _spread(_kept_by(site, names), method)
        faults = sum(missed[agent] for agent in group) + lonely
        options.append((faults, unreached, rounds, len(options), names))
    return min(options)[-1]


def _left_out(site: Site, inputs: list[str], method: str) -> list[list[int]]:
    if method == "signed":
        return [np.flatnonzero(service(site, name).levels == 0).tolist() for name in inputs]
    return [route.unreached.tolist() for route in relay_routes(site, inputs).values()]


def _spread(site: Site, method: str) -> tuple[int, int, int]:
    """How the keepers' state spreads: the keepers and the agents that it misses, and its rounds."""
    if method == "signed":
        levels = service(site, "armed").levels
        missed = levels == 0
        return int(missed[site.observers("armed")].sum()), int(missed.sum()), int(levels.max())
    route = relay_routes(site, ["armed"])["armed"]
    return len(route.self_reliant) * bool(site.gamma), len(route.unreached), route.rounds


def keypad_links(site: Site) -> list[tuple[int, int]]:
    """Commands go straight from each keypad to each keeper. These pairs are not linked."""
    panel = site.panel
    ends = ((a, b) for a in panel.keypads for b in panel.kept_by if a != b) if panel else ()
    pairs = sorted({(min(p), max(p)) for p in (tuple(map(site.number, pair)) for pair in ends)})
    return [pair for pair in pairs if not _linked(site, pair)]


def keeper_links(site: Site) -> list[tuple[int, int]]:
    """Links between keepers, after which each can check its state against the others'."""
    keepers, added = site.observers("armed").tolist() if site.panel and site.gamma else [], []
    for pair in combinations(keepers, 2):
        alone = relay_routes(site, ["armed"])["armed"].self_reliant.tolist()
        if not _linked(site, pair) and set(pair).intersection(alone):
            site = replace(site, links=site.links.plus(pair, pair[::-1]))
            added.append(pair)
    return added


def _linked(site: Site, pair: tuple[int, int]) -> bool:
    return bool(site.links.find(pair, pair[::-1]).min() >= 0)
