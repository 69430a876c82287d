"""The topology of a run over time: links come and go, and agents move."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, require, truth_value, whole_number
from tocsin.model import Event, Links, Point, Site
from tocsin.model.scenario import MOST_ROUNDS, links_named

_MOST_MOVING_ROUNDS = 100_000


class TopologyState(NamedTuple):
    """Which of the topology's links are up, and ``sees[input, agent]``."""

    up: NDArray[np.bool_]
    sees: NDArray[np.bool_]
    positions: Sequence[Point | None]


class Topology:
    """The links, sight and positions of a run, over time.

    `links` holds every link that is ever up, and `frames` the rounds in which something changes.

    Agents move for `rounds` rounds, by default one lap of the slowest, and then stand still. An
    event overrules the site and the positions, for its link, from its round on.
    """

    def __init__(
        self, site: Site, inputs: Sequence[str], events: Iterable[Event], rounds: int | None
    ) -> None:
        switches: defaultdict[int, dict[tuple[int, int], bool]] = defaultdict(dict)
        for when, name, value in events:
            when = whole_number("an event's round", when, MOST_ROUNDS)
            switches[when] |= dict.fromkeys(links_named(site, name), truth_value(name, value))
        sees = np.zeros((len(inputs), len(site.agents)), bool)
        for row, name in zip(sees, inputs, strict=True):
            row[site.observers(name)] = True
        states = [(site.links, sees, [agent.at for agent in site.agents.values()])]
        if site.moving:
            states = _moving(site, inputs, sees, rounds)

        switched = np.array([pair for pairs in switches.values() for pair in pairs], int).reshape(
            -1, 2
        )
        self.links = site.links
        if site.moving or len(switched):
            senders = np.concatenate([switched[:, 0], *(links.senders for links, _, _ in states)])
            receivers = np.concatenate(
                [switched[:, 1], *(links.receivers for links, _, _ in states)]
            )
            self.links = site.links.plus(senders, receivers)
        self.frames: dict[int, TopologyState] = {}
        overruled: dict[tuple[int, int], bool] = {}
        for time in sorted({*range(len(states)), *switches}):
            links, sees, positions = states[min(time, len(states) - 1)]
            up = links.find(self.links.senders, self.links.receivers) >= 0
            if overruled := overruled | switches.get(time, {}):
                up[self.links.find(*np.transpose(list(overruled)))] = list(overruled.values())
            self.frames[time] = TopologyState(up, sees, positions)
        self._times = list(self.frames)

    @property
    def still(self) -> bool:
        """Whether the site is as it was written throughout."""
        return len(self.frames) == 1 and bool(self.frames[0].up.all())

    def at(self, time: int) -> TopologyState:
        return self.frames[self._times[bisect_right(self._times, time) - 1]]


def _moving(
    site: Site, inputs: Sequence[str], sees: NDArray[np.bool_], rounds: int | None
) -> list[tuple[Links, NDArray[np.bool_], list[Point | None]]]:
    require("floor", "shapely")
    from tocsin.floor.patrol import moments

    last = (
        max(math.ceil(a.lap / a.speed) for a in site.agents.values()) if rounds is None else rounds
    )
    if last > _MOST_MOVING_ROUNDS:
        raise InputError(f"agents can move for {_MOST_MOVING_ROUNDS:,} rounds, not {last:,}")
    zones = [row for row, name in enumerate(inputs) if site.inputs[name].area]
    states: list[tuple[Links, NDArray[np.bool_], list[Point | None]]] = []
    for moment in moments(site, last):
        if not states:  # links that the first positions do not explain were written by hand
            wired = moment.links.find(site.links.senders, site.links.receivers) < 0
        now = sees.copy()
        for agent, seen in moment.zones.items():
            now[zones, site.number(agent)] = [inputs[row] in seen for row in zones]
        links = moment.links.plus(site.links.senders[wired], site.links.receivers[wired])
        states.append((links, now, [agent.at for agent in moment.agents.values()]))
    return states
