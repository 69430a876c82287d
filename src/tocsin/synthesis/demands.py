"""What must reach the agents that need it, and whether it can."""

from __future__ import annotations

from typing import NamedTuple

from tocsin.model import MOST_GAMMA, Links, Site
from tocsin.model.reach import witnesses
from tocsin.synthesis.growth import LEANEST, NAMED
from tocsin.synthesis.route_builder import GrowthContext, RouteBuilder
from tocsin.synthesis.spread import serves_all

#: With fewer agents, stopping at the first that is cut off is quicker than a compiled search.
_COMPILED_FROM = 2000


class Demand(NamedTuple):
    """An input or, if `single`, the reading of one observer of an input with `need`.

    It must reach `needers` or, if that is None, every agent.
    """

    gamma: int
    observers: tuple[int, ...]
    single: bool = False
    needers: frozenset[int] | None = None

    def origins(self, links: Links) -> list[int]:
        """The agents that have it to begin with."""
        return witnesses(links, *self.observers) if self.single else list(self.observers)

    def is_met(self, links: Links) -> bool:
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


def demands_of(site: Site, name: str) -> list[Demand]:
    gamma, observers = site.gamma_of(name), tuple(site.observers(name).tolist())
    needers = None if (some := site.needers(name)) is None else frozenset(some.tolist())
    if site.inputs[name].need:
        return [Demand(gamma, (observer,), True, needers) for observer in observers]
    return [Demand(gamma, observers, False, needers)]


def largest_gamma(site: Site, name: str) -> int | None:
    """The largest tolerance at which all who need an input are served, if they are at any."""
    demands, links = demands_of(site, name), site.links
    fewest = min(len(demand.origins(links)) for demand in demands)
    # Where all of them hear every sensor, no number of faults can come between.
    needers = demands[0].needers or set(range(links.size))
    at_first_hand = all(d.single and needers.issubset(d.origins(links)) for d in demands)
    most = links.size - 1 if at_first_hand else (fewest - 1) // 2
    tolerances = reversed(range(min(most, MOST_GAMMA) + 1))
    met = (g for g in tolerances if all(d._replace(gamma=g).is_met(links) for d in demands))
    return next(met, None)
