"""Method `direct`: the paper's Algorithms 1 and 2, which are one procedure.

Observers are layer 1. An agent joins the first layer at which r = 2γ + 1 of the agents that it
hears are in earlier layers, and takes the r of them that are listed first as its parents.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tocsin.kernels import Kernel, on_all_cores
from tocsin.model import Indices, Route, Site
from tocsin.model.links import frozen

Unsigned = NDArray[np.uint32]

#: Bits planned in one call of the kernel: enough for the system to hand out large pages.
_BATCH_BITS = 1_100_000
_UNHEARD = 1 << 62


def direct_routes(site: Site, inputs: Sequence[str]) -> dict[str, Route]:
    """The route of each input, with the fewest rounds and messages that majorities allow."""
    links = site.links
    work = len(inputs) * (len(links) + 8 * links.size)
    kernel = _grow.sized(work)
    # Unsigned indices spare the compiled loop a test for negative ones at every access.
    graph = [part.view(np.uint32) for part in (*links.listeners, *links.sources)]

    def plan_batch(names: Sequence[str]) -> list[tuple[str, Route]]:
        r, n = 2 * site.gamma_of(names[0]) + 1, links.size
        # An agent with r parents has r links, so there are never more parents than links.
        room = min(r * n, len(links))
        block = np.empty((len(names), 2 * n + room), np.int32)
        routes = []
        for name, row in zip(names, block, strict=True):
            observers = site.observers(name)
            holder, estimate, parents = row[:n], row[n : 2 * n], row[2 * n :]
            bits, rounds = kernel(
                graph[0], graph[1], graph[2], graph[3], observers, r, holder, estimate, parents
            )
            messages = (int(bits) - len(observers)) * r
            route = Route.unchecked(
                holder=frozen(holder[:bits]),
                start=_starts(len(observers), r, n)[: bits + 1],
                parents=frozen(parents[:messages]),
                estimate=frozen(estimate),
                rounds=int(rounds),
                messages=messages,
            )
            routes.append((name, route))
        return routes

    planned = dict(
        pair for batch in on_all_cores(plan_batch, _batches(site, inputs), work) for pair in batch
    )
    return {name: planned[name] for name in inputs}


def _batches(site: Site, inputs: Sequence[str]) -> list[list[str]]:
    """Split the inputs into runs of one tolerance."""
    by_gamma: dict[int, list[str]] = {}
    for name in inputs:
        by_gamma.setdefault(site.gamma_of(name), []).append(name)
    size = max(1, min(_BATCH_BITS // max(site.links.size, 1), len(inputs) // 8))
    return [run[at : at + size] for run in by_gamma.values() for at in range(0, len(run), size)]


@lru_cache(maxsize=32)
def _starts(observers: int, r: int, agents: int) -> Indices:
    """`Route.start` for sensors followed by votes of r; routes of one shape share it."""
    return frozen((np.arange(agents + 1) - observers).clip(0).astype(np.int32) * np.int32(r))


@Kernel
def _grow(
    listeners_start: Unsigned,
    listeners: Unsigned,
    sources_start: Unsigned,
    sources: Unsigned,
    observers: Indices,
    r: int,
    holder: Indices,
    estimate: Indices,
    parents: Indices,
) -> tuple[int, int]:
    """Fill in one route, its bits ordered by layer; return (bits, rounds)."""
    n = len(estimate)
    # How many more sources an agent needs or, at r = 1, the earliest that it has heard.
    state = np.full(n, r if r > 1 else _UNHEARD, np.int64)
    layer = np.full(n, n + 1, np.uint32)
    estimate[:] = -1
    queue = np.empty(n + 1, np.uint32)
    tail = np.uint64(0)
    for agent in observers:
        queue[tail] = agent
        state[agent] = 0
        tail += np.uint64(1)
    head, rounds = np.uint64(0), 0
    while head < tail:
        rounds += 1
        end = tail
        for place in range(head, end):
            agent = queue[place]
            layer[agent], estimate[agent], holder[place] = rounds, place, agent
            first, last = np.uint64(listeners_start[agent]), np.uint64(listeners_start[agent + 1])
            # Writing always and advancing sometimes beats a branch that cannot be foreseen.
            if r == 1:
                rank = rounds << 32 | int(agent)
                for at in range(first, last):
                    listener = listeners[at]
                    before = state[listener]
                    state[listener] = min(before, rank)
                    queue[tail] = listener
                    tail += np.uint64(before == _UNHEARD)
            else:
                for at in range(first, last):
                    listener = listeners[at]
                    before = state[listener]
                    state[listener] = before - 1
                    queue[tail] = listener
                    tail += np.uint64(before == 1)
        head = end

    for agent in range(n):
        own = layer[agent]
        if 1 < own <= rounds:
            slot = np.uint64((estimate[agent] - len(observers)) * r)
            if r == 1:
                parents[slot] = estimate[np.uint64(state[agent] & 0xFFFFFFFF)]
                continue
            end, reading = slot + np.uint64(r), np.uint64(sources_start[agent])
            while slot < end:
                source = sources[reading]
                parents[slot] = estimate[source]
                slot += np.uint64(layer[source] < own)
                reading += np.uint64(1)
    return int(tail), rounds
