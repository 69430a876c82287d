"""The route of an input with `need`: jurors learn every reading and count, and the rest vote.

An agent can learn a reading if it is the observer, hears it, or has 2γ + 1 disjoint paths from
it. Every agent that hears all the observers is a juror. The nearest others join them until there
are 2γ + 1, and from there the count spreads as an ordinary input does. Whoever that leaves out
joins the jury too, unless a cut shows that it cannot.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from tocsin.model import Site
from tocsin.model.reach import witnesses
from tocsin.synthesis.fans import Fan, farthest_cut, find_fan
from tocsin.synthesis.growth import NAMED
from tocsin.synthesis.link_sharing import Draft
from tocsin.synthesis.route_builder import GrowthContext, RouteBuilder


class Jury:
    """One input's route in the making."""

    def __init__(self, site: Site, name: str, context: GrowthContext) -> None:
        self._links, self._need = site.links, site.inputs[name].need or 1
        self._r = 2 * site.gamma_of(name) + 1
        self._bits = RouteBuilder(context, self._r)
        self._sensor = {o: self._bits.add(o, []) for o in site.observers(name).tolist()}
        self._witnesses = {o: witnesses(site.links, o) for o in self._sensor}
        #: For each observer, 1 for the agents that have its reading at first hand.
        self._first_hand = {o: bytearray(site.links.size) for o in self._sensor}
        for observer, agents in self._witnesses.items():
            for agent in agents:
                self._first_hand[observer][agent] = 1
        self._cuts: dict[int, tuple[int, ...]] = {}
        self._needs: dict[int, int] = {}

    def draft(self, mode: int, named: Sequence[int]) -> Draft:
        """`mode` is how the count spreads from the jury: to all, or to the `named` alone."""
        heard = Counter(agent for agents in self._witnesses.values() for agent in agents)
        self._cut_off_the_faint()
        for agent in sorted(heard):
            if heard[agent] == len(self._sensor):
                self._seat(agent)
        for agent in self._nearest_first(heard):
            if len(self._needs) >= self._r:
                break
            if self._is_open(agent):
                self._seat(agent)
        self._spread(mode, named)
        for agent in named if mode == NAMED else np.flatnonzero(self._bits.depth == 0).tolist():
            if self._is_open(agent) and self._seat(agent):
                self._spread(mode, named)
        return self._bits.draft(self._cuts, self._needs)

    def _is_open(self, agent: int) -> bool:
        return agent not in self._cuts and not self._bits.depth[agent]

    def _nearest_first(self, heard: Counter[int]) -> Iterator[int]:
        """By hops from the observers, and then by how many of them an agent hears."""
        sources, order = self._links.source_lists, list(heard)
        order.sort(key=lambda agent: (-heard[agent], -len(sources[agent]), agent))
        seen = set(order)
        for agent in order:
            yield agent
            fresh = [other for other in self._links.listener_lists[agent] if other not in seen]
            seen.update(fresh)
            order += fresh

    def _cut_off_the_faint(self) -> None:
        """An observer that fewer than 2γ + 1 agents hear is known to those agents alone."""
        for observer, (_, *listeners) in self._witnesses.items():
            if len(listeners) < self._r:
                for agent, knows in enumerate(self._first_hand[observer]):
                    if not knows:
                        self._cuts.setdefault(agent, tuple(listeners))

    def _seat(self, agent: int) -> bool:
        """Make an agent a juror, or else find the cut that keeps it, and others, from a reading."""
        fans: dict[int, Fan] = {}
        sources = self._links.source_lists
        for observer, knows in self._first_hand.items():
            if not knows[agent]:
                fans[observer] = fan = find_fan(sources, knows, agent, self._r)
                if fan.behind:
                    cut, behind = farthest_cut(sources, knows, agent, fan)
                    self._cuts |= dict.fromkeys(behind - self._cuts.keys(), tuple(sorted(cut)))
                    return False
        readings = [
            self._bits.add(agent, [self._bits.carry(bit, path) for path in fans[observer].paths])
            if observer in fans
            else bit
            for observer, bit in self._sensor.items()
        ]
        self._bits.offered[agent] = count = self._bits.add(agent, readings)
        self._needs[count] = self._need
        relayed = (len(path) + 1 for fan in fans.values() for path in fan.paths)
        self._bits.depth[agent] = 2 + max(relayed, default=0)
        return True

    def _spread(self, mode: int, named: Sequence[int]) -> None:
        """A cut from all who are served is one from any observer that is served and not in it."""
        if len(self._needs) >= self._r:
            self._bits.grow(mode, named)
            served = {observer for observer in self._sensor if self._bits.depth[observer]}
            cuts = () if mode == NAMED else self._bits.cuts().items()
            self._cuts = {
                agent: cut for agent, cut in cuts if not served.issubset(cut)
            } | self._cuts
