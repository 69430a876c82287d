"""How one input spreads under method `relay`: by layers, and by a fan wherever they stall."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from tocsin.model import Links
from tocsin.synthesis.fans import Fan, TooFarError, find_fan


class Spread:
    """One input's spread: ``depth[v]`` is the round in which v is served, or 0 while it is not.

    By Menger's theorem, `grow` ends with exactly the agents that any rule could serve.
    """

    def __init__(self, links: Links, r: int, observers: list[int]) -> None:
        served = np.zeros(links.size, bool)
        served[observers] = True
        self.r = r
        self.depth: list[int] = served.astype(int).tolist()
        self._sources, self._listeners = links.source_lists, links.listener_lists
        wanting = np.flatnonzero(~served)
        readers = np.repeat(wanting, np.diff(links.sources.start)[wanting])
        heard = np.bincount(readers[served[links.sources.gather(wanting)]], minlength=links.size)
        self._heard: list[int] = heard.tolist()
        self._ready = deque(np.flatnonzero(heard >= r).tolist())
        # A heap of (hoped-for hops, round, agent, steps that its search may take).
        self._candidates: list[tuple[int, int, int, int]] = []
        self._hopeless: set[int] = set()
        for agent in np.flatnonzero(heard).tolist():
            self._consider(agent)

    def grow(self) -> Iterator[tuple[int, Fan | None]]:
        """Yield each agent as it is settled: served by layers (None), by a fan, or cut off."""
        depth, r = self.depth, self.r
        while self._ready or self._candidates:
            if self._ready:
                agent = self._ready.popleft()
                self._serve(
                    agent, 1 + sorted(filter(None, (depth[s] for s in self._sources[agent])))[r - 1]
                )
                yield agent, None
                continue
            hops, soonest, agent, steps = heappop(self._candidates)
            if depth[agent] or agent in self._hopeless:
                continue
            try:
                fan = find_fan(self._sources, depth, agent, r, steps if self._candidates else -1)
            except TooFarError:  # by its next turn, others may have brought the served ones nearer
                heappush(self._candidates, (hops + r, soonest, agent, 4 * steps))
                continue
            if fan.behind:
                self._give_up(fan.behind)
            elif self._candidates and fan.hops > self._candidates[0][0]:
                heappush(self._candidates, (fan.hops, soonest, agent, steps))
                continue
            else:
                self._serve(agent, max(depth[path[0]] + len(path) for path in fan.paths))
            yield agent, fan

    def fan(self, agent: int, need: int) -> Fan:
        return find_fan(self._sources, self.depth, agent, need)

    def _serve(self, agent: int, depth: int) -> None:
        self.depth[agent] = depth
        for listener in self._listeners[agent]:
            if not self.depth[listener]:
                self._heard[listener] += 1
                if self._heard[listener] == self.r:
                    self._ready.append(listener)
                self._consider(listener)

    def _consider(self, agent: int) -> None:
        """Each source that is not served takes a path of two hops at least."""
        if self._heard[agent] < self.r and agent not in self._hopeless:
            soonest = max(map(self.depth.__getitem__, self._sources[agent]))
            hops = 2 * self.r - self._heard[agent]
            heappush(self._candidates, (hops, soonest, agent, 12 * self.r))

    def _give_up(self, agents: frozenset[int]) -> None:
        """These agents cannot be served, but they may still relay to those that hear them."""
        fresh = agents - self._hopeless
        self._hopeless |= fresh
        for agent in fresh:
            for listener in self._listeners[agent]:
                if not self.depth[listener] and not self._heard[listener]:
                    self._consider(listener)


def serves_all(links: Links, gamma: int, observers: list[int]) -> bool:
    """Whether every agent can be served; this stops at the first that cannot."""
    r = 2 * gamma + 1
    poor = np.diff(links.sources.start) < r
    poor[observers] = False
    if poor.any():
        return False
    spread = Spread(links, r, observers)
    return not any(fan and fan.behind for _, fan in spread.grow()) and all(spread.depth)
