"""A `Plan` to its file."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable, Iterator
from typing import Any

from numpy.typing import ArrayLike

from tocsin.errors import InputError
from tocsin.formats.plan import archive
from tocsin.formats.site.schema.sensor import needs_version_2
from tocsin.formats.site.shared_keys import (
    agent_document,
    counting_document,
    live_document,
    naming_document,
    optional_keys,
    settings_document,
    stated_decisions,
)
from tocsin.formats.text.output import write_bytes, write_text
from tocsin.formats.text.reading import FilePath
from tocsin.model import Plan, Route, Shape, Site
from tocsin.model.plan import planned_inputs, planned_routes
from tocsin.progress import track

FORMAT = "tocsin-plan"
VERSION = 2
#: The version of the way in which a compact plan holds its routes.
LAYOUT = 1

_json = json.JSONEncoder(ensure_ascii=False).encode


def plan_text(plan: Plan) -> str:
    """The plan file: one agent, link or bit to a line, and the same text for the same plan."""
    return "".join(_pieces(plan))


def save(plan: Plan, path: FilePath) -> None:
    """Write the plan file, replacing `path` atomically. It is compact if named ``*.npz``."""
    if not archive.has_suffix(path):
        write_text(path, _pieces(plan))
        return
    data = archive.packed(_compact_head(plan), _arrays(plan))
    if len(data) > archive.MOST_COMPACT_BYTES:
        limit = f"{archive.MOST_COMPACT_BYTES / 1e6:,g} MB"
        raise InputError(f"this plan would be larger than the limit of {limit}", file=path)
    write_bytes(path, data)


def _compact_head(plan: Plan) -> str:
    head = {"format": FORMAT, "version": _version(plan.site), "layout": LAYOUT}
    figures = {name: _figures(route) for name, route in planned_routes(plan).items()}
    members = [
        *_members(head | {"method": plan.method}),
        '"site": ' + _site(plan.site, [_json(name) for name in plan.site.names]),
        '"routes": ' + _block("{}", _members(figures), 1),
    ]
    return _block("{}", members, 0) + "\n"


def _arrays(plan: Plan) -> Iterator[tuple[str, ArrayLike]]:
    for index, (name, route) in enumerate(track(planned_routes(plan).items(), "Writing routes")):
        counting, cut_off = sorted(route.needs), sorted(route.cuts)
        columns: dict[str, ArrayLike] = {
            "holder": route.holder,
            "widths": route.widths,
            "parents": route.parents,
            "estimate": route.estimate,
            "need_bits": counting,
            "needs": [route.needs[bit] for bit in counting],
            "cut_off": cut_off,
            "cut_sizes": [len(route.cuts[agent]) for agent in cut_off],
            "cuts": [member for agent in cut_off for member in route.cuts[agent]],
            "unreached": [*map(plan.site.number, plan.unreached(name))],
            "unconfirmed": [*map(plan.site.number, plan.unconfirmed(name))],
        }
        yield from ((f"{index}/{key}", values) for key, values in columns.items())


def _figures(route: Route) -> dict[str, int]:
    return {"rounds": int(route.rounds), "messages": int(route.messages)}


def _pieces(plan: Plan) -> Iterator[str]:
    """The text route by route, so that saving never holds all of it."""
    names = [_json(name) for name in plan.site.names]
    head = {"format": FORMAT, "version": _version(plan.site), "method": plan.method}
    yield "{\n" + "".join(f"  {member},\n" for member in _members(head))
    yield f'  "site": {_site(plan.site, names)},\n  "routes": {{'
    signed = plan.method == "signed"
    inputs = planned_inputs(plan) if signed else list(planned_routes(plan))
    for index, name in enumerate(track(inputs, "Writing routes")):
        route = _signed_route(plan, name) if signed else _route(plan, name, names)
        yield f"{',' if index else ''}\n    {_json(name)}: {route}"
    yield "\n  }\n}\n"


def _version(site: Site) -> int:
    """The oldest version that can hold the site, so that older programs read what they can."""
    newer = (
        any(counting_document(event) or naming_document(event) for event in site.inputs.values())
        or any(rule.has_lost for rule in site.rules.values())
        or live_document(site).keys() & {"stuck", "warmup", "https", "domain"}
        or site.placement.counts
        or site.needed_by
        or site.audiences
        or site.notify
        or site.heartbeat
        or any(a.outputs or a.device or a.chip or a.other_addresses for a in site.agents.values())
        or any(needs_version_2(s) for a in site.agents.values() for s in (a.sensors or {}).values())
    )
    return 2 if newer else 1


def _geometry(shape: Shape) -> dict[str, Any]:
    return shape.__geo_interface__


def _building(site: Site) -> dict[str, Any]:
    """The keys that have to do with positions and the floor, where the site has them."""
    parts: dict[str, Any] = {
        "radio": settings_document(site.radio),
        "placement": settings_document(site.placement),
        "floor": site.floor and _geometry(site.floor),
    }
    if site.zoning:
        rooms = {name: _geometry(room) for name, room in site.zoning.rooms.items()}
        parts["zoning"] = {"rooms": rooms, "decisions": dict(site.zoning.decisions)}
    if site.coverage:
        parts["coverage"] = {
            "blind": _geometry(site.coverage.blind),
            "thin": _geometry(site.coverage.thin),
            "rooms": dict(site.coverage.rooms),
        }
    return {key: part for key, part in parts.items() if part}


def _site(site: Site, names: list[str]) -> str:
    agents = {name: agent_document(agent) for name, agent in site.agents.items()}
    inputs = {
        name: {"seen_by": event.seen_by, "gamma": int(site.gamma_of(name))}
        | ({} if event.gamma is None else {"own_gamma": True})
        | counting_document(event)
        | naming_document(event)
        | ({} if event.area is None else {"area": _geometry(event.area)})
        for name, event in site.inputs.items()
        if not event.kept
    }
    links = (f"[{names[sender]}, {names[receiver]}]" for sender, receiver in site.links.pairs())
    members = [
        *_members({"name": site.name, "gamma": site.gamma}),
        '"agents": ' + _block("{}", _members(agents), 2),
        '"links": ' + _block("[]", links, 2),
        '"inputs": ' + _block("{}", _members(inputs), 2),
        '"decisions": ' + _block("{}", _members(stated_decisions(site, site.decisions)), 2),
        *_members(_building(site)),
        *_members(optional_keys(site, secrets=False)),
    ]
    return _block("{}", members, 1)


def _route(plan: Plan, name: str, names: list[str]) -> str:
    route = plan.routes[name]
    served = (f"{names[i]}: {bit}" for i, bit in enumerate(route.estimate.tolist()) if bit >= 0)
    members = [
        '"bits": ' + _block("[]", _bits(route, names), 3),
        '"estimate": ' + _block("{}", served, 3),
        *_members({"unreached": plan.unreached(name), "unconfirmed": plan.unconfirmed(name)}),
    ]
    if route.cuts or plan.method == "relay":
        members.append('"cuts": ' + _block("{}", _members(plan.cuts(name)), 3))
    members += _members(_figures(route))
    return _block("{}", members, 2)


def _signed_route(plan: Plan, name: str) -> str:
    """It has no bits, and says only what follows from the site."""
    rounds = int(plan.levels(name).max(initial=0))
    messages = len(plan.site.links) * len(plan.site.observers(name))
    members = [
        *_members({"unreached": plan.unreached(name), "unconfirmed": []}),
        '"cuts": ' + _block("{}", _members(plan.cuts(name)), 3),
        *_members({"rounds": rounds, "messages": messages}),
    ]
    return _block("{}", members, 2)


def _bits(route: Route, names: list[str]) -> Iterator[str]:
    parents, spans = route.parents.tolist(), itertools.pairwise(route.start.tolist())
    for bit, (holder, (first, last)) in enumerate(zip(route.holder.tolist(), spans, strict=True)):
        source = parents[first:last] or '"sensor"'
        need = f', "need": {route.needs[bit]}' if bit in route.needs else ""
        yield f'{{"agent": {names[holder]}, "from": {source}{need}}}'


def _members(mapping: dict[str, Any]) -> Iterator[str]:
    return (f"{_json(key)}: {_json(value)}" for key, value in mapping.items())


def _block(brackets: str, items: Iterable[str], depth: int) -> str:
    """Items one to a line, between brackets that are `depth` levels in."""
    margin = "\n" + "  " * depth
    body = f",{margin}  ".join(items)
    return f"{brackets[0]}{margin}  {body}{margin}{brackets[1]}" if body else brackets
