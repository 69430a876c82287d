"""Agents that move: where they are in each round, and what they hear and see from there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import shapely

from tocsin.floor.sight import geometry
from tocsin.floor.survey import radio_links, sight_on
from tocsin.model import Agent, Links, Site
from tocsin.model.geometry import point_along


class Moment(NamedTuple):
    """The agents in one round, the links that follow, and the zones that each mover sees."""

    agents: dict[str, Agent]
    links: Links
    zones: dict[str, list[str]]


def moments(site: Site, last: int) -> Iterator[Moment]:
    """Rounds 0 to `last`. A mover's `facing` is as at its start, and turns as it does."""
    zones = {name: geometry(event.area) for name, event in site.inputs.items() if event.area}
    for time in range(last + 1):
        agents = {name: _moved(agent, time) for name, agent in site.agents.items()}
        seen = {}
        for name, agent in agents.items():
            if agent.path and site.floor is not None:
                sight = sight_on(site.floor)
                region = sight.region(agent).buffer(10 * sight.tiny, join_style="mitre")
                shapely.prepare(region)
                seen[name] = [zone for zone, area in zones.items() if region.covers(area)]
        yield Moment(agents, radio_links(replace(site, agents=agents)), seen)


def _moved(agent: Agent, time: int) -> Agent:
    if not agent.path or not agent.lap:
        return agent
    at, heading = point_along(agent.loop, time * agent.speed % agent.lap)
    turn = math.degrees(heading - point_along(agent.loop, 0)[1])
    return replace(agent, at=at, facing=agent.facing + turn)
