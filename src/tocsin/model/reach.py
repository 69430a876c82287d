"""How far a value spreads when each agent needs so many neighbours to have it first."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tocsin.model.links import Indices, Links
from tocsin.model.site import Site


class Strand(NamedTuple):
    """What self-routing carries as one value: an input or, with `need`, one observer's reading.

    Those who hear that `observer` take its word.
    """

    input: str
    observer: int | None = None

    def levels(self, site: Site, threshold: int) -> Indices:
        """Each agent's layer, observers' being 1; 0 if it is not within the site's cap."""
        links = site.links
        level, missing = np.zeros(links.size, np.int32), np.full(links.size, threshold)
        frontier, depth = site.observers(self.input), 1
        if self.observer is not None:
            frontier = np.array([self.observer], np.int32)
            missing[links.listeners.row(self.observer)] = 1
        while len(frontier) and depth <= site.cap:
            level[frontier] = depth
            heard, times = np.unique(links.listeners.gather(frontier), return_counts=True)
            missing[heard] -= times
            frontier, depth = heard[(missing[heard] <= 0) & (level[heard] == 0)], depth + 1
        return level


def strands(site: Site, inputs: Iterable[str]) -> list[Strand]:
    return [
        Strand(name, observer)
        for name in inputs
        for observer in (site.observers(name).tolist() if site.inputs[name].need else [None])
    ]


def witnesses(links: Links, observer: int) -> list[int]:
    """Those who have an observer's reading at first hand: itself, and all who hear it."""
    return [observer, *links.listener_lists[observer]]


def upstream(links: Links, agents: Iterable[int], avoiding: Iterable[int]) -> set[int]:
    """The agents from which a path leads to one of `agents` and passes none of `avoiding`."""
    return _closure(links.source_lists, agents, avoiding)


def downstream(links: Links, origin: int, avoiding: Iterable[int]) -> set[int]:
    """The agents to which a path leads from `origin` that passes through none of `avoiding`."""
    return _closure(links.listener_lists, [origin], avoiding)


def _closure(steps: list[list[int]], starts: Iterable[int], avoiding: Iterable[int]) -> set[int]:
    waiting = list(starts)
    barred, reached = set(avoiding), set(waiting)
    while waiting:
        fresh = set(steps[waiting.pop()]) - reached - barred
        reached |= fresh
        waiting += fresh
    return reached
