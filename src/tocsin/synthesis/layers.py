"""Method `direct`: the paper's Algorithms 1 and 2, which are one procedure.

Observers are layer 1. An agent joins the first layer at which r = 2γ + 1 of the agents that it
hears are in earlier layers. Its parents are the r earliest; ties go to the agent listed first.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tocsin.kernels import Kernel, Unsigned, Words, helper, on_all_cores
from tocsin.model import Indices, Links, Route, Site
from tocsin.model.links import frozen
from tocsin.progress import track

# Unsigned indices spare the compiled loop a test for negative ones at every access.

#: Bits planned into one block of memory: enough for the system to hand out large pages.
_BATCH_BITS = 1_100_000
#: Work above which it pays to load SciPy and put neighbours into the same words.
_WORTH_REORDERING = 20_000_000

#: Powers of two leave distinct remainders modulo 67, which gives their exponents.
_EXPONENT = np.zeros(67, np.uint64)
_EXPONENT[[pow(2, exponent, 67) for exponent in range(64)]] = np.arange(64)


def direct_routes(site: Site, inputs: Sequence[str]) -> dict[str, Route]:
    """The route of each input, with the fewest rounds and messages that majorities allow."""
    links, n = site.links, site.links.size
    work = len(inputs) * (len(links) + 8 * n)
    kernel = _grow_each.sized(work)
    order = _by_locality(links) if work > _WORTH_REORDERING else np.arange(n)
    agent_at, node_of = order.astype(np.uint32), np.argsort(order).astype(np.uint32)
    graph = (*_listener_words(links, node_of), agent_at, node_of)

    def plan_batch(names: Sequence[str]) -> dict[str, Route]:
        r = 2 * site.gamma_of(names[0]) + 1
        # An agent with r parents has r links, so there are never more parents than links.
        block = np.empty((len(names), 2 * n + min(r * n, len(links))), np.int32)
        sizes = np.zeros((len(names), 3), np.int32)
        for index, observers in enumerate(map(site.observers, names)):
            block[index, : len(observers)], sizes[index, 0] = observers, len(observers)
        kernel(*graph, r, block, sizes)
        routes = {}
        for name, row, (seen, bits, rounds) in zip(
            names, frozen(block), sizes.tolist(), strict=True
        ):
            messages = (bits - seen) * r
            routes[name] = Route.unchecked(
                holder=row[:bits],
                start=_starts(seen, r, n)[: bits + 1],
                parents=row[2 * n : 2 * n + messages],
                estimate=row[n : 2 * n],
                rounds=rounds,
                messages=messages,
            )
        return routes

    planned: dict[str, Route] = {}
    batches = _batches(site, inputs)
    for routes in track(on_all_cores(plan_batch, batches, work), "Routing inputs", len(batches)):
        planned |= routes
    return {name: planned[name] for name in inputs}


def _by_locality(links: Links) -> NDArray[np.intp]:
    """The agents in an order that keeps neighbours close together."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    return np.array(reverse_cuthill_mckee(links.to_sparse(), symmetric_mode=True), np.intp)


def _listener_words(links: Links, node_of: Unsigned) -> tuple[Unsigned, Unsigned, Words]:
    """Each node's listeners as the non-empty words of a bit set: (row starts, places, words)."""
    codes = np.sort(node_of[links.senders].astype(np.int64) << 32 | node_of[links.receivers])
    firsts = np.flatnonzero(np.diff(codes >> 6, prepend=-1))
    words = np.bitwise_or.reduceat(np.uint64(1) << (codes & 63).astype(np.uint64), firsts)
    start = np.searchsorted(codes[firsts] >> 32, np.arange(links.size + 1))
    return start.astype(np.uint32), (codes[firsts] >> 6 & 2**26 - 1).astype(np.uint32), words


def _batches(site: Site, inputs: Sequence[str]) -> list[list[str]]:
    """Split the inputs into runs of one tolerance."""
    by_gamma: dict[int, list[str]] = {}
    for name in inputs:
        by_gamma.setdefault(site.gamma_of(name), []).append(name)
    size = max(1, min(_BATCH_BITS // max(site.links.size, 1), len(inputs) // 16))
    return [run[at : at + size] for run in by_gamma.values() for at in range(0, len(run), size)]


@lru_cache(maxsize=32)
def _starts(observers: int, r: int, agents: int) -> Indices:
    """`Route.start` for sensors followed by votes of r; routes of one shape share it."""
    return frozen((np.arange(agents + 1) - observers).clip(0).astype(np.int32) * np.int32(r))


@Kernel
def _grow_each(
    start: Unsigned,
    places: Unsigned,
    words: Words,
    agent_at: Unsigned,
    node_of: Unsigned,
    r: int,
    block: Indices,
    sizes: Indices,
) -> None:
    """Plan a batch of routes in one call, so that threads seldom wait for the interpreter.

    Each row of `block` holds a route's holders, estimates and parents, and starts with its
    observers. Each row of `sizes` is (observers, bits, rounds), the last two to be filled in.
    """
    n = len(node_of)
    chosen = np.empty((n, r), np.int32)
    for index, row in enumerate(block):
        holder, estimate, parents = row[:n], row[n : 2 * n], row[2 * n :]
        seen = sizes[index, 0]
        sizes[index, 1], sizes[index, 2] = _grow(
            start, places, words, agent_at, node_of, seen, chosen, holder, estimate, parents
        )


@helper
def _grow(
    start: Unsigned,
    places: Unsigned,
    words: Words,
    agent_at: Unsigned,
    node_of: Unsigned,
    observers: int,
    chosen: Indices,
    holder: Indices,
    estimate: Indices,
    parents: Indices,
) -> tuple[int, int]:
    """Fill in one route, its bits ordered by layer and then by agent; return (bits, rounds).

    Node v of the graph is agent ``agent_at[v]``, and ``chosen[v]`` collects its r parents. The
    inner loops write always and advance sometimes, since their branches could not be foreseen.
    """
    n, r = chosen.shape
    zero, one, six, last = np.uint64(0), np.uint64(1), np.uint64(6), np.uint64(63)
    heard = np.zeros((n // 64 + 1, r), np.uint64)  # heard[:, k]: nodes with more than k parents
    taken = np.zeros(n, np.uint8)
    joining = np.zeros(n // 64 + 1, np.uint64)  # the next layer, as a set of agents
    room = min(len(words), n * r) + 1
    offers, offered = np.empty(room, np.uint64), np.empty((room, 2), np.uint32)
    listed, half = np.empty(len(words) + n // 64 + 8, np.uint64), np.uint64(32)
    estimate[:] = -1
    for agent in holder[:observers]:
        heard[node_of[agent] >> 6] |= one << np.uint64(node_of[agent] & 63)
    head, tail, rounds, slot = zero, np.uint64(observers), 0, zero
    while head < tail:
        rounds += 1
        total = zero
        for sender in range(head, tail):  # list the layer's words, eight at a time
            node = node_of[np.uint32(holder[sender])]
            estimate[np.uint32(holder[sender])] = sender
            first, stop = np.uint64(start[node]), np.uint64(start[node + 1])
            while True:
                for k in range(np.uint64(8)):
                    listed[total + k] = np.uint64(sender) << half | first + k
                step = min(stop - first, np.uint64(8))
                total, first = total + step, first + step
                if first == stop:
                    break

        count = zero
        for entry in range(total):  # offer each new bit to the listeners that still lack parents
            at = np.uint64(np.uint32(listed[entry]))
            place, carry = places[at], words[at]
            offer = carry & ~heard[place, np.uint64(r - 1)]
            for k in range(np.uint64(r)):
                before = heard[place, k]
                heard[place, k] = before | carry
                carry &= before
            offers[count], offered[count, 0], offered[count, 1] = (
                offer,
                place,
                listed[entry] >> half,
            )
            count += np.uint64(offer != 0)

        at, low, high = zero, np.uint64(n), zero
        while at < count:  # each listener takes what it is offered
            offer = offers[at]
            offers[at] = rest = offer & (offer - one)
            taker = np.uint64(offered[at, 0]) << six | _EXPONENT[(offer ^ rest) % np.uint64(67)]
            chosen[taker, taken[taker]] = offered[at, 1]
            taken[taker] += 1
            joiner = np.uint64(agent_at[taker])
            joining[joiner >> six] |= np.uint64(taken[taker] == r) << (joiner & last)
            low, high = min(low, joiner >> six), max(high, joiner >> six)
            at += np.uint64(rest == 0)

        count = zero
        for word in range(low, high + one):
            listed[count] = word
            count += np.uint64(joining[word] != 0)
        head, at = tail, zero
        while at < count:  # those with r parents are the next layer
            members = joining[listed[at]]
            joining[listed[at]] = rest = members & (members - one)
            holder[tail] = listed[at] << six | _EXPONENT[(members ^ rest) % np.uint64(67)]
            tail, at = tail + one, at + np.uint64(rest == 0)
        for joined in range(head, tail):
            node = node_of[np.uint32(holder[joined])]
            for k in range(np.uint64(r)):
                parents[slot] = chosen[node, k]
                slot += one
    return int(tail), rounds
