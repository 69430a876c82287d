"""The whole state graph of a small map. State s has variable j in bit n - 1 - j."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tocsin.dynamics.circuit import Circuit
from tocsin.dynamics.sat import Bits
from tocsin.kernels import packed, unpacked

#: The most variables for which every state is visited.
MOST_VARIABLES = 20

_AT_ONCE = 1 << 16


def bits_of(state: int, size: int) -> Bits:
    return tuple(bool(state >> shift & 1) for shift in reversed(range(size)))


def successors(circuit: Circuit) -> NDArray[np.int32]:
    following = np.zeros(1 << circuit.size, np.int32)
    shifts = np.arange(circuit.size, dtype=np.int32)[::-1, None]
    for first in range(0, len(following), _AT_ONCE):
        states = np.arange(first, min(first + _AT_ONCE, len(following)), dtype=np.int32)
        words = packed(states >> shifts & 1)
        after = unpacked(np.array(circuit.run(words, words[0] | ~words[0])), len(states))
        following[states] = (after << shifts).sum(axis=0)
    return following


def attractors(circuit: Circuit) -> Iterator[tuple[list[Bits], int]]:
    """Each cycle, and the number of states that end in it; the largest basins first."""
    following = successors(circuit)
    far, least = following, np.arange(len(following), dtype=np.int32)
    for _ in range(circuit.size):  # by doubling: where 2ⁿ steps lead, and the least state met
        least, far = np.minimum(least, least[far]), far[far]
    firsts, basins = np.unique(least[far], return_counts=True)
    for at in np.argsort(-basins, kind="stable"):
        cycle = [int(firsts[at])]
        while (state := int(following[cycle[-1]])) != cycle[0]:
            cycle.append(state)
        yield [bits_of(state, circuit.size) for state in cycle], int(basins[at])
