"""Tell whether the agents' positions are metres or degrees, and make them metres."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tocsin.errors import InputError
from tocsin.formats.degrees import looks_like_degrees, to_metres
from tocsin.formats.graphs.network_builder import NetworkBuilder

METRES, NORTH_FIRST, EAST_FIRST = COORDINATES = "metres", "lat-lon", "lon-lat"
#: A radio range of this many times the whole site's width is not in the positions' unit.
_ABSURD = 20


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
