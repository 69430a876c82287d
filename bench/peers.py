"""Other tools, measured at their best."""

import boolforge
import numpy as np
from boolforge.backend.dynamics_sync import _update_network_synchronously_numba as step
from measure import seconds
from numba import njit
from numba.typed import List


@njit
def _iterate(state, tables, regulators, steps):
    for _ in range(steps):
        state = step(state, tables, regulators)
    return state


def boolforge_rate():
    """A random network of 1,000 variables with 3 inputs each, and BoolForge's updates a second.

    Its compiled step runs in a compiled loop, which is faster than any of its public calls.
    """
    network = boolforge.random_network(1000, 3, rng=0)
    tables = List(np.asarray(rule.f, np.uint8) for rule in network.F)
    regulators = List(np.asarray(row, np.int64) for row in network.I)
    state = np.random.default_rng(0).integers(0, 2, 1000, np.uint8)
    return network, 1000 * 5000 / seconds(lambda: _iterate(state, tables, regulators, 5000), 4)
