"""Fill in the votes that have a choice of sources, so that few links are used in all.

All bits between two agents travel in one packet. A vote chooses only among sources early enough
to keep its round, and first takes any that its agent already receives, so the choice costs
neither a round nor a message.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.kernels import Kernel
from tocsin.model import Indices, Links, Route
from tocsin.model.links import frozen

_IN_USE = 1 << 32
_RECEIVED = 1 << 40


class Draft(NamedTuple):
    """A route whose bit b may take its last ``free[b]`` parents from any neighbours. ``offered[v]``
    is the bit that others may take from agent v."""

    holder: Indices
    start: Indices
    parents: Indices
    offered: Indices
    estimate: Indices
    free: Indices
    cuts: dict[int, tuple[int, ...]]
    needs: dict[int, int]

    def route(self) -> Route:
        arrays = {
            key: frozen(getattr(self, key)) for key in ("holder", "start", "parents", "estimate")
        }
        return Route.unchecked(**arrays, cuts=self.cuts, needs=self.needs)


def choose_sources(links: Links, drafts: list[Draft], share_links: bool) -> None:
    """Choose the free parents of `drafts` again: the earliest, and among those the best links."""
    kernel = _choose.sized(6 * len(drafts) * (len(links) + 4 * links.size))
    # A link is worth more if it is in use and, short of that, the more votes could use it.
    worth = np.zeros(len(links), np.int64)
    for draft in drafts if share_links else ():
        kernel(*links.sources, *draft[:4], draft.free, worth, True)
    for draft in drafts:
        own = worth if share_links else np.zeros_like(worth)
        kernel(*links.sources, *draft[:4], draft.free, own, False)


@Kernel
def _choose(
    sources_start: Indices,
    sources: Indices,
    holder: Indices,
    start: Indices,
    parents: Indices,
    offered: Indices,
    free: Indices,
    worth: NDArray[np.int64],
    survey: bool,
) -> None:
    """Choose each free parent or, in a `survey`, note the links that could or must be used."""
    depth = np.ones(len(holder), np.int32)
    received = np.zeros(len(sources), np.bool_)
    options = np.empty(len(offered), np.int32)
    ready = np.empty(len(offered), np.int64)
    for bit in range(len(holder)):  # what rules read whatever is chosen
        for slot in range(start[bit], start[bit + 1] - free[bit]):
            for link in range(sources_start[holder[bit]], sources_start[holder[bit] + 1]):
                received[link] |= offered[sources[link]] == parents[slot]
    for bit in range(len(holder)):
        first, last = sources_start[holder[bit]], sources_start[holder[bit] + 1]
        slot = start[bit]
        while slot < start[bit + 1] - free[bit]:
            parent = parents[slot]
            depth[bit] = max(depth[bit], depth[parent] + 1)
            for link in range(first, last):
                if sources[link] == holder[parent]:
                    worth[link] |= _IN_USE
            slot += 1
        need = start[bit + 1] - slot
        if need == 0:
            continue

        count = 0
        for link in range(first, last):  # the served sources, the earliest first
            source = offered[sources[link]]
            if 0 <= source < bit:
                at = count
                while at and ready[at - 1] > depth[source]:
                    options[at], ready[at] = options[at - 1], ready[at - 1]
                    at -= 1
                options[at], ready[at] = link, depth[source]
                count += 1
        depth[bit] = ready[need - 1] + 1
        while ready[count - 1] >= depth[bit]:
            count -= 1

        if survey:
            for at in range(count):
                worth[options[at]] += 1
                if count == need:
                    worth[options[at]] |= _IN_USE
            continue
        for at in range(count):
            ready[at] = worth[options[at]] + (_RECEIVED if received[options[at]] else 0)
        for place in range(slot, slot + need):
            best = 0
            for at in range(count):
                best = at if ready[at] > ready[best] else best
            ready[best] = -1
            worth[options[best]] |= _IN_USE
            parents[place] = offered[sources[options[best]]]
