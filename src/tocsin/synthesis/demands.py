"""What must reach the agents that need it, and whether it can."""

from __future__ import annotations

from itertools import takewhile
from typing import NamedTuple

import numpy as np

from tocsin.model import MOST_GAMMA, Links, Site
from tocsin.model.reach import witnesses
from tocsin.model.signed import service_from
from tocsin.synthesis.growth import LEANEST, NAMED
from tocsin.synthesis.route_builder import GrowthContext, RouteBuilder
from tocsin.synthesis.spread import serves_all

#: With fewer agents, stopping at the first that is cut off is quicker than a compiled search.
_COMPILED_FROM = 2000


class Demand(NamedTuple):
    """An input or, if `single`, the reading of one observer of an input with `need`.

    It must reach `needers` or, if that is None, every agent, by method relay or `signed`.
    """

    gamma: int
    observers: tuple[int, ...]
    single: bool = False
    needers: frozenset[int] | None = None
    signed: bool = False

    def origins(self, links: Links) -> list[int]:
        """The agents that have it to begin with."""
        return witnesses(links, *self.observers) if self.single else list(self.observers)

    def signed_cuts(self, links: Links) -> dict[int, tuple[int, ...]]:
        """The cut of each agent in need that method signed leaves out."""
        found = service_from(links, np.array(self.observers, np.int32), self.gamma, self.single)
        left_out = np.flatnonzero(found.levels == 0).tolist()
        return {a: found.cut(a) for a in left_out if self.needers is None or a in self.needers}

    def is_met(self, links: Links) -> bool:
        if self.signed:
            return not self.signed_cuts(links)
        if links.size < _COMPILED_FROM and self.needers is None:
            return serves_all(links, self.gamma, self.origins(links))
        builder = RouteBuilder(
            GrowthContext(links, 4 * (len(links) + links.size), False), 2 * self.gamma + 1
        )
        for origin in self.origins(links):
            builder.depth[origin], builder.offered[origin] = 1, builder.add(origin, [])
        needers = range(links.size) if self.needers is None else sorted(self.needers)
        builder.grow(*((LEANEST, ()) if self.needers is None else (NAMED, needers)))
        return bool(builder.depth[list(needers)].all())


def demands_of(site: Site, name: str, signed: bool = False) -> list[Demand]:
    gamma, observers = site.gamma_of(name), tuple(site.observers(name).tolist())
    needers = None if (some := site.needers(name)) is None else frozenset(some.tolist())
    if site.inputs[name].need:
        return [Demand(gamma, (observer,), True, needers, signed) for observer in observers]
    return [Demand(gamma, observers, False, needers, signed)]


def largest_gamma(
    site: Site, name: str, signed: bool = False, up_to: int = MOST_GAMMA
) -> int | None:
    """The largest tolerance at which all who need an input are served, if they are at any."""
    demands, links = demands_of(site, name, signed), site.links
    fewest = min(len(demand.origins(links)) for demand in demands)
    # Where all of them hear every sensor, no number of faults can come between.
    needers = demands[0].needers or set(range(links.size))
    at_first_hand = all(d.single and needers.issubset(d.origins(links)) for d in demands)
    most = links.size - 1 if at_first_hand else (fewest - 1) // 2

    def met(gamma: int) -> bool:
        return all(demand._replace(gamma=gamma).is_met(links) for demand in demands)

    if signed and not at_first_hand:  # upwards, since its search grows quickly with γ
        return max(takewhile(met, range(up_to + 1)), default=None)
    return next(filter(met, reversed(range(min(most, up_to) + 1))), None)
