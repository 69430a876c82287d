"""Keep a layout's network whole: which candidate positions would link, and where relays go."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.floor.mounts import Mounts
from tocsin.floor.survey import in_touch, sight_on
from tocsin.model import Links, Site
from tocsin.synthesis.spread import Spread, serves_all


class Mesh:
    """The two-way links among the site's agents and the candidates, which come after them.

    A network in which no 2γ agents make a cut serves every zone, whoever its observers are.
    """

    def __init__(self, site: Site, mounts: Mounts) -> None:
        n, self._gamma = len(site.agents), site.gamma
        self._kept = list(range(n))
        self._linked = np.pad(mounts.linked(site.radio), (n, 0))
        self._linked[:n, :n] = site.C & site.C.T
        positions = np.array([agent.at for agent in mounts.agents], float).reshape(-1, 2)
        for row, agent in enumerate(site.agents.values()):
            if agent.at is not None and site.floor is not None:
                eye = np.array(sight_on(site.floor).eye(agent.at))
                self._linked[row, n:] = self._linked[n:, row] = in_touch(
                    site.radio, site.floor, eye, positions
                )
        np.fill_diagonal(self._linked, False)

    def holds(self, chosen: list[int]) -> bool:
        links, core = self._network(self._nodes(chosen))
        return serves_all(links, self._gamma, core)

    def relays(self, chosen: list[int], usefulness: NDArray[Any]) -> list[int]:
        """Candidates to add, by the fewest across each gap in turn, until none can be crossed."""
        nodes, n = self._nodes(chosen), len(self._kept)
        first, useful = len(nodes), np.pad(usefulness.clip(0), (n, 0))
        while True:
            links, core = self._network(nodes)
            spread = Spread(links, 2 * self._gamma + 1, core)
            fans = [fan for _, fan in spread.grow() if fan and fan.behind]
            lost = (spread.fan(v, spread.r) for v, depth in enumerate(spread.depth) if not depth)
            for fan in itertools.chain(fans, lost):
                behind, cut = [nodes[v] for v in fan.behind], [nodes[v] for v in fan.cut]
                if path := self._across(nodes, behind, cut, useful):
                    nodes += path
                    break
            else:
                return [node - n for node in nodes[first:]]
            if len(nodes) > 4 * first + 50:  # each relay only calls for more
                return []

    def _nodes(self, chosen: list[int]) -> list[int]:
        return self._kept + [len(self._kept) + row for row in chosen]

    def _network(self, nodes: list[int]) -> tuple[Links, list[int]]:
        """The links among `nodes`, and a close-knit core of 2γ + 1 to stand for observers."""
        among = self._linked[np.ix_(nodes, nodes)]
        core: list[int] = []
        score = among.sum(axis=1) / (len(nodes) + 1)
        for _ in range(min(2 * self._gamma + 1, len(nodes))):
            core.append(int(score.argmax()))
            score += among[core[-1]]
            score[core[-1]] = -np.inf
        return Links(len(nodes), *np.nonzero(among)), core

    def _across(
        self, nodes: list[int], behind: list[int], cut: list[int], useful: NDArray[Any]
    ) -> list[int]:
        """The fewest new candidates that lead from `behind` a cut to an agent beyond it."""
        free = np.ones(len(self._linked), bool)
        free[nodes] = False
        company = self._linked[nodes].sum(axis=0)
        # Best is a relay that needs no relays of its own, and then one that sees thin floor.
        merit = (
            np.minimum(company, 2 * self._gamma + 1) + useful / (useful.max() + 1) + company * 1e-6
        )
        levels = [np.array(behind)]
        arrives: Any = self._linked[[n for n in nodes if n not in behind and n not in cut]].any(
            axis=0
        )
        while len(level := np.flatnonzero(self._linked[levels[-1]].any(axis=0) & free)):
            levels.append(level)
            free[level] = False
            if arrives[level].any():
                path = []
                for level in levels[:0:-1]:
                    options = level[arrives[level]]
                    path.append(int(options[merit[options].argmax()]))
                    arrives = self._linked[path[-1]]
                return path
        return []
