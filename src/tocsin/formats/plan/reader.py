"""A plan file's document to a `Plan`. Only its form is checked here; the verifier does the rest."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from tocsin.errors import InputError, counted, unknown, whole_number
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.plan.writer import FORMAT, VERSION
from tocsin.formats.site.schema.panel import PanelSection
from tocsin.formats.site.schema.site import (
    AgentSection,
    InputSection,
    LiveSection,
    PlacementSection,
    TaskSection,
)
from tocsin.formats.site.sensor_checks import with_checked_sensors
from tocsin.formats.text.document import Document, Keys, described, under, wrong
from tocsin.formats.text.fields import (
    Flag,
    Many,
    Names,
    Number,
    Pair,
    PointField,
    Section,
    ShapeField,
    Text,
    Whole,
    checked,
)
from tocsin.formats.text.reading import FilePath
from tocsin.model import (
    METHODS,
    MOST_GAMMA,
    Claims,
    Coverage,
    Input,
    Plan,
    Radio,
    Route,
    Site,
    Zoning,
)
from tocsin.model.site import extra_signals
from tocsin.progress import track

_BIT_KEYS, _BIT_NEEDS = {"agent", "from", "need"}, {"agent", "from"}


class _InputSection(InputSection):
    own_gamma: Flag = False
    area: ShapeField | None = None


class _RadioSection(Section):
    range: Number | None = None
    line_of_sight: Flag = False


class _ZoningSection(Section):
    rooms: dict[str, ShapeField] = Field(default_factory=dict)
    decisions: dict[str, Text] = Field(default_factory=dict)


class _CoverageSection(Section):
    blind: ShapeField
    thin: ShapeField
    rooms: dict[str, PointField] = Field(default_factory=dict)


class _SiteSection(TaskSection):
    name: Text | None = None
    gamma: Whole | None = None
    agents: dict[str, AgentSection]
    links: Many[Pair]
    inputs: dict[str, _InputSection]
    radio: _RadioSection = Field(default_factory=_RadioSection)
    placement: PlacementSection = Field(default_factory=PlacementSection)
    live: LiveSection = Field(default_factory=LiveSection)
    level_cap: Whole | None = None
    panel: PanelSection | None = None
    floor: ShapeField | None = None
    zoning: _ZoningSection | None = None
    coverage: _CoverageSection | None = None


class _StatedSection(Section):
    unreached: Names | None = None
    unconfirmed: Names | None = None
    cuts: dict[str, Names] = Field(default_factory=dict)
    rounds: Whole | None = None
    messages: Whole | None = None


class _RouteSection(_StatedSection):
    #: Bits and estimates run to millions, so `_route` checks them as it fills the arrays.
    bits: list[Any]
    estimate: dict[Any, Any]


class HeadSection(Section):
    format: Text
    version: Whole
    method: Text
    site: _SiteSection


class _PlanSection(HeadSection):
    routes: dict[str, _RouteSection]


class _SignedPlanSection(HeadSection):
    routes: dict[str, _StatedSection]


class _VersionSection(Section):
    version: Whole = 0
    layout: Whole = 0


def read_plan(document: Document) -> Plan:
    """Build the plan. Errors carry a path into `document`."""
    check_format(document.data)
    if isinstance(method := document.data.get("method"), str) and method not in METHODS:
        raise InputError(unknown("method", method, METHODS), path=("method",))
    if method == "signed":
        return _signed_plan(checked(_SignedPlanSection, document.data), document.file)
    plan = checked(_PlanSection, document.data)
    site = plan_site(plan, document.file)
    numbers = {name: number for number, name in enumerate(site.names)}
    routes = {}
    for name, route in track(plan.routes.items(), "Reading routes"):
        with under("routes", name):
            if name in extra_signals(site):
                raise InputError(f"{name!r} shares the route of 'armed', and has none of its own")
            routes[name] = _route(route, numbers)
    with under():
        return Plan(site, routes, plan.method)


def _signed_plan(plan: _SignedPlanSection, file: FilePath) -> Plan:
    site, stated = plan_site(plan, file), {}
    numbers = {name: number for number, name in enumerate(site.names)}
    for name, route in plan.routes.items():
        with under("routes", name):
            site.input(name)
            stated[name] = _stated(route, numbers)
    return Plan(site, {}, plan.method, stated)


def plan_site(head: HeadSection, file: FilePath) -> Site:
    with under("site"):
        site = _site(head.site, Path(file).stem)
        with_checked_sensors(site)
    return site


def check_format(data: dict[str, Any]) -> None:
    if data.get("format") != FORMAT:
        cause = f"a plan file has {FORMAT!r} here, found {described(data.get('format'))}"
        raise wrong(("format",), cause)
    check_version(data, "version", VERSION)


def check_version(data: dict[str, Any], key: str, newest: int) -> None:
    version = getattr(checked(_VersionSection, {key: data.get(key)}), key)
    if version > newest:
        cause = f"this plan has {key} {version}, and this Tocsin reads up to {key} {newest}"
        raise InputError(f"{cause}; upgrade Tocsin, or plan the site again", path=(key,))
    if version < 1:
        raise wrong((key,), f"{key}s start at 1")


def _site(site: _SiteSection, stem: str) -> Site:
    network = NetworkBuilder()
    path: Keys = ()
    try:
        for name, agent in site.agents.items():
            path = ("agents", name)
            network.declare(name, agent.build())
        network.closed = True
        for index, (sender, receiver) in enumerate(site.links):
            path = ("links", index)
            network.join(sender, receiver, both_ways=False)
    except InputError as error:
        raise InputError(error.cause, path=path) from None
    if not network.agents:
        raise InputError("a plan needs at least one agent", path=("agents",))
    stated = [
        whole_number("gamma", event.gamma or 0, MOST_GAMMA, ("inputs", name, "gamma"))
        for name, event in site.inputs.items()
    ]
    gamma = max(stated, default=0) if site.gamma is None else site.gamma
    inputs = {
        name: Input(
            tuple(e.seen_by),
            e.gamma if e.own_gamma or e.gamma != gamma else None,
            e.area,
            e.need,
            e.hold,
            lasts=e.lasts,
            kind=e.kind,
            label=e.name,
        )
        for name, e in site.inputs.items()
    }
    name = stem if site.name is None else site.name
    zoning, coverage = site.zoning, site.coverage
    return Site(
        network.agents,
        network.links(),
        inputs,
        site.texts,
        gamma,
        name,
        floor=site.floor,
        radio=Radio(site.radio.range, site.radio.line_of_sight),
        zoning=Zoning(zoning.rooms, zoning.decisions) if zoning else None,
        coverage=Coverage(coverage.blind, coverage.thin, coverage.rooms) if coverage else None,
        placement=site.placement.build(),
        **site.live.build(),
        level_cap=site.level_cap,
        **site.needs(),
        notify=tuple(channel.build() for channel in site.notify),
        heartbeat=site.heartbeat.build() if site.heartbeat else None,
        panel=site.panel.build() if site.panel else None,
    )


def _route(route: _RouteSection, numbers: dict[str, int]) -> Route:
    holder, start, parents = _bits(route.bits, numbers)
    estimate = [-1] * len(numbers)
    for name, bit in route.estimate.items():
        if type(bit) is not int or not 0 <= bit < len(holder):
            cause = f"expected the number of a bit, found {described(bit)}"
            cause += f"; the route has {counted(len(holder), 'bit')}, numbered from 0"
            raise InputError(cause, path=("estimate", name))
        estimate[_number(name, numbers, ("estimate", name))] = bit
    claims, cuts = _stated(route, numbers)
    held, starts, read, own = (np.array(p, np.int32) for p in (holder, start, parents, estimate))
    return Route(held, starts, read, own, cuts, claims, _needs(route.bits))


def _stated(
    route: _StatedSection, numbers: dict[str, int]
) -> tuple[Claims, dict[int, tuple[int, ...]]]:
    def agents(names: list[str], *path: str) -> tuple[int, ...]:
        return tuple(_number(name, numbers, (*path, index)) for index, name in enumerate(names))

    def claimed(names: list[str] | None, key: str) -> frozenset[int] | None:
        return None if names is None else frozenset(agents(names, key))

    cuts = {
        _number(name, numbers, ("cuts", name)): agents(cut, "cuts", name)
        for name, cut in route.cuts.items()
    }
    claims = Claims(
        route.rounds,
        route.messages,
        claimed(route.unreached, "unreached"),
        claimed(route.unconfirmed, "unconfirmed"),
    )
    return claims, cuts


def _bits(bits: list[Any], numbers: dict[str, int]) -> tuple[list[int], list[int], list[int]]:
    """The holders, starts and parents of a `Route`."""
    holder, start, parents = [], [0], []
    for index, bit in enumerate(bits):
        if not isinstance(bit, dict) or not _BIT_KEYS >= bit.keys() >= _BIT_NEEDS:
            raise _misshapen(bit, ("bits", index))
        holder.append(_number(bit["agent"], numbers, ("bits", index, "agent")))
        sources = bit["from"]
        if isinstance(sources, list) and sources:
            for source in sources:
                if type(source) is not int or not 0 <= source < index:
                    cause = f"it reads {described(source)}, which is not an earlier bit's number"
                    raise InputError(cause, path=("bits", index))
            parents += sources
        elif sources != "sensor":
            cause = f"expected 'sensor' or a list of earlier bits, found {described(sources)}"
            raise InputError(cause, path=("bits", index, "from"))
        start.append(len(parents))
    return holder, start, parents


def _needs(bits: list[dict[str, Any]]) -> dict[int, int]:
    return {
        index: whole_number("need", bit["need"], 10**9, ("bits", index, "need"))
        for index, bit in enumerate(bits)
        if "need" in bit
    }


def _misshapen(bit: object, path: Keys) -> InputError:
    keys = sorted(_BIT_KEYS)
    if not isinstance(bit, dict):
        return InputError(f"expected a mapping, found {described(bit)}", path=path)
    for key in bit:
        if key not in keys:
            return InputError(unknown("key", key, keys), path=path)
    return InputError("a bit needs the keys 'agent' and 'from'", path=path)


def _number(name: object, numbers: dict[str, int], path: Keys) -> int:
    if not isinstance(name, str | int):
        raise InputError(f"expected a name, found {described(name)}", path=path)
    if (number := numbers.get(str(name))) is None:
        raise InputError(unknown("agent", name, numbers), path=path)
    return number
