"""From a floor and the agents on it to links, zones and coverage."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from tocsin.errors import InputError, square_metres
from tocsin.floor.aim import faces_wall
from tocsin.floor.faces import Faces, holding
from tocsin.floor.sight import Sight, geometry, shape_of
from tocsin.floor.zones import Zone, split, split_counted
from tocsin.logic import Expr, parse, to_text
from tocsin.logic.text import quote
from tocsin.model import Coverage, Input, Links, Radio, Shape, Site

#: In a decision, these stand for the OR of the zones that have the site's γ, and of the others.
ANYWHERE, THIN_FLOOR = "anywhere", "thin_floor"
#: The seconds within which a zone's sensors must trip to be counted together, unless told.
HOLD = 30.0


@lru_cache(maxsize=2)
def sight_on(floor: Shape) -> Sight:
    return Sight(floor)


def sights(site: Site) -> dict[str, Shape]:
    """What each agent sees."""
    if site.floor is None:
        return {}
    sight = sight_on(site.floor)
    return {name: shape_of(sight.region(agent)) for name, agent in site.agents.items()}


def aim_warnings(site: Site) -> list[str]:
    """A line for each sensor that faces a wall."""
    if site.floor is None:
        return []
    sight = sight_on(site.floor)
    return [
        f"{name} faces a wall, and sees {square_metres(sight.region(agent).area)}; "
        f"its 'facing', {agent.facing:g}, is in degrees anticlockwise from +x"
        for name, agent in site.agents.items()
        if faces_wall(sight, agent)
    ]


def in_touch(
    radio: Radio, floor: Shape | None, at: NDArray[np.float64], others: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Which of the positions `others` have a link with the position `at`."""
    reach = -1.0 if radio.range is None else radio.range * (1 + 1e-12)
    linked: NDArray[np.bool_] = np.hypot(*(others - at).T) <= reach
    if radio.line_of_sight and floor is not None and not linked.all():
        linked[~linked] = sight_on(floor).clear(at, others[~linked])
    return linked


def radio_links(site: Site) -> Links:
    """The links that follow from the agents' positions."""
    placed = np.array([i for i, agent in enumerate(site.agents.values()) if agent.at], int)
    at = np.array([agent.at for agent in site.agents.values() if agent.at], float).reshape(-1, 2)
    if site.floor is not None:
        at = np.array([sight_on(site.floor).eye((x, y)) or (x, y) for x, y in at]).reshape(-1, 2)
    pairs = [
        (placed[index], other)
        for index in range(len(at) - 1)
        for other in placed[index + 1 :][
            in_touch(site.radio, site.floor, at[index], at[index + 1 :])
        ]
    ]
    ends = np.array(pairs, int).reshape(-1, 2)
    return Links(len(site.agents), ends.ravel(), ends[:, ::-1].ravel())


def surveyed(site: Site) -> Site:
    """The site with the links, zones and coverage that its floor gives, made afresh."""
    if site.floor is None:
        return site
    sight = sight_on(site.floor)
    _check_positions(site, sight)
    if site.radio.line_of_sight:
        more = radio_links(site)
        site = replace(site, links=site.links.plus(more.senders, more.receivers))

    names = sorted(site.names)  # so that the zones do not depend on the order of the file
    rooms = (
        {name: geometry(room) for name, room in site.zoning.rooms.items()} if site.zoning else {}
    )
    faces = Faces(sight, [sight.region(site.agents[name]) for name in names], list(rooms.values()))
    blind = faces.seers == 0
    thin = ~blind & (faces.seers < site.placement.seers_at(site.gamma))
    within = dict(zip(rooms, holding(list(rooms.values()), faces.points), strict=True))
    gaps = {
        name: (float(faces.area[inside & blind].sum()), float(faces.area[inside & thin].sum()))
        for name, inside in within.items()
        if (inside & (blind | thin)).any()
    }
    coverage = Coverage(faces.shape(blind), faces.shape(thin), gaps)
    if site.zoning is None:
        return replace(site, coverage=coverage)

    inputs = {name: event for name, event in site.inputs.items() if event.area is None}
    wholes = {name: [name] for name in inputs}
    for whole, name, event in _zones(site, faces, names, within):
        if name in inputs or whole in wholes.keys() & inputs.keys():
            raise InputError(f"{whole!r} is both an input and a zone", path=("zones", whole))
        inputs[name] = event
        wholes.setdefault(whole, []).append(name)
    decisions = _decisions(site.zoning.decisions, wholes, inputs)
    return replace(site, inputs=inputs, decisions=decisions, coverage=coverage)


def _check_positions(site: Site, sight: Sight) -> None:
    for name, agent in site.agents.items():
        if agent.at is not None and sight.eye(agent.at) is None:
            x, y = shapely.shortest_line(sight.floor, shapely.Point(agent.at)).coords[0]
            raise InputError(
                f"agent {name!r} at ({agent.at[0]:g}, {agent.at[1]:g}) is inside a wall or off "
                f"the floor; the nearest point of the floor is ({x:.3f}, {y:.3f})",
                path=("agents", name, "at"),
            )
        if agent.path and site.zoning and site.placement.counts:
            cause = f"{name!r} has a path, but zones that count their sensors need them to stay put"
            raise InputError(cause, path=("agents", name, "path"))
        for a, b in itertools.pairwise(agent.loop):
            if not sight.clear(np.array([a]), np.array([b]))[0]:
                leg = f"from ({a[0]:g}, {a[1]:g}) to ({b[0]:g}, {b[1]:g})"
                cause = f"the path of {name!r} goes through a wall {leg}"
                raise InputError(cause, path=("agents", name, "path"))


def _zones(
    site: Site, faces: Faces, agents: Sequence[str], rooms: Mapping[str, NDArray[np.bool_]]
) -> Iterator[tuple[str, str, Input]]:
    """Each zone's input, after the name of the whole that it is part of, and its own name."""
    need, hold = site.placement.need_at(site.gamma), site.placement.hold
    if site.placement.cover and not rooms:
        for seer, name in enumerate(agents):
            if site.agents[name].fov < 360:
                area = faces.shape(faces.seen[:, seer])
                yield name, name, Input((name,), None, area, 1, hold, kind="motion")
        return
    if hold is None and need and need > 1:
        hold = max(HOLD, site.live.hold)

    def divided(which: NDArray[np.intp]) -> list[Zone]:
        if need is None:
            return split(faces, which, site.gamma)
        groups = split_counted(faces, which, need, site.placement.seers_at(site.gamma))
        return [Zone(group, site.gamma) for group in groups]

    def event(zone: Zone) -> Input:
        seers = {agents[i] for i in np.flatnonzero(faces.seen[zone.faces].all(axis=0)).tolist()}
        gamma = None if zone.gamma == site.gamma else zone.gamma
        area = faces.shape(zone.faces)
        if need and len(seers) < need:  # a room in which nothing can be confirmed
            return Input((), gamma, area)
        return Input(tuple(a for a in site.names if a in seers), gamma, area, need, hold)

    def centre(zone: Zone) -> list[float]:
        middle = np.average(faces.points[zone.faces], axis=0, weights=faces.area[zone.faces])
        return [float(value) for value in middle]

    for room, inside in rooms.items():
        if not inside.any():
            raise InputError(f"the zone {room!r} lies off the floor", path=("zones", room))
        which = np.flatnonzero(inside)
        # Parts cut to suit where moving agents start would suit no later moment.
        parts = [] if site.moving else sorted(divided(which), key=centre)
        parts = parts or [Zone(which, site.gamma)]
        for number, part in enumerate(parts, 1):
            yield room, f"{room}.{number}" if len(parts) > 1 else room, event(part)
    if not rooms:
        zones = divided(np.arange(len(faces.area)))
        named: dict[str, Zone] = {}
        for zone in sorted(zones, key=lambda zone: -faces.area[zone.faces].sum()):
            place = "_".join(str(round(value)).replace("-", "m") for value in centre(zone))
            stem = f"{'zone' if zone.gamma == site.gamma else 'thin'}_{place}"
            options = itertools.chain([stem], (f"{stem}.{number}" for number in itertools.count(2)))
            name = next(option for option in options if option not in named)
            named[name] = zone
            yield name, name, event(zone)


def _decisions(
    written: Mapping[str, str], wholes: Mapping[str, list[str]], inputs: Mapping[str, Input]
) -> dict[str, str]:
    """A room that was split is the OR of its parts, in its own decision and in any other."""
    texts = {name: " or ".join(map(quote, parts)) for name, parts in wholes.items()}
    if not written:
        return texts
    for whole, thin in (ANYWHERE, False), (THIN_FLOOR, True):
        zones = (name for name, e in inputs.items() if e.area and (e.gamma is not None) == thin)
        texts.setdefault(whole, " or ".join(map(quote, zones)) or "false")
    decisions = dict(written)
    for name, text in written.items():
        try:
            rule = parse(text)
        except InputError:
            continue  # the site reports it, with its place
        joined: dict[str, bool | Expr] = {
            whole: parse(texts[whole])
            for whole in rule.names
            if whole in texts and whole not in inputs
        }
        if joined:
            decisions[name] = to_text(rule.substitute(joined))
    return decisions
