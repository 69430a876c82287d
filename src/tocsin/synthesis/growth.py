"""The loops of method `relay`, as a kernel: grow a route from its seeds, by layers and by fans.

A fan is 2γ + 1 disjoint paths from served agents, found as in `fans.py`: shortest augmenting
paths, backwards from the one agent, each agent being a node that listens and one that sends.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from tocsin.kernels import BareKernel, bare_helper

#: A flat array of integers.
Ints = Any

#: The places in `Scratch.counts`.
BITS, PARENTS, CUTS, FAN, SEARCH, REACHED, FOUND, READY, HOPS, FULL, ROAMING, COUNTS = range(12)
#: What a search for a fan can come to.
WHOLE, SHORT, TOO_FAR = range(3)
#: How agents are taken: soonest first; by fewest messages; only those that are named.
SOONEST, LEANEST, NAMED = range(3)
_WAITING, _HOPELESS, _NEVER = 1, 2, 2**30
#: For each path, the agents that a search may reach: in haste, and at its first try in earnest.
_HASTY_STEPS, _FIRST_STEPS = 24, 12


class Adjacency(NamedTuple):
    """Who each agent hears, and who hears it, as compressed rows."""

    source_start: Ints
    sources: Ints
    listener_start: Ints
    listeners: Ints


class Grown(NamedTuple):
    """A route in the making. ``depth[v]`` is 0, and ``offered[v]`` -1, until v is served.

    `free` marks the votes that could as well read other neighbours. The cut of an agent that is
    left out is row ``cut_of[v]`` of `cuts`, which has 2γ + 1 to a row and is filled with -1.
    """

    depth: Ints
    offered: Ints
    estimate: Ints
    holder: Ints
    ends: Ints
    parents: Ints
    free: Ints
    cut_of: Ints
    cuts: Ints


class Scratch(NamedTuple):
    """Working arrays. A mark counts only while it is the number of the present fan or search."""

    counts: Ints
    origins: Ints
    queue: Ints
    copy_before: Ints
    last_copy: Ints
    heard: Ints
    in_fan: Ints
    sends_to: Ints
    sender_mark: Ints
    heard_by: Ints
    listener_mark: Ints
    reached_from: Ints


class Front(NamedTuple):
    """The agents next to the served ones, and when each is next worth a search in earnest.

    `tries` is odd once it has had one, and counts in twos those that ran out of steps.
    """

    chosen: Ints
    order: Ints
    state: Ints
    waiting: Ints
    due: Ints
    tries: Ints


@bare_helper
def _search(graph: Adjacency, depth: Ints, s: Scratch, target: int, steps: int, soon: int) -> int:
    """The nearest served agent, not yet in the fan, from which a path would arrive by round
    `soon`; -1 if there is none, and -2 if out of steps. One that is too late may still relay.

    Unless `ROAMING`, a search in haste keeps to the agents that hear a served one.
    """
    start, sources, counts, queue = graph.source_start, graph.sources, s.counts, s.queue
    in_fan, sends_to, heard_by, reached_from = s.in_fan, s.sends_to, s.heard_by, s.reached_from
    sender_mark, listener_mark = s.sender_mark, s.listener_mark
    counts[SEARCH] += 1
    mark, fan = counts[SEARCH], counts[FAN]
    sender_mark[target] = listener_mark[target] = mark
    queue[0], head, tail = target, 0, 1
    best, level, roams = -1, 0, soon == _NEVER or counts[ROAMING] > 0
    while head < tail and best < 0:
        if tail > steps or level + 1 >= soon:
            return -2
        level, level_end = level + 1, tail
        while head < level_end and (best < 0 or soon == _NEVER):
            listener, head = queue[head], head + 1
            end = start[listener + 1]
            for at in range(start[listener], end + (in_fan[listener] == fan)):
                sender = sources[at] if at < end else listener  # it may step out of its path
                if sender_mark[sender] == mark:
                    continue
                sender_mark[sender], heard_by[sender] = mark, listener
                onward = sends_to[sender] if in_fan[sender] == fan else sender
                if onward == sender and 0 < depth[sender] <= soon - level:
                    if best < 0 or depth[sender] < depth[best]:
                        best = sender
                elif listener_mark[onward] != mark and (roams or s.heard[onward]):
                    listener_mark[onward], reached_from[onward] = mark, sender
                    queue[tail], tail = onward, tail + 1
    counts[REACHED] = tail
    return best


@bare_helper
def _fan(
    graph: Adjacency, depth: Ints, s: Scratch, target: int, need: int, steps: int, soon: int
) -> int:
    """Find `need` paths, from ``origins[:FOUND]`` along `sends_to`. If the fan is `SHORT`, there
    are no more, and ``queue[:REACHED]`` is behind a cut."""
    counts, origins, in_fan, sends_to = s.counts, s.origins, s.in_fan, s.sends_to
    counts[FAN] += 1
    fan, found = counts[FAN], 0
    for at in range(graph.source_start[target], graph.source_start[target + 1]):
        source = graph.sources[at]
        if 0 < depth[source] < soon:  # keep the earliest that it hears
            origins[found] = source
            for place in range(found, 0, -1):
                if depth[origins[place - 1]] <= depth[source]:
                    break
                origins[place] = origins[place - 1]
                origins[place - 1] = source
            found = min(found + 1, need)
    for place in range(found):
        in_fan[origins[place]], sends_to[origins[place]] = fan, target
    while found < need:
        counts[FOUND], sender = found, _search(graph, depth, s, target, steps, soon)
        if sender < 0:
            return SHORT if sender == -1 else TOO_FAR
        origins[found], found = sender, found + 1
        while sender != target:
            listener = s.heard_by[sender]
            in_fan[sender], sends_to[sender] = fan if listener != sender else 0, listener
            sender = s.reached_from[listener] if listener != target else target
    counts[FOUND], counts[READY], counts[HOPS] = found, 0, 0
    for place in range(found):
        agent, length = origins[place], 0
        while agent != target:
            agent, length = sends_to[agent], length + 1
        counts[READY] = max(counts[READY], depth[origins[place]] + length)
        counts[HOPS] += length
    return WHOLE


@bare_helper
def _vote(grown: Grown, s: Scratch, target: int, own: int) -> int:
    """Add the bits of the fan that was just found; the vote also reads the bit `own`, if any.

    Paths that start the same way share their copies.
    """
    counts, origins, holder, ends, parents = (
        s.counts,
        s.origins,
        grown.holder,
        grown.ends,
        grown.parents,
    )
    bit, slot, found = counts[BITS], counts[PARENTS], counts[FOUND]
    if max(bit - len(holder), slot - len(parents)) + counts[HOPS] + 2 > 0:
        counts[FULL] = 1
        return 0
    for place in range(found):
        carried, relay = grown.offered[origins[place]], s.sends_to[origins[place]]
        while relay != target:
            copy = s.last_copy[relay]
            while copy and parents[ends[copy] - 1] != carried:
                copy = s.copy_before[copy]
            if not copy:
                copy, bit, slot = bit, bit + 1, slot + 1
                holder[copy], ends[copy], parents[slot - 1] = relay, slot, carried
                s.copy_before[copy], s.last_copy[relay] = s.last_copy[relay], copy
            carried, relay = copy, s.sends_to[relay]
        origins[place] = carried
    if own >= 0:
        parents[slot], slot = own, slot + 1
    for place in range(found):
        parents[slot + place] = origins[place]
    holder[bit], ends[bit] = target, slot + found
    grown.free[bit] = found if counts[HOPS] == found else 0
    counts[BITS], counts[PARENTS] = bit + 1, slot + found
    return int(bit)


@bare_helper
def _give_up(graph: Adjacency, depth: Ints, s: Scratch, f: Front, pending: int) -> int:
    """Those behind the cut cannot be served, but they may still relay to those that hear them."""
    for place in range(s.counts[REACHED]):
        agent = s.queue[place]
        if f.state[agent] != _HOPELESS:
            f.state[agent] = _HOPELESS
            for at in range(graph.listener_start[agent], graph.listener_start[agent + 1]):
                other = graph.listeners[at]
                beyond = s.listener_mark[other] != s.counts[SEARCH]
                if beyond and not depth[other] and not f.state[other]:
                    f.state[other], f.waiting[pending], pending = _WAITING, other, pending + 1
    return pending


@bare_helper
def _spread(
    graph: Adjacency,
    grown: Grown,
    s: Scratch,
    f: Front,
    seeds: Ints,
    r: int,
    lean: bool,
    tidy: bool,
) -> None:
    """In each round, serve whoever hears r served agents, and then whoever a fan reaches in time:
    by a hasty search for paths that arrive by now or, failing that, by the nearest paths of all.

    If `lean`, fans are used only where layers stall, one at a time and the shortest first. If
    `tidy`, each layer is in the order of its agents. `seeds` are in the order of their depths.
    """
    depth, offered, holder, ends = grown.depth, grown.offered, grown.holder, grown.ends
    parents, free, counts = grown.parents, grown.free, s.counts
    heard, (chosen, order, state, waiting, due, tries) = s.heard, f
    start, listeners, source_start = graph.listener_start, graph.listeners, graph.source_start
    head = tail = pending = seeded = 0
    now = 1
    while not counts[FULL]:
        now += 1
        while seeded < len(seeds) and (lean or depth[seeds[seeded]] < now):
            order[tail], tail, seeded = seeds[seeded], tail + 1, seeded + 1
        layer = tail
        for place in range(head, layer):
            sender = order[place]
            for at in range(start[sender], start[sender + 1]):
                agent = listeners[at]
                count = heard[agent]
                if count >= r:
                    continue
                chosen[agent * r + count], heard[agent] = sender, count + 1
                if count + 1 == r:
                    order[tail], tail = agent, tail + 1
                    continue
                if not state[agent]:
                    state[agent], waiting[pending], pending = _WAITING, agent, pending + 1
                    # Where agents hear many, layers are nearly as quick, and need no search.
                    hears = source_start[agent + 1] - source_start[agent]
                    due[agent] = now + (hears > 3 * r) + 2 * (hears > 5 * r)
                if lean:
                    due[agent] = 2 * r - count - 1
        head = layer
        for place in range(layer, tail if tidy else 0):
            agent = order[place]
            for at in range(place, layer, -1):
                if order[at - 1] < agent:
                    break
                order[at] = order[at - 1]
                order[at - 1] = agent
        bit, slot = counts[BITS], counts[PARENTS]
        if bit + tail - layer > len(holder) or slot + r * (tail - layer) > len(parents):
            counts[FULL] = 1
            return
        for place in range(layer, tail):
            agent, latest = order[place], 0
            for at in range(agent * r, agent * r + r):
                parents[slot], slot = offered[chosen[at]], slot + 1
                latest = max(latest, depth[chosen[at]])
            holder[bit], ends[bit], free[bit] = agent, slot, r
            depth[agent], offered[agent], bit = latest + 1, bit, bit + 1
        counts[BITS], counts[PARENTS] = bit, slot

        limit = 0 if lean else now
        while not (lean and tail > head):
            kept, place, least = 0, 0, _NEVER
            while place < pending:
                agent, place = waiting[place], place + 1
                if depth[agent] or state[agent] == _HOPELESS:
                    continue
                take = False
                if not lean and (tries[agent] or due[agent] <= now):
                    steps = _HASTY_STEPS * r << counts[ROAMING]
                    take = _fan(graph, depth, s, agent, r, steps, now) == WHOLE
                    take = take and counts[READY] <= now
                if not take and due[agent] <= limit and not (lean and tail > head):
                    steps = _FIRST_STEPS * r << min(2 * (tries[agent] >> 1), 20)
                    outcome = _fan(graph, depth, s, agent, r, steps, _NEVER)
                    if outcome == SHORT:
                        pending = _give_up(graph, depth, s, f, pending)
                        continue
                    cost = counts[HOPS] if lean else counts[READY]
                    take = outcome == WHOLE and cost <= limit
                    due[agent] = cost if outcome == WHOLE else limit + (r if lean else 1)
                    tries[agent] = (tries[agent] | 1) + 2 * (outcome == TOO_FAR)
                if take:
                    depth[agent], offered[agent] = counts[READY], _vote(grown, s, agent, -1)
                    heard[agent], order[tail], tail = r, agent, tail + 1
                else:
                    waiting[kept], kept, least = agent, kept + 1, min(least, due[agent])
            pending = kept
            if not (lean and pending):
                break
            limit = least
        if tail == head and not pending and seeded == len(seeds):
            return


@bare_helper
def _farthest_cut(
    graph: Adjacency, grown: Grown, s: Scratch, f: Front, target: int, r: int
) -> None:
    """After a `SHORT` fan, record the cut nearest to the served, for all who are behind it."""
    depth, counts, in_fan, queue = grown.depth, s.counts, s.in_fan, s.queue
    region, hears, fan = f.order, f.due, counts[FAN]
    counts[SEARCH] += 2
    inside, reached = counts[SEARCH] - 1, counts[SEARCH]
    listens, sends = s.listener_mark, s.sender_mark
    region[0], size, place, listens[target], waiting = target, 1, 0, inside, 0
    while place < size:  # the agents left out that lead to the target, and the served next to them
        agent, place = region[place], place + 1
        for at in range(graph.source_start[agent], graph.source_start[agent + 1]):
            source = graph.sources[at]
            if listens[source] < inside:
                listens[source] = reached if depth[source] else inside
                if depth[source]:
                    queue[waiting], waiting = 2 * source, waiting + 1
                else:
                    region[size], size = source, size + 1
    for place in range(counts[FOUND]):
        agent = s.origins[place]
        hears[agent] = -1
        while agent != target:
            hears[s.sends_to[agent]], agent = agent, s.sends_to[agent]
    while waiting:  # forwards through the residual graph: node 2v listens, and 2v + 1 sends
        waiting -= 1
        node = queue[waiting]
        agent = node >> 1
        if not node & 1:
            sender = hears[agent] if in_fan[agent] == fan else agent
            if sender >= 0 and sends[sender] != reached:
                sends[sender], queue[waiting], waiting = reached, 2 * sender + 1, waiting + 1
            continue
        end = graph.listener_start[agent + 1]
        for at in range(graph.listener_start[agent], end + (in_fan[agent] == fan)):
            other = graph.listeners[at] if at < end else agent
            if listens[other] == inside:
                listens[other], queue[waiting], waiting = reached, 2 * other, waiting + 1
    row, width = counts[CUTS], counts[FOUND]
    for place in range(r):
        agent = s.origins[place] if place < width else -1
        while agent >= 0 and not (listens[agent] == reached and sends[agent] != reached):
            agent = s.sends_to[agent]
        grown.cuts[row * r + place] = agent
    counts[CUTS] += 1
    for place in range(size):
        agent = region[place]
        before = grown.cut_of[agent]
        if listens[agent] == inside and (before < 0 or grown.cuts[before * r + width] >= 0):
            grown.cut_of[agent] = row


@BareKernel
def grow(
    graph: Adjacency,
    grown: Grown,
    s: Scratch,
    f: Front,
    seeds: Ints,
    named: Ints,
    confirmed: Ints,
    r: int,
    mode: int,
    tidy: bool,
) -> None:
    """Serve all who can be or, in mode `NAMED`, the `named` in turn. Then give each of the
    `confirmed` seeds a vote against its own bit, where it has the sources."""
    depth, offered, counts = grown.depth, grown.offered, s.counts
    for place in range(len(seeds)):
        s.heard[seeds[place]] = r
    if mode != NAMED:
        _spread(graph, grown, s, f, seeds, r, mode == LEANEST, tidy)
    for place in range(len(named) + len(confirmed)):
        own = place >= len(named)
        agent = confirmed[place - len(named)] if own else named[place]
        wanting = own or not depth[agent]
        if wanting and _fan(graph, depth, s, agent, r - own, _NEVER, _NEVER) == WHOLE:
            bit = _vote(grown, s, agent, offered[agent] if own else -1)
            grown.estimate[agent] = bit
            if not own:
                depth[agent], offered[agent] = counts[READY], bit


@BareKernel
def cut_off(graph: Adjacency, grown: Grown, s: Scratch, f: Front, left_out: Ints, r: int) -> None:
    """Give each of the agents `left_out` a cut, shared among as many as it can be."""
    for place in range(len(left_out)):
        agent = left_out[place]
        if grown.cut_of[agent] < 0:
            _fan(graph, grown.depth, s, agent, r, _NEVER, _NEVER)
            _farthest_cut(graph, grown, s, f, agent, r)
