"""Fans: vertex-disjoint paths that bring an agent the word of distinct served agents.

This is maximum flow by shortest augmenting paths, with one unit of capacity on each agent. The
search runs backwards from the one agent and stops at served ones, so its cost depends on the
neighbourhood and not on the network. Each agent is two nodes: one listens and one sends.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple


class Fan(NamedTuple):
    """Disjoint paths, each from a served agent to one that the target hears.

    If there are fewer than were asked for, no more exist: `cut` is then as many agents, the
    nearest that separate `behind`, the target among them, from every served agent.
    """

    paths: list[list[int]]
    cut: frozenset[int] = frozenset()
    behind: frozenset[int] = frozenset()

    @property
    def hops(self) -> int:
        return sum(map(len, self.paths))


class TooFarError(Exception):
    """A search needed more steps than it was allowed."""


def find_fan(
    sources: Sequence[Sequence[int]], depth: Sequence[int], target: int, need: int, steps: int = -1
) -> Fan:
    """Find `need` short paths. ``depth[v]`` is 0 unless v is served.

    If `steps` is given, the search for one path may reach only that many agents.
    """
    near = sorted((agent for agent in sources[target] if depth[agent]), key=depth.__getitem__)
    origins = near[:need]  # a longer path from one of these could only be shortened
    sends_to = dict.fromkeys(origins, target)
    while len(origins) < need:
        origin, heard_by, reached = _search(sources, depth, target, sends_to, steps)
        if origin is None:
            cut = frozenset(heard_by.keys() - reached.keys())
            return Fan(_paths(origins, sends_to, target), cut, frozenset(reached))
        origins.append(origin)
        sender = origin
        while sender != target:
            listener = heard_by[sender]
            if listener == sender:
                del sends_to[sender]
            else:
                sends_to[sender] = listener
            sender = reached[listener]
    return Fan(_paths(origins, sends_to, target))


def _search(
    sources: Sequence[Sequence[int]],
    depth: Sequence[int],
    target: int,
    sends_to: dict[int, int],
    steps: int,
) -> tuple[int | None, dict[int, int], dict[int, int]]:
    """Breadth-first search of the residual graph for the nearest served agent not yet in use.

    Gives it, the listener from which each sender was reached, and the reverse.
    """
    heard_by, reached = {target: target}, {target: target}
    level = [target]
    while level:
        if 0 <= steps < len(reached):
            raise TooFarError
        found, following = [], []
        for listener in level:
            # An agent in use may also step out of its path.
            for sender in (
                (*sources[listener], listener) if listener in sends_to else sources[listener]
            ):
                if sender in heard_by:
                    continue
                heard_by[sender] = listener
                onward = sends_to.get(sender, sender)
                if onward == sender and depth[sender]:
                    found.append(sender)
                elif onward not in reached:
                    reached[onward] = sender
                    following.append(onward)
        if found:
            return min(found, key=depth.__getitem__), heard_by, reached
        level = following
    return None, heard_by, reached


def _paths(origins: list[int], sends_to: dict[int, int], target: int) -> list[list[int]]:
    paths = [[origin] for origin in origins]
    for path in paths:
        while sends_to[path[-1]] != target:
            path.append(sends_to[path[-1]])
    return paths


def farthest_cut(
    sources: Sequence[Sequence[int]], depth: Sequence[int], target: int, fan: Fan
) -> tuple[frozenset[int], set[int]]:
    """Move the cut of a short fan as near the served agents as it goes; give who is behind it."""
    listeners: dict[int, list[int]] = {target: []}
    region = [target]
    for agent in region:
        for source in sources[agent]:
            if source not in listeners and not depth[source]:
                region.append(source)
            listeners.setdefault(source, []).append(agent)
    hears = {after: before for path in fan.paths for before, after in pairwise(path)}
    used = {agent for path in fan.paths for agent in path}
    # Forwards through the residual graph, from every served agent: 2v listens, 2v + 1 sends.
    waiting = [2 * agent for agent in listeners if depth[agent]]
    reached = set(waiting)
    while waiting:
        node = waiting.pop()
        agent = node >> 1
        if node & 1:
            steps = [2 * listener for listener in listeners[agent]] + [node - 1] * (agent in used)
        elif agent in used:
            steps = [2 * hears[agent] + 1] if agent in hears else []
        else:
            steps = [node + 1]
        waiting += (step for step in steps if step not in reached)
        reached.update(steps)
    cut = frozenset(a for a in used if 2 * a in reached and 2 * a + 1 not in reached)
    return cut, {agent for agent in region if 2 * agent not in reached}
