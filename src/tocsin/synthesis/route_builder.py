"""A route as it is built: bits that a planner adds by hand, and those that `growth` adds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tocsin.kernels import Kernel
from tocsin.model import Indices, Links
from tocsin.synthesis import growth
from tocsin.synthesis.growth import (
    BITS,
    CUTS,
    FULL,
    PARENTS,
    ROAMING,
    Adjacency,
    Front,
    Grown,
    Scratch,
)
from tocsin.synthesis.link_sharing import Draft

#: Links to an agent, on average, below which the quick ways round are far from those served.
_SPARSE = 9


class GrowthContext:
    """How the routes of one site are grown. `work` is that of them all, in array accesses."""

    def __init__(self, links: Links, work: int, tidy: bool) -> None:
        self.links, self.tidy = links, tidy
        self.graph = Adjacency(*links.sources, *links.listeners)
        self.grow, self.cut_off = _runner(growth.grow, work), _runner(growth.cut_off, work)


def _runner(kernel: Kernel[..., None], work: int) -> Callable[..., None]:
    """The interpreter reads a memoryview several times faster than it does an array."""
    function = kernel.sized(work)
    if function is not kernel.plain:
        return function

    def view(value: Any) -> Any:
        if isinstance(value, tuple):
            return type(value)(*map(view, value))
        return value.data if isinstance(value, np.ndarray) else value

    return lambda *arguments: function(*map(view, arguments))


def _ints(values: Any) -> Indices:
    return np.array(values, np.int32)


class RouteBuilder:
    """A route being built: each agent's round (`depth`) and bit (`offered`), or 0 and -1."""

    def __init__(self, context: GrowthContext, r: int) -> None:
        self._context, self._r, n = context, r, context.links.size
        self.depth: Indices = np.zeros(n, np.int32)
        self.offered: Indices = np.full(n, -1, np.int32)
        self._own = np.full(n, -1, np.int32)
        self._holder: list[int] = []
        self._ends: list[int] = []
        self._parents: list[int] = []
        self._done = [_ints([]) for _ in range(4)]
        self._copies: dict[tuple[int, int], int] = {}
        self._last: tuple[Grown, Scratch, Front] | None = None

    def add(self, agent: int, parents: Sequence[int]) -> int:
        self._holder.append(agent)
        self._parents += parents
        self._ends.append(len(self._done[2]) + len(self._parents))
        return len(self._done[0]) + len(self._holder) - 1

    def carry(self, bit: int, relays: list[int]) -> int:
        """The last copy of `bit` along a path. Paths that start the same way share their copies."""
        for relay in relays:
            if (relay, bit) not in self._copies:
                self._copies[relay, bit] = self.add(relay, [bit])
            bit = self._copies[relay, bit]
        return bit

    def grow(self, mode: int, named: Any = (), confirmed: Any = ()) -> None:
        """Carry on from the agents that are served; see `growth.grow`."""
        self._gather()
        served = np.flatnonzero(self.depth)
        seeds = _ints(served[np.argsort(self.depth[served], kind="stable")])
        room, options = 2 * len(self.depth) + 8, (self._r, mode, self._context.tidy)
        while True:
            grown, scratch, front = self._last = self._arrays(room)
            agents = seeds, _ints(named), _ints(confirmed)
            self._context.grow(self._context.graph, grown, scratch, front, *agents, *options)
            if not scratch.counts[FULL]:
                break
            room *= 4
        bits, slots = scratch.counts[BITS], scratch.counts[PARENTS]
        self.depth, self.offered, self._own = grown.depth, grown.offered, grown.estimate
        self._done = [
            grown.holder[:bits],
            grown.ends[:bits],
            grown.parents[:slots],
            grown.free[:bits],
        ]

    def cuts(self) -> dict[int, tuple[int, ...]]:
        """After `grow`, a cut between each agent that is left out and all that are served."""
        left_out = np.flatnonzero(self.depth == 0)
        if not len(left_out) or self._last is None:
            return {}
        (grown, scratch, front), r = self._last, self._r
        # The best-linked come first: their cuts tend to have the most agents behind them.
        degree = np.diff(self._context.graph.source_start)[left_out]
        order = _ints(left_out[np.argsort(-degree, kind="stable")])
        grown = grown._replace(
            cut_of=np.full(len(self.depth), -1, np.int32), cuts=np.empty(r * len(order), np.int32)
        )
        self._context.cut_off(self._context.graph, grown, scratch, front, order, r)
        rows = grown.cuts[: r * scratch.counts[CUTS]].reshape(-1, r).tolist()
        cuts = [tuple(sorted(agent for agent in row if agent >= 0)) for row in rows]
        found = map(cuts.__getitem__, grown.cut_of[left_out].tolist())
        return dict(zip(left_out.tolist(), found, strict=True))

    def draft(self, cuts: dict[int, tuple[int, ...]], needs: dict[int, int]) -> Draft:
        self._gather()
        holder, ends, parents, free = self._done
        estimate = np.where(self._own < 0, self.offered, self._own)
        start = np.concatenate([_ints([0]), ends])
        return Draft(
            holder.copy(), start, parents.copy(), self.offered, estimate, free, cuts, needs
        )

    def _gather(self) -> None:
        if self._holder:
            added = self._holder, self._ends, self._parents, [0] * len(self._holder)
            self._done = [
                np.append(*both) for both in zip(self._done, map(_ints, added), strict=True)
            ]
            self._holder, self._ends, self._parents = [], [], []

    def _arrays(self, room: int) -> tuple[Grown, Scratch, Front]:
        """With room for so many more bits."""
        n, r, (bits, _, slots, _) = len(self.depth), self._r, map(len, self._done)
        sizes = (
            bits + room,
            bits + room,
            slots + room + min(r * n, len(self._context.links)),
            bits + room,
        )
        holder, ends, parents, free = (np.empty(size, np.int32) for size in sizes)
        free[:] = 0
        for array, done in zip((holder, ends, parents, free), self._done, strict=True):
            array[: len(done)] = done
        served = self.depth.copy(), self.offered.copy(), self._own.copy()
        grown = Grown(*served, holder, ends, parents, free, _ints([]), _ints([]))
        counts = np.zeros(growth.COUNTS, np.int32)
        counts[BITS], counts[PARENTS] = bits, slots
        counts[ROAMING] = self._context.tidy or len(self._context.links) < _SPARSE * n
        marks, front = np.zeros((8, n), np.int32), np.zeros((5, n), np.int32)
        origins, queue, copy_before, chosen = (
            np.empty(size, np.int32) for size in (r + 1, 2 * n + 1, bits + room, r * n)
        )
        return grown, Scratch(counts, origins, queue, copy_before, *marks), Front(chosen, *front)
