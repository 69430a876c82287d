"""How far an input spreads when each agent needs so many neighbours to have it first."""

from __future__ import annotations

import numpy as np

from tocsin.model.links import Indices, Links


def levels(links: Links, observers: Indices, threshold: int, cap: int) -> Indices:
    """Each agent's layer, observers' being 1; 0 if it is not in the first `cap` layers."""
    level, missing = np.zeros(links.size, np.int32), np.full(links.size, threshold)
    frontier, depth = observers, 1
    while len(frontier) and depth <= cap:
        level[frontier] = depth
        heard, times = np.unique(links.listeners.gather(frontier), return_counts=True)
        missing[heard] -= times
        frontier, depth = heard[(missing[heard] <= 0) & (level[heard] == 0)], depth + 1
    return level
