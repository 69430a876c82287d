"""Whom method `signed` serves, how soon, and a cut for each of the others.

An agent is cut off if, without some γ others, at most γ observers have a path to it. So it is
served if it has a fan of γ + 1 disjoint paths from the observers, whichever γ of those are
*excused* from being origins. Only the origins of a fan already found are worth excusing, so the
search does not grow with the number of observers. A served agent is an origin that cannot be
excused, and one cut settles every agent behind it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.kernels import Kernel, Unsigned, helper
from tocsin.model.links import Indices, Links, Rows, frozen
from tocsin.model.site import Site

#: The search can take four times as long with each step of γ. Above this, it is run only if asked.
QUICK_GAMMA = 5

_OPEN, _SERVED, _CUT_OFF = 0, 1, 2
#: What an agent is to a fan: no origin, an origin that may yet be excused, or one that may not.
_PASSES, _OBSERVES, _FIRM = 0, 1, 2


class Service(NamedTuple):
    """How one input reaches the agents under method `signed`."""

    #: The round by which each agent is right with nobody faulty; 0 if it is not served.
    levels: Indices
    #: A row for each agent. If it is not served, its cut, filled up with -1.
    cuts: Indices

    def cut(self, agent: int) -> tuple[int, ...]:
        return tuple(sorted(member for member in self.cuts[agent].tolist() if member >= 0))


def service(site: Site, name: str) -> Service:
    """Settle every agent for an input."""
    each = bool(site.inputs[name].need)
    return service_from(site.links, site.observers(name), site.gamma_of(name), each)


def service_from(links: Links, observers: Indices, gamma: int, each: bool) -> Service:
    """Settle every agent. It must hear `each` observer that is left, or else γ + 1 of them."""
    if each and len(observers):
        levels, cuts = _from_each(links, observers, min(gamma, links.size))
    elif len(observers) > 2 * gamma:
        levels, order = _arrivals(links, observers, gamma + 1)
        heard = np.bincount(np.append(observers, links.listeners.gather(observers)))
        first_hand = np.flatnonzero(heard > 2 * gamma).astype(np.int32)
        served, cuts = _settled(links, order, observers, first_hand, gamma)
        levels *= served
    else:
        levels, cuts = np.zeros(links.size, np.int32), _too_few(links.size, observers, gamma)
    return Service(frozen(levels), frozen(cuts))


def _arrivals(links: Links, observers: Indices, wanted: int) -> tuple[Indices, Indices]:
    """The round in which each agent holds `wanted` observers' readings, or 0; and the agents
    that any reading reaches, nearest first."""
    work = 4 * wanted * (len(links) + links.size)
    start, listeners = (part.view(np.uint32) for part in links.listeners)
    return _flood.sized(work)(start, listeners, observers, wanted)


def _too_few(size: int, observers: Indices, gamma: int) -> Indices:
    """Cuts of observers that leave only γ. No agent is in its own."""
    removed = max(len(observers) - gamma, 0)
    cuts = np.tile(observers[:removed], (size, 1))
    cuts[observers[:removed], np.arange(removed)] = observers[-1:]
    return cuts


def _from_each(links: Links, observers: Indices, gamma: int) -> tuple[Indices, Indices]:
    """With `need`, each reading must arrive. Those who hear its observer cannot lose it."""
    levels, cuts = np.ones(links.size, np.int32), np.full((links.size, gamma), -1, np.int32)
    for observer in observers.reshape(-1, 1):
        rounds, order = _arrivals(links, observer, 1)
        first_hand = np.append(observer, links.listeners.row(observer[0]))
        served, its_cuts = _settled(links, order, observer[:0], first_hand, gamma)
        lost = ~served & (levels > 0)
        cuts[lost] = its_cuts[lost]
        levels = np.maximum(levels, rounds) * (served & (levels > 0))
    return levels, cuts


def _settled(
    links: Links, order: Indices, observers: Indices, given: Indices, gamma: int
) -> tuple[NDArray[np.bool_], Indices]:
    state, role = np.full(links.size, _CUT_OFF, np.int32), np.zeros(links.size, np.int32)
    state[order], role[observers] = _OPEN, _OBSERVES
    state[given], role[given] = _SERVED, _FIRM
    cuts = np.full((links.size, gamma), -1, np.int32)
    choices = 4**gamma * (gamma + 1) ** 2 if (role == _OBSERVES).any() else 0
    settle = _settle.sized(4 * (gamma + 1) * (len(links) + links.size) + 4 * choices)
    settle(links.sources, links.listeners, order, gamma, state, role, cuts)
    return state == _SERVED, cuts


@Kernel
def _flood(
    start: Unsigned, listeners: Unsigned, observers: Indices, wanted: int
) -> tuple[Indices, Indices]:
    """Breadth-first search in which each agent passes on the first `wanted` readings."""
    size = len(start) - 1
    held, lacks = np.empty((size, wanted), np.int32), np.full(size, wanted, np.uint8)
    levels, order = np.zeros(size, np.int32), np.empty(size, np.int32)
    # A row is an agent, a round, and the span of its readings that came in that round.
    queue, latest = np.empty((size * wanted, 4), np.int32), np.full(size, -1, np.int32)
    head = tail = 0
    for observer in observers:
        held[observer, 0], lacks[observer], order[tail] = observer, wanted - 1, observer
        queue[tail, 0], queue[tail, 1], queue[tail, 2], queue[tail, 3] = observer, 1, 0, 1
        latest[observer] = tail
        tail += 1
    reached = tail
    while head < tail:
        agent, level, first, last = queue[head, 0], queue[head, 1], queue[head, 2], queue[head, 3]
        head += 1
        if last == wanted:
            levels[agent] = level
        for at in range(start[agent], start[agent + 1]):
            listener = listeners[at]
            if lacks[listener] == 0:
                continue
            has = had = wanted - int(lacks[listener])
            for news in range(first, last):
                slot = 0
                while slot < had and held[listener, slot] != held[agent, news]:
                    slot += 1
                if slot == had and has < wanted:
                    held[listener, has] = held[agent, news]
                    has += 1
            if has == had:
                continue
            if had == 0:
                order[reached] = listener
                reached += 1
            if had == 0 or queue[latest[listener], 1] <= level:
                queue[tail, 0], queue[tail, 1], queue[tail, 2] = listener, level + 1, had
                latest[listener] = tail
                tail += 1
            queue[latest[listener], 3], lacks[listener] = has, wanted - has
    return levels, order[:reached]


class _Flow(NamedTuple):
    """A fan, and the last search for one more path of it. -1 stands for none."""

    origins: Indices
    #: The next agent on each agent's path, and the agents for which that was ever set.
    sends_to: Indices
    used: Indices
    #: The listener from which the search came to each sender, and the reverse.
    heard_by: Indices
    reached_by: Indices
    #: The senders and the listeners that the search came to, in order.
    senders: Indices
    behind: Indices
    #: How much of `origins`, `used`, `senders` and `behind` is filled.
    sizes: Indices


_ORIGINS, _USED, _SENDERS, _BEHIND = 0, 1, 2, 3


@Kernel
def _settle(
    sources: Rows,
    listeners: Rows,
    order: Indices,
    gamma: int,
    state: Indices,
    role: Indices,
    cuts: Indices,
) -> None:
    size = len(state)
    rows = np.full((7, size), -1, np.int32)
    flow = _Flow(
        rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], np.zeros(4, np.int32)
    )
    waiting, waited = np.empty(size + 1, np.int32), np.zeros(size, np.bool_)
    choices = np.empty((gamma + 1, gamma + 3), np.int32)
    start, items = sources
    for nearest in order:  # most hear γ + 1 served agents, and need no search
        if state[nearest] != _OPEN:
            continue
        at, last, heard = start[nearest], start[nearest + 1], 0
        while at < last and heard <= gamma:
            heard += 1 if state[items[at]] == _SERVED else 0
            at += 1
        if heard > gamma:
            state[nearest], role[nearest] = _SERVED, _FIRM
            continue
        waiting[0], top = nearest, 1
        while top:
            top -= 1
            agent = waiting[top]
            if state[agent] != _OPEN:
                continue
            if not _has_fans(sources, agent, gamma, role, flow, choices):
                _cut_off(sources, listeners, state, role, flow, cuts)
                continue
            state[agent], role[agent] = _SERVED, _FIRM
            # The middle of each path comes next, so that a ring is settled by halves.
            for origin in flow.origins[: flow.sizes[_ORIGINS]]:
                middle = ahead = origin
                while ahead != agent and flow.sends_to[ahead] != agent:
                    middle, ahead = flow.sends_to[middle], flow.sends_to[flow.sends_to[ahead]]
                if state[middle] == _OPEN and not waited[middle]:
                    waiting[top], waited[middle] = middle, True
                    top += 1


@helper
def _has_fans(
    sources: Rows, target: int, gamma: int, role: Indices, flow: _Flow, choices: Indices
) -> bool:
    """Whether a fan is left whichever observers are excused. If not, `flow` shows a cut.

    A row of `choices` holds how many origins there are to excuse in turn, how many have been,
    and the origins. One that has had its turn is firm for those that follow.
    """
    own, role[target] = role[target], _PASSES
    spare = gamma - (1 if own == _OBSERVES else 0)
    depth, holds = 0, True
    while True:
        if not _grow_fan(sources, target, gamma, spare - depth, role, flow):
            if flow.sizes[_ORIGINS] <= gamma:
                holds = False
                break
            choices[depth, 0] = choices[depth, 1] = 0
            for origin in flow.origins[: gamma + 1]:
                if role[origin] == _OBSERVES:
                    choices[depth, 2 + choices[depth, 0]] = origin
                    choices[depth, 0] += 1
            depth += 1
        while depth and choices[depth - 1, 1] == choices[depth - 1, 0]:
            depth -= 1
            for at in range(choices[depth, 0]):
                role[choices[depth, 2 + at]] = _OBSERVES
        if not depth:
            break
        turn = choices[depth - 1, 1]
        if turn:
            role[choices[depth - 1, 1 + turn]] = _FIRM
        role[choices[depth - 1, 2 + turn]] = _PASSES
        choices[depth - 1, 1] += 1
    for level in range(depth):
        for at in range(choices[level, 0]):
            role[choices[level, 2 + at]] = _OBSERVES
    role[target] = own
    return holds


@helper
def _grow_fan(
    sources: Rows, target: int, gamma: int, spare: int, role: Indices, flow: _Flow
) -> bool:
    """Add paths until γ + 1 would be left with `spare` more origins excused, if there are any."""
    origins, sends_to, used, heard_by, reached_by, _, _, sizes = flow
    for at in range(sizes[_USED]):
        sends_to[used[at]] = -1
    sizes[_ORIGINS] = sizes[_USED] = loose = 0
    while sizes[_ORIGINS] - min(loose, spare) <= gamma:
        sender = _search(sources, target, role, flow)
        if sender < 0:
            return False
        loose += 1 if role[sender] == _OBSERVES else 0
        origins[sizes[_ORIGINS]] = sender
        sizes[_ORIGINS] += 1
        while sender != target:
            listener = heard_by[sender]
            if sends_to[sender] == -1:
                used[sizes[_USED]] = sender
                sizes[_USED] += 1
            sends_to[sender] = -2 if listener == sender else listener  # -2 is in `used` already
            sender = reached_by[listener]
    return True


@helper
def _search(sources: Rows, target: int, role: Indices, flow: _Flow) -> int:
    """Search the residual graph backwards for the nearest origin not yet in use, or give -1."""
    start, items = sources
    _, sends_to, _, heard_by, reached_by, senders, behind, sizes = flow
    for at in range(sizes[_SENDERS]):
        heard_by[senders[at]] = -1
    for at in range(sizes[_BEHIND]):
        reached_by[behind[at]] = -1
    heard_by[target] = reached_by[target] = senders[0] = behind[0] = target
    head, heard, tail, found = 0, 1, 1, -1
    while head < tail and found < 0:
        listener = behind[head]
        head += 1
        last = start[listener + 1]
        # An agent in use may also step out of its path.
        for at in range(start[listener], last + (1 if sends_to[listener] >= 0 else 0)):
            sender = items[at] if at < last else listener
            if heard_by[sender] >= 0:
                continue
            heard_by[sender], senders[heard] = listener, sender
            heard += 1
            onward = sends_to[sender] if sends_to[sender] >= 0 else sender
            if onward == sender and role[sender] != _PASSES:
                found = sender
                break
            if reached_by[onward] < 0:
                reached_by[onward], behind[tail] = sender, onward
                tail += 1
    sizes[_SENDERS], sizes[_BEHIND] = heard, tail
    return found


@helper
def _cut_off(
    sources: Rows, listeners: Rows, state: Indices, role: Indices, flow: _Flow, cuts: Indices
) -> None:
    """Give the cut that stopped a search to all behind it, and to all who hear only them."""
    _, _, _, heard_by, reached_by, senders, behind, sizes = flow
    target, width, head = behind[0], 0, 0
    for sender in senders[: sizes[_SENDERS]]:
        if reached_by[sender] < 0:
            cuts[target, width] = sender
            width += 1
    while head < sizes[_BEHIND]:
        agent = behind[head]
        head += 1
        if state[agent] != _OPEN:
            continue
        state[agent] = _CUT_OFF
        for at in range(width):
            cuts[agent, at] = cuts[target, at]
        for listener in listeners.items[listeners.start[agent] : listeners.start[agent + 1]]:
            if heard_by[listener] >= 0 or state[listener] != _OPEN or role[listener] != _PASSES:
                continue
            at, last = sources.start[listener], sources.start[listener + 1]
            while at < last and heard_by[sources.items[at]] >= 0:
                at += 1
            if at == last:
                heard_by[listener] = reached_by[listener] = listener
                senders[sizes[_SENDERS]] = behind[sizes[_BEHIND]] = listener
                sizes[_SENDERS] += 1
                sizes[_BEHIND] += 1
