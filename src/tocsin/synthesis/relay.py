"""Method `relay`: every agent that can be served is, and observers outvote their own sensors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tocsin.model import Route, Site
from tocsin.synthesis.layers import direct_routes
from tocsin.synthesis.packets import OPEN, Draft, finish_drafts
from tocsin.synthesis.spread import Spread


def relay_routes(site: Site, inputs: Sequence[str], share_links: bool = True) -> dict[str, Route]:
    """The route of each input. Without `share_links`, each is planned as if it were alone."""
    layered = direct_routes(site, inputs)
    drafts = [_draft(site, name, layered.pop(name)) for name in inputs]
    return dict(zip(inputs, finish_drafts(site.links, drafts, share_links), strict=True))


def _draft(site: Site, name: str, layered: Route) -> Draft:
    """Carry on from where the layers end. Votes among served neighbours are left `OPEN`."""
    gamma, observers = site.gamma_of(name), site.observers(name).tolist()
    r = 2 * gamma + 1
    depth = np.append(layered.depth, 0)[layered.estimate]
    spread = Spread(site.links, r, depth.tolist())
    offered = layered.estimate.copy()
    added: list[tuple[int, list[int]]] = []
    copies: dict[tuple[int, int], int] = {}

    def add(agent: int, parents: list[int]) -> int:
        added.append((agent, parents))
        return len(layered) + len(added) - 1

    def carried(path: list[int]) -> int:
        """The last bit of a path. Fans that start the same way share their copies."""
        bit = int(offered[path[0]])
        for relay in path[1:]:
            if (relay, bit) not in copies:
                copies[relay, bit] = add(relay, [bit])
            bit = copies[relay, bit]
        return bit

    if len(observers) >= r:
        for agent, fan in spread.grow():
            if fan is None or not fan.behind:
                offered[agent] = add(agent, list(map(carried, fan.paths)) if fan else [OPEN] * r)

    estimate = offered.copy()  # an observer decides from its vote, but offers its raw reading
    for observer in observers if gamma else ():
        fan = spread.fan(observer, r - 1)
        if not fan.behind:
            outside = list(map(carried, fan.paths)) if fan.hops >= r else [OPEN] * (r - 1)
            estimate[observer] = add(observer, [int(offered[observer]), *outside])

    if len(observers) < r:
        cuts = dict.fromkeys(np.flatnonzero(offered < 0).tolist(), tuple(observers))
    else:
        cuts = spread.cuts() if offered.min() < 0 else {}
    ends = layered.start[-1] + np.cumsum([len(parents) for _, parents in added], dtype=np.int32)
    more = np.array([parent for _, parents in added for parent in parents], np.int32)
    return Draft(
        holder=np.append(layered.holder, np.array([agent for agent, _ in added], np.int32)),
        start=np.append(layered.start, ends),
        parents=np.append(np.full(len(layered.parents), OPEN, np.int32), more),
        offered=offered,
        estimate=estimate,
        cuts=cuts,
    )
