"""Verify method signed: that no faults starve a served agent, and that each cut cuts.

The planner counts disjoint paths. This tries fault sets instead. Faults that keep an agent from
the truth must include someone on the paths by which it now gets it, so only those are tried.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from tocsin.errors import listing
from tocsin.model import Links, Plan
from tocsin.model.needs import needing
from tocsin.model.reach import Strand, strands
from tocsin.proof.search import Failure, SearchResult
from tocsin.proof.selfrouting import hanging_on


def search_signed(plan: Plan, name: str, faults: int, limit: int) -> tuple[SearchResult, list[int]]:
    """Look for at most `faults` agents that keep a served agent from the truth, and for whom."""
    site, levels, tried = plan.site, plan.levels(name), 0
    served = np.flatnonzero((levels > 0) & needing(site, name))
    nearest_first = served[np.argsort(levels[served], kind="stable")].tolist()
    for strand in strands(site, [name]):
        prover = _Prover(plan, strand, faults, limit - tried)
        for agent in nearest_first:
            try:
                faulty = prover.attack(agent)
            except _UndecidedError:
                return SearchResult(None, tried + prover.tried, False), []
            if faulty is not None:
                return prover.outcome(agent, faulty)._replace(tried=tried + prover.tried), [agent]
        tried += prover.tried
    return SearchResult(None, tried, True), []


class _UndecidedError(Exception):
    """The search reached its limit."""


class _Prover:
    """The proof for an input or, with `need`, for one observer's reading."""

    def __init__(self, plan: Plan, strand: Strand, faults: int, limit: int) -> None:
        self.site, self.strand, self.faults, self.limit = plan.site, strand, faults, limit
        self.links, self.tried = plan.site.links, 0
        #: Agents that get the truth whoever else fails, and so does any that one of them reaches.
        self.proved: set[int] = set()
        self.proved_sources = [0] * self.links.size
        if strand.observer is None:
            self.voters = set(self.site.observers(strand.input).tolist())
            self.gamma = self.site.gamma_of(strand.input)
        else:
            self.voters, self.gamma = set(), 0
            for agent in strand.observer, *self.links.listener_lists[strand.observer]:
                self._accept(agent)

    def attack(self, agent: int) -> tuple[int, ...] | None:
        """Faulty agents that keep this one from the truth, or None once it is proved."""
        if agent in self.proved:
            return None
        at_hand = self.voters.intersection([agent, *self.links.source_lists[agent]])
        doubtful = len(at_hand) - self.faults <= max(self.gamma, self.faults)
        if doubtful and (faulty := self._extend(agent, (), {agent})) is not None:
            return faulty
        self._accept(agent)
        return None

    def outcome(self, agent: int, faulty: tuple[int, ...]) -> SearchResult:
        """The failure as a case to replay. It is undecided if there is no such case."""
        undecided = SearchResult(None, 0, False)
        if self.strand.observer is not None:
            return hanging_on(self.site, self.strand, faulty, 0) or undecided
        upstream = _upstream(self.links, [agent], faulty)
        sound = len(self.voters & upstream)
        liars = self.voters.intersection(faulty)
        heard = sum(not upstream.isdisjoint(self.links.listener_lists[liar]) for liar in liars)
        if sound > max(self.gamma, heard):
            return undecided
        return SearchResult(tuple(map(Failure, faulty)), 0, True)

    def _accept(self, first: int) -> None:
        """Count an agent as proved, and all who then hear more proved ones than can fail."""
        waiting = [first] * (first not in self.proved)
        self.proved.add(first)
        while waiting:
            for listener in self.links.listener_lists[waiting.pop()]:
                self.proved_sources[listener] += 1
                if self.proved_sources[listener] > self.faults and listener not in self.proved:
                    self.proved.add(listener)
                    waiting.append(listener)

    def _extend(
        self, agent: int, faulty: tuple[int, ...], sound: set[int]
    ) -> tuple[int, ...] | None:
        """Try `faulty` and each larger set that spares the agents in `sound`."""
        if self.tried >= self.limit:
            raise _UndecidedError
        self.tried += 1
        liars, more = len(self.voters.intersection(faulty)), self.faults - len(faulty)
        enough = max(self.gamma, liars + more) + 1
        heard, carriers = self._paths(agent, faulty, enough)
        if heard <= max(self.gamma, liars):
            return faulty
        if heard < enough:  # only beyond γ faults: any more lying observers might outvote them
            carriers |= self.voters.difference(faulty)
        for carrier in sorted(carriers - sound) if more else ():
            if (found := self._extend(agent, (*faulty, carrier), sound)) is not None:
                return found
            sound = sound | {carrier}
        return None

    def _paths(self, agent: int, faulty: tuple[int, ...], enough: int) -> tuple[int, set[int]]:
        """How many observers reach an agent past `faulty`, up to `enough`, and through whom."""
        towards, queue, heard = {agent: agent}, [agent], []
        for nearer in queue:
            if nearer in self.proved:
                return enough, _along(towards, [nearer])
            if nearer in self.voters:
                heard.append(nearer)
                if len(heard) == enough:
                    break
            for source in self.links.source_lists[nearer]:
                if source not in towards and source not in faulty:
                    towards[source] = nearer
                    queue.append(source)
        return len(heard), _along(towards, heard)


def _along(towards: Mapping[int, int], starts: Iterable[int]) -> set[int]:
    passed = set()
    for agent in starts:
        while agent not in passed:
            passed.add(agent)
            agent = towards[agent]
    return passed


def _upstream(links: Links, agents: Iterable[int], removed: Collection[int]) -> set[int]:
    queue = list(agents)
    seen = {*queue, *removed}
    for agent in queue:
        fresh = [source for source in links.source_lists[agent] if source not in seen]
        seen.update(fresh)
        queue += fresh
    return set(queue)


def false_signed_claims(plan: Plan, name: str) -> Iterator[str]:
    """Each agent that is left out without cause, and each untrue statement of a plan file."""
    site, unreached, cuts = plan.site, plan.unreached(name), plan.cuts(name)
    if bare := [agent for agent in unreached if agent not in cuts]:
        yield f"{name}: no cut shows why {listing(bare)} cannot be served"
    numbered = {site.number(a): tuple(map(site.number, cut)) for a, cut in cuts.items()}
    yield from _false_cuts(plan, name, numbered)
    if name not in plan.stated:
        return
    claims, stated_cuts = plan.stated[name]
    yield from _false_cuts(
        plan, name, {a: c for a, c in stated_cuts.items() if c != numbered.get(a)}
    )
    if claims.unreached is not None:
        if hidden := [agent for agent in unreached if site.number(agent) not in claims.unreached]:
            yield f"{name}: 'unreached' leaves out {listing(hidden)}"
        if served := [agent for agent in sorted(claims.unreached) if plan.levels(name)[agent]]:
            yield f"{name}: 'unreached' names {listing(site.named(served))}, whom the plan serves"
    for key, actual in (
        ("rounds", int(plan.levels(name).max(initial=0))),
        ("messages", len(site.links) * len(site.observers(name))),
    ):
        if (said := getattr(claims, key)) is not None and said < actual:
            yield f"{name}: the plan says {key} is {said}, but it is {actual}"


def _false_cuts(plan: Plan, name: str, cuts: Mapping[int, tuple[int, ...]]) -> Iterator[str]:
    site, gamma = plan.site, plan.site.gamma_of(name)
    observers, need = set(site.observers(name).tolist()), site.inputs[name].need
    groups = defaultdict(list)
    for agent, cut in cuts.items():
        groups[frozenset(cut)].append(agent)

    def cut_off(agents: list[int], cut: frozenset[int]) -> bool:
        left = observers - cut
        if not need and len(left) <= gamma:
            return True
        heard = left & _upstream(site.links, agents, cut)
        return heard != left if need else len(heard) <= gamma

    for members, agents in groups.items():
        said = f"{name}: the cut {site.named(sorted(members))} of {listing(site.named(agents))}"
        if len(members) > gamma:
            yield f"{said} has more than γ agents"
        elif not members.isdisjoint(agents):
            yield f"{said} holds an agent that it is to cut off"
        elif not cut_off(agents, members):
            waiting = set(agents)
            while waiting and cut_off([agent := min(waiting)], members):
                waiting -= _upstream(site.links, [agent], members)
            if waiting:
                whom = "every other observer" if need else "more than γ observers"
                yield f"{said} leaves {site.names[min(waiting)]} a path from {whom}"
