"""Try fault sets on the estimates that the structural proof leaves open.

Majority is monotone, so no behaviour is worse than always sending the wrong value. Trying every
fault set with that one behaviour is a complete proof. Each set is one bit of a long integer.

With `need`, the same holds of the sensors: the hardest case has just enough sound observers for
a value, and all the others reading its opposite.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, combinations, islice
from typing import NamedTuple

from tocsin.logic.evaluate import at_least
from tocsin.model import Route

LANES = 8192


class Failure(NamedTuple):
    """An agent that fails, wholly or in its sensor alone. With `need`, the latter is no fault."""

    agent: int
    sensor_only: bool = False


class SearchResult(NamedTuple):
    """The `failures` that keep someone from `value`, or None; `finished` if all were tried."""

    failures: tuple[Failure, ...] | None
    tried: int
    finished: bool
    value: bool = False


def search(
    route: Route, gamma: int, doubtful: Sequence[int], confirmed: Collection[int], limit: int
) -> SearchResult:
    """Look among at most `limit` fault sets for one that fools an agent of `doubtful`.

    The agents in `confirmed` must also withstand their own sensor.
    """
    cone = _cone(route, doubtful)
    possible = [Failure(agent) for agent in sorted({int(route.holder[bit]) for bit in cone})]
    possible += [Failure(agent, True) for agent in doubtful if agent in confirmed]
    sets = chain(
        _likely(route, gamma, doubtful),
        *(combinations(possible, size) for size in range(1, gamma + 1)),
    )
    return _try(route, cone, doubtful, sets, False, limit)


def search_counting(
    route: Route, gamma: int, doubtful: Sequence[int], observers: list[int], need: int, limit: int
) -> SearchResult:
    """The same for an input with `need`, over every hardest reading of its sensors too."""
    cone, tried = _cone(route, doubtful), 0
    holders = sorted({int(route.holder[bit]) for bit in cone})
    for value in False, True:
        sets = (
            (*map(Failure, faulty), *(Failure(o, True) for o in observers if o not in backers))
            for size in range(min(gamma, len(holders)) + 1)
            for faulty in combinations(holders, size)
            for backers in combinations(
                [o for o in observers if o not in faulty], backing(value, need, len(observers))
            )
        )
        outcome = _try(route, cone, doubtful, sets, value, limit - tried)
        tried += outcome.tried
        if outcome.failures is not None or not outcome.finished:
            return outcome._replace(tried=tried)
    return SearchResult(None, tried, True)


def backing(value: bool, need: int, sources: int) -> int:
    """How many of its sources must have a value for a count to have it."""
    return need if value else sources - need + 1


def _try(
    route: Route,
    cone: Sequence[int],
    doubtful: Sequence[int],
    sets: Iterator[tuple[Failure, ...]],
    value: bool,
    limit: int,
) -> SearchResult:
    tried = 0
    while batch := list(islice(sets, min(LANES, limit - tried))):
        tried += len(batch)
        lanes = 0
        for fooled in _fooled(route, cone, doubtful, batch, value).values():
            lanes |= fooled
        if lanes:
            return SearchResult(batch[(lanes & -lanes).bit_length() - 1], tried, True, value)
    return SearchResult(None, tried, next(sets, None) is None)


def victims(route: Route, outcome: SearchResult) -> list[int]:
    """The served agents that end up wrong, apart from those that fail wholly."""
    if outcome.failures is None:
        return []
    served = [agent for agent, bit in enumerate(route.estimate.tolist()) if bit >= 0]
    fooled = _fooled(route, range(len(route)), served, [outcome.failures], outcome.value)
    return [agent for agent in served if fooled[agent]]


def _cone(route: Route, agents: Sequence[int]) -> list[int]:
    """The bits on which the estimates of `agents` depend, in order."""
    bits = {int(route.estimate[agent]) for agent in agents}
    for bit in reversed(range(len(route))):
        if bit in bits:
            bits.update(route.parents_of(bit))
    return sorted(bits)


def _likely(route: Route, gamma: int, agents: Sequence[int]) -> Iterator[tuple[Failure, ...]]:
    """The obvious attack on each agent: a majority of the agents that it votes among."""
    for agent in agents[:LANES]:
        sources = route.parents_of(route.estimate[agent])
        liars = set(route.holder[sources[: len(sources) // 2 + 1]].tolist()) - {agent}
        if 0 < len(liars) <= gamma:
            yield tuple(map(Failure, sorted(liars)))


def _fooled(
    route: Route,
    bits: Sequence[int],
    agents: Sequence[int],
    sets: Sequence[tuple[Failure, ...]],
    value: bool,
) -> dict[int, int]:
    """For each of `agents`, the sets (one bit each) under which it is wrong yet not a liar."""
    lanes = defaultdict[Failure, int](int)
    for lane, failures in enumerate(sets):
        for failure in failures:
            lanes[failure] |= 1 << lane
    every = (1 << len(sets)) - 1
    wrong: dict[int, int] = {}
    for bit in bits:
        agent = int(route.holder[bit])
        if sources := [wrong[parent] for parent in route.parents_of(bit)]:
            need = route.needs.get(bit, len(sources) // 2 + 1)
            misled = at_least(backing(not value, need, len(sources)), sources, every)
        else:
            misled = lanes[Failure(agent, True)]
        wrong[bit] = misled | lanes[Failure(agent)]
    return {a: wrong[int(route.estimate[a])] & ~lanes[Failure(a)] for a in agents}
