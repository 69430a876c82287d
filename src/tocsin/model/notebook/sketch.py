"""A small network as inline SVG, which needs no extra."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from tocsin.model.agent import Agent
from tocsin.model.links import Links
from tocsin.model.notebook import markup

_MOST_AGENTS, _MOST_LINKS, _MOST_NAMED = 200, 1500, 20
_WIDTH, _HEIGHT, _SIDE, _TOP = 440, 260, 60, 26


def sketch(agents: Mapping[str, Agent], links: Links, observers: Collection[str]) -> str:
    """The agents where they stand or, unless all have a position, in a ring."""
    if not agents:
        return ""
    if len(agents) > _MOST_AGENTS or len(links) > _MOST_LINKS:
        return markup.paragraph("The network is too large to sketch here; tocsin.draw draws it.")
    at, named = _places(agents), len(agents) <= _MOST_NAMED
    radius = 5 if named else 3
    shapes = list(_links(at, links, radius + 2))
    for name, (x, y) in zip(agents, at.tolist(), strict=True):
        shapes.append(markup.dot(x, y, markup.BLUE, radius, filled=name in observers))
        if named:
            shapes.append(markup.label(x, y + (19 if y > at[:, 1].mean() else -10), name))
    width, height = at.max(axis=0) + np.array([_SIDE, _TOP])
    key = "A filled dot sees an input. An arrow is a one-way link."
    key += " The names are left out." * (not named)
    return markup.picture("The agents and their links", width, height, shapes) + markup.paragraph(
        key
    )


def _places(agents: Mapping[str, Agent]) -> NDArray[np.float64]:
    if all(agent.at for agent in agents.values()):
        at = np.array([agent.at for agent in agents.values()], float) * (1, -1)
        room = _WIDTH, _HEIGHT
    else:
        turn = 2 * np.pi * np.arange(len(agents)) / len(agents)
        at = np.column_stack([np.sin(turn), -np.cos(turn)])
        room = (min(30 * len(agents), _HEIGHT),) * 2
    at -= at.min(axis=0)
    places: NDArray[np.float64] = at / ((at.max(axis=0) / room).max() or 1) + (_SIDE, _TOP)
    return places


def _links(at: NDArray[np.float64], links: Links, gap: float) -> Iterator[str]:
    pairs = set(links.pairs())
    for a, b in links.pairs():
        length = np.hypot(*(at[b] - at[a]))
        if length <= 2 * gap or (a > b and (b, a) in pairs):
            continue
        along = (at[b] - at[a]) / length
        tip, across = at[b] - gap * along, along[::-1] * (4, -4)
        yield markup.line([at[a] + gap * along, tip])
        if (b, a) not in pairs:
            yield markup.line([tip - 9 * along + across, tip, tip - 9 * along - across], "#888")
