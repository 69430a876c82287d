"""The pairs of agents within radio range of each other."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError
from tocsin.formats.text.limits import MOST_LINKS, MOST_METRES

#: Up to this many points, measuring every pair is quicker than loading SciPy.
_FEW = 1_500


def pairs_within(
    points: NDArray[np.float64], distance: float
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The pairs i < j that are at or within `distance`, allowing for binary rounding.

    >>> [ends.tolist() for ends in pairs_within(np.array([[0.1, 0], [0.4, 0], [0.8, 0]]), 0.3)]
    [[0], [1]]
    """
    if distance < 0:
        raise InputError(f"it is {distance:g}; a distance cannot be negative")
    extent = float(np.abs(points).max(initial=0))
    if extent > MOST_METRES:
        raise InputError(f"an agent is {extent:g} m from the origin; the limit is {MOST_METRES:g}")
    reach = min(distance, 4 * MOST_METRES)
    reach += 4 * float(np.finfo(float).eps) * (extent + reach)
    if len(points) <= _FEW:
        first, second = np.triu_indices(len(points), 1)
        near = np.hypot(*(points[first] - points[second]).T) <= reach
        return first[near], second[near]
    from scipy.spatial import KDTree

    tree = KDTree(points)
    # Counting up from a few points lets a range that is far too long fail early.
    count = 0
    for start in range(0, len(points), 2_000):
        part = points[start : start + 2_000]
        count += KDTree(part).count_neighbors(tree, reach) - len(part)
        if count > MOST_LINKS:
            raise InputError(f"it makes more than the limit of {MOST_LINKS:,} links; is it metres?")
    pairs = tree.query_pairs(reach, output_type="ndarray")
    return pairs[:, 0], pairs[:, 1]
