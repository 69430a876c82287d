"""The agents' positions: whether they are metres or degrees, and which are within range."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError
from tocsin.formats.degrees import looks_like_degrees, to_metres
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.text.limits import MOST_LINKS, MOST_METRES

METRES, NORTH_FIRST, EAST_FIRST = COORDINATES = "metres", "lat-lon", "lon-lat"
#: A radio range of this many times the whole site's width is not in the positions' unit.
_ABSURD = 20
#: Up to this many points, measuring every pair is quicker than loading SciPy.
_FEW = 1_500


def settle_positions(
    network: NetworkBuilder, stated: str | None, reach: float | None, floor: bool
) -> None:
    """Project the positions if they are `stated` to be degrees, and ask if they only look it."""
    placed = {name: agent for name, agent in network.agents.items() if agent.at is not None}
    if not placed or stated == METRES:
        return
    first, second = points = np.array([agent.at for agent in placed.values()], float).T
    if stated is None:
        if floor or reach is None or not looks_like_degrees(first, second):
            return
        if reach < _ABSURD * np.ptp(points, axis=1).max():
            return
        ways = (
            f"'coordinates: {NORTH_FIRST}' if latitude is first, 'coordinates: {EAST_FIRST}' "
            "if longitude is"
        )
        if np.abs(points).max() > 90:  # which no latitude is
            ways = f"'coordinates: {NORTH_FIRST if np.abs(second).max() > 90 else EAST_FIRST}'"
        raise InputError(
            f"positions such as ({first[0]:g}, {second[0]:g}) look like degrees; give {ways}, "
            f"or 'coordinates: {METRES}'"
        )
    if floor or any(agent.path for agent in network.agents.values()):
        raise InputError("with a floor or a path, positions must be x and y in metres, not degrees")
    metres = to_metres(first, second) if stated == NORTH_FIRST else to_metres(second, first)
    for (name, agent), (x, y) in zip(placed.items(), metres.tolist(), strict=True):
        network.agents[name] = replace(agent, at=(x, y))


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
