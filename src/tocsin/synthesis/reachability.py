"""The objects of the paper's sections IV and V, for one input."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tocsin.dynamics.matrices import Matrix
from tocsin.model import Indices, Site
from tocsin.synthesis.layers import direct_routes


class Reachability:
    """How one input spreads through a site with redundancy r = 2γ + 1.

    Matrices are dense Boolean arrays whose rows are the site's agents in order.

    >>> import tocsin
    >>> chain = tocsin.Site.from_matrices([[0, 0, 0], [0, 0, 1], [1, 0, 0]], [1, 0, 0])
    >>> found = tocsin.reachability(chain, "u1")
    >>> found.layer.tolist(), found.diameter
    ([1, 3, 2], 3)
    >>> (found.P.T @ found.C_star @ found.P).astype(int).tolist()
    [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
    """

    def __init__(self, site: Site, name: str, gamma: int) -> None:
        alone = {name: replace(site.input(name), gamma=gamma, need=None, kept=False)}
        self._site = site = replace(site, inputs=alone, decisions={}, panel=None, audiences={})
        self._route = direct_routes(site, [name])[name]
        #: The redundancy.
        self.r = 2 * gamma + 1
        #: The round in which each agent is reached, observers in 1; 0 for never.
        self.layer: Indices = np.zeros(len(site.agents), np.int32)
        self.layer[self._route.holder] = self._route.depth
        #: The vector I: which agents are r-reachable.
        self.reachable: Matrix = self.layer > 0
        #: Whether the pair (C, V) is completely r-reachable.
        self.complete = bool(self.reachable.all())
        #: The visibility diameter κ: the last round in which an agent is reached.
        self.diameter = self._route.rounds

    @cached_property
    def R(self) -> Matrix:
        """The reachability matrix (V, CV, C²V, …) of Eq. 8, each agent hearing itself."""
        return self._powers(self._site.C | np.eye(len(self.layer), dtype=bool))

    @cached_property
    def R_r(self) -> Matrix:
        """The r-reachability matrix (V*, C*V*, C*²V*, …) of section V."""
        return self._powers(self.C_star)

    @cached_property
    def C_star(self) -> Matrix:
        """The links that the rules use: r ones in the row of each reached non-observer."""
        route = self._route
        matrix = np.zeros((len(self.layer),) * 2, bool)
        matrix[route.holder[route.child], route.holder[route.parents]] = True
        return matrix

    @property
    def V_star(self) -> Matrix:
        """The sensors that the rules use, as a vector: those of all observers."""
        seen: Matrix = self.layer == 1
        return seen

    @cached_property
    def order(self) -> NDArray[np.intp]:
        """The agents in the order that makes C* block-triangular, unreached ones last.

        They go by layer. At r = 1 each observer's tree comes whole, the deepest first (Eq. 15).
        """
        route, n = self._route, len(self.layer)
        root = np.zeros(n, int)
        if self.r == 1:
            for bit, agent in enumerate(route.holder):
                parents = route.parents_of(bit)
                root[agent] = root[route.holder[parents[0]]] if parents else agent
        depth = np.zeros(n, int)
        np.maximum.at(depth, root, self.layer)
        size = np.bincount(root[self.reachable], minlength=n)
        return np.lexsort((self.layer, root, -size[root], -depth[root], ~self.reachable))

    @property
    def P(self) -> Matrix:
        """The permutation matrix of `order`."""
        return np.eye(len(self.layer), dtype=bool)[:, self.order]

    @property
    def triangular(self) -> tuple[Matrix, Matrix]:
        """The pair (PᵀC*P, PᵀV*) of Eqs. 14, 15 and 19."""
        return self.C_star[np.ix_(self.order, self.order)], self.V_star[self.order]

    def _powers(self, matrix: Matrix) -> Matrix:
        powers = np.zeros(matrix.shape, bool)
        column = self.V_star
        for k in range(len(matrix)):
            powers[:, k] = column
            column = np.count_nonzero(matrix[:, column], axis=1) > 0
            if np.array_equal(column, powers[:, k]):
                powers[:, k:] = column[:, None]
                break
        return powers
