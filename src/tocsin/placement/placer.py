"""Choose few wall-mounted sensors that see the floor often enough and can all agree."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from tocsin.errors import InputError
from tocsin.floor.faces import Faces, holding
from tocsin.floor.mounts import Mounts, sample_points
from tocsin.floor.survey import radio_links, sight_on, surveyed
from tocsin.model import Agent, Links, Radio, Site, Zoning
from tocsin.model.needs import selective
from tocsin.placement.covering import Cover, solve
from tocsin.placement.layout import Layout
from tocsin.placement.mesh import Mesh
from tocsin.placement.rooms import cover_rooms
from tocsin.progress import track
from tocsin.synthesis.demands import demands_of
from tocsin.synthesis.keepers import with_keepers

#: The points at which the search judges coverage, and the first of them that the solver sees.
SEARCH_POINTS, SOLVER_POINTS = 16_000, 6000


def make_layout(site: Site, seconds: float) -> Layout:
    if site.floor is None:
        raise InputError("placing sensors needs a site with a 'floor'")
    if site.radio == Radio():
        raise InputError(
            f"say how new agents link in {site.name!r}: "
            "give 'links' a 'range' or 'line_of_sight: true'"
        )
    if not 0 < seconds < 1e6:
        raise InputError(f"the time limit is {seconds:g}; it must be some seconds")
    custom = site.decisions != replace(site, decisions={}).decisions
    site = replace(site, zoning=site.zoning or Zoning(decisions=site.decisions if custom else {}))
    if site.placement.cover:
        return _by_rooms(site)
    r, share = site.placement.seers_at(site.gamma), site.placement.coverage
    sight = sight_on(site.floor)
    mounts = Mounts(sight, site.placement)
    if site.placement.sensor and not mounts.agents:
        raise InputError("no wall has room for a sensor in front of it; is the floor in metres?")
    kept = [sight.region(agent) for agent in site.agents.values()]
    points = sample_points(sight, SEARCH_POINTS)
    seen, need = mounts.seeing(points), r - holding(kept, points).sum(axis=0)

    possible = (seen.sum(axis=0) >= need)[:SOLVER_POINTS].mean()
    start, bound = solve(
        seen[:, :SOLVER_POINTS], need[:SOLVER_POINTS], min(share, possible), seconds
    )
    cover = Cover(seen, need, np.ones(len(points)), start)
    goal = (share + 0.04 * (1 - share)) * len(points)  # a little more, for the sample's error
    cover.fill(goal)
    cover.shrink(goal, 6000, bound, lambda _: True)

    def finished(chosen: list[int], relays: Callable[[list[int]], list[int]]) -> Layout:
        while True:  # the sample has had its say; the exact areas decide
            faces = Faces(sight, [*kept, *(sight.region(mounts.agents[row]) for row in chosen)])
            thin = faces.seers < r
            covered = 1 - float(faces.area[thin].sum() / faces.area.sum())
            more: list[int] = []
            if covered < share:
                views = mounts.seeing(faces.points[thin])
                views[chosen] = False
                rest = Cover(views, r - faces.seers[thin], faces.area[thin], [])
                rest.fill((share - covered) * faces.area.sum())
                more = rest.chosen
            more += relays([*chosen, *more])
            if not more:
                break
            chosen = [*chosen, *more]

        names = (name for n in itertools.count(1) if (name := f"s{n}") not in site.agents)
        placed = _with_agents(site, {next(names): mounts.agents[row] for row in sorted(chosen)})
        complete = _is_served(placed) and covered >= share
        return Layout(placed, len(site.agents) + bound, covered, complete)

    def as_it_is(chosen: list[int]) -> Layout:
        return finished(chosen, lambda _: [])

    # Where only some agents need the zones, the sensors may well reach them with no relay.
    if selective(site) and (bare := as_it_is(cover.chosen)).complete:
        return bare

    mesh, lean = Mesh(site, mounts), None
    if relays := mesh.relays(cover.chosen, cover.gains()):
        lean = _without_spares(cover.chosen, relays, as_it_is) if selective(site) else None
        for relay in relays:
            cover.add(relay)
        if mesh.holds(cover.chosen):
            cover.shrink(goal, 1500, bound, mesh.holds)

    positions = np.array([agent.at for agent in mounts.agents], float).reshape(-1, 2)
    cover.scatter(goal, positions, mesh.holds if mesh.holds(cover.chosen) else lambda _: True)
    full = finished(cover.chosen, lambda chosen: mesh.relays(chosen, cover.gains()))
    return min(lean or full, full, key=lambda one: (not one.complete, len(one.site.agents)))


def _by_rooms(site: Site) -> Layout:
    added, rooms = cover_rooms(site)
    placed, wanted = _with_agents(site, added), [room for room in rooms if room.matters]
    covered = sum(room.seen * room.area for room in rooms) / sum(room.area for room in rooms)
    complete = all(room.seen > 0.5 for room in wanted) and _is_served(placed)
    return Layout(placed, len(wanted), covered, complete, rooms)


def _is_served(site: Site) -> bool:
    whole = with_keepers(site)
    demands = {demand for name in whole.encoding for demand in demands_of(whole, name)}
    return all(demand.is_met(whole.links) for demand in demands)


def _without_spares(
    sensors: list[int], relays: list[int], layout: Callable[[list[int]], Layout]
) -> Layout | None:
    """With only the relays that some agent in need depends on; None if all are too few."""
    if not (best := layout([*sensors, *relays])).complete:
        return None
    for relay in track(relays[::-1], "Dropping spare relays"):
        rest = [other for other in relays if other != relay]
        trial = layout([*sensors, *rest])
        if trial.complete and len(trial.site.agents) < len(best.site.agents):
            best, relays = trial, rest
    return best


def _with_agents(site: Site, added: Mapping[str, Agent]) -> Site:
    agents = {**site.agents, **added}
    links = Links(len(agents), site.links.senders, site.links.receivers)
    grown = replace(site, agents=agents, links=links)
    more = radio_links(grown)
    return surveyed(replace(grown, links=links.plus(more.senders, more.receivers)))
