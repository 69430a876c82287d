"""Verify self-routing: whichever γ agents fail, layers with threshold γ + 1 must reach the rest."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from functools import reduce
from itertools import chain, combinations, islice

import numpy as np

from tocsin.logic.evaluate import at_least
from tocsin.model import Plan, Site
from tocsin.model.needs import needing
from tocsin.model.reach import Strand, strands
from tocsin.proof.search import LANES, Failure, SearchResult, backing


def search_stranding(
    plan: Plan, name: str, gamma: int, limit: int
) -> tuple[SearchResult, list[int]]:
    """Look for at most `gamma` agents whose silence leaves a served agent unknown, and whom."""
    tried = 0
    for strand in strands(plan.site, [name]):
        outcome, left = _search_strand(plan, strand, gamma, limit - tried)
        tried += outcome.tried
        if outcome.failures is not None or not outcome.finished:
            return outcome._replace(tried=tried), left
    return SearchResult(None, tried, True), []


def _search_strand(
    plan: Plan, strand: Strand, gamma: int, limit: int
) -> tuple[SearchResult, list[int]]:
    """An agent with γ sources to spare, in layers that have as many, needs no search."""
    site, need = plan.site, plan.site.gamma_of(strand.input) + 1
    level = strand.levels(site, need)
    served = (plan.levels(strand.input) > 0) & needing(site, strand.input)
    voters = np.flatnonzero(served & (level > 1 + (strand.observer is not None))).tolist()
    for voter in voters if gamma >= need else ():  # that many liars outvote the rule
        if outcome := hanging_on(site, strand, tuple(site.links.source_lists[voter][:need]), 1):
            return outcome, [voter]
    doubtful = np.flatnonzero(served & (strand.levels(site, need + gamma) == 0)).tolist()
    agents = [a for a in np.flatnonzero(level).tolist() if doubtful and a != strand.observer]
    sets: Iterator[tuple[int, ...]] = chain(*(combinations(agents, k) for k in range(1, gamma + 1)))
    tried = 0
    while batch := list(islice(sets, min(LANES, limit - tried))):
        tried += len(batch)
        stranded = _stranded(site, strand, batch, doubtful)
        lanes = reduce(operator.or_, stranded.values())
        while lane := lanes & -lanes:
            if outcome := hanging_on(site, strand, batch[lane.bit_length() - 1], tried):
                return outcome, [agent for agent in doubtful if stranded[agent] & lane]
            lanes ^= lane
    return SearchResult(None, tried, next(sets, None) is None), []


def hanging_on(
    site: Site, strand: Strand, faulty: tuple[int, ...], tried: int
) -> SearchResult | None:
    """Readings under which an input hangs on this strand; None if too few observers are sound."""
    failures, need = tuple(map(Failure, faulty)), site.inputs[strand.input].need
    if strand.observer is None or need is None:
        return SearchResult(failures, tried, True)
    observers = site.observers(strand.input).tolist()
    sound = [strand.observer, *(o for o in observers if o not in (strand.observer, *faulty))]
    for value in False, True:
        if len(sound) >= (enough := backing(value, need, len(observers))):
            dissent = (Failure(o, True) for o in observers if o not in sound[:enough])
            return SearchResult((*failures, *dissent), tried, True, value)
    return None


def _stranded(
    site: Site, strand: Strand, sets: list[tuple[int, ...]], agents: list[int]
) -> dict[int, int]:
    """For each of `agents`, the sets (one bit each) that it is not in and that cut it off."""
    every, origins = (1 << len(sets)) - 1, site.observers(strand.input).tolist()
    need = [site.gamma_of(strand.input) + 1] * site.links.size
    if strand.observer is not None:
        origins = [strand.observer]
        for listener in site.links.listener_lists[strand.observer]:
            need[listener] = 1
    alive, reached = [every] * site.links.size, [0] * site.links.size
    for lane, faulty in enumerate(sets):
        for agent in faulty:
            alive[agent] ^= 1 << lane
    news = {agent: alive[agent] for agent in origins}
    for _ in range(site.cap):
        for agent, lanes in news.items():
            reached[agent] |= lanes
        listeners = {listener for agent in news for listener in site.links.listener_lists[agent]}
        heard = {
            a: at_least(need[a], [reached[s] for s in site.links.source_lists[a]], every)
            for a in listeners
        }
        if not (
            news := {
                a: fresh for a, lanes in heard.items() if (fresh := lanes & alive[a] & ~reached[a])
            }
        ):
            break
    return {agent: alive[agent] & ~reached[agent] for agent in agents}
