"""A site file's document to a `Site`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, counted, listing, require
from tocsin.formats.graphs.detection import graph_parser, parse_graph
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.site.house import House
from tocsin.formats.site.network.graph_links import add_graph
from tocsin.formats.site.network.link_files import LAYOUTS, add_link_file
from tocsin.formats.site.network.positions import (
    COORDINATES,
    EAST_FIRST,
    pairs_within,
    settle_positions,
)
from tocsin.formats.site.network.qualities import Threshold
from tocsin.formats.site.network.tables import add_agent_table
from tocsin.formats.site.schema.site import AgentNamesSection, AgentsSection, SiteSection
from tocsin.formats.site.sensor_checks import with_checked_sensors
from tocsin.formats.text import values
from tocsin.formats.text.document import Document, Keys, described, under, wrong
from tocsin.formats.text.fields import checked
from tocsin.formats.text.notation import Notation, only_guessed_western
from tocsin.formats.text.reading import beside, decode, marked_encoding, read_bytes
from tocsin.model import Input, Radio, Shape, Site, Zoning
from tocsin.model.names import check_name
from tocsin.model.notify import check_channels

_MOST_JOINED = 1000


def read_site(document: Document) -> Site:
    """Build the site, reading the files that it names. Errors carry a path into `document`."""
    if not isinstance(document.data, dict):
        found = described(document.data)
        raise InputError(f"expected a site, with keys such as 'links' and 'inputs'; found {found}")
    site = checked(SiteSection, document.data)
    house = House(site)
    with house.blamed():
        return _built(site, house, document)


def _built(site: SiteSection, house: House, document: Document) -> Site:
    floor, zoning = _floor_and_zoning(site, house.decisions, document)
    network = NetworkBuilder(Notation.of(site.encoding, site.decimal, flags=False))
    _check_choice(site.coordinates, COORDINATES, ("coordinates",))
    if site.agents is not None:
        degrees = _add_agents(network, site, document)
        stated = EAST_FIRST if degrees else site.coordinates
        with under("agents"):
            settle_positions(network, stated, site.links.range, floor is not None)
        network.closed = True
    elif site.coordinates is not None and site.links.file is None:
        raise wrong(("coordinates",), "this applies to the positions under 'agents'")
    _add_links(network, site, document)
    if not network.agents and floor is None:
        raise InputError("the site has no agents; give 'agents' or 'links'", path=("agents",))
    if name := " ".join((site.name or "").split()):
        check_name("site", name, ("name",))
    agents, sensed = house.wired(network.agents)
    built = Site(
        agents=agents,
        links=network.links(),
        inputs={
            key: Input(
                tuple(map(network.spelling, e.seen_by)),
                e.gamma,
                None,
                e.need,
                e.hold,
                lasts=e.lasts,
                kind=e.kind,
                label=e.name,
            )
            for key, e in site.inputs.items()
        }
        | sensed,
        decisions={} if zoning else house.decisions,
        gamma=site.gamma,
        name=name or Path(document.file).stem,
        floor=floor,
        radio=Radio(site.links.range, site.links.line_of_sight),
        zoning=zoning,
        placement=site.placement.build(),
        **site.live.build(),
        method=site.method,
        level_cap=site.level_cap,
        **site.needs(network.spelling),
        panel=house.panel(sensed),
        notify=house.notify,
        heartbeat=site.heartbeat.build() if site.heartbeat else None,
        remarks=tuple(network.remarks),
    )
    if built.panel and len(built.panel.kept_by) not in (0, r := 2 * built.gamma + 1):
        cause = f"at γ = {built.gamma} a panel takes {counted(r, 'keeper')}"
        raise wrong(("panel", "kept_by"), f"{cause}, not {len(built.panel.kept_by)}")
    if floor is not None:
        from tocsin.floor.survey import surveyed

        built = surveyed(built)
    if built.coverage or not built.zoning:  # or its rooms are to come
        check_channels(built.notify, built.decisions, bool(built.panel))
    return with_checked_sensors(built)


def _check_choice(given: str | None, choices: Sequence[str], path: Keys) -> None:
    if given is not None and given not in choices:
        raise wrong(path, f"expected {listing(choices, joint='or')}, found {described(given)}")


def _floor_and_zoning(
    site: SiteSection, texts: dict[str, str], document: Document
) -> tuple[Shape | None, Zoning | None]:
    if site.floor is None:
        if site.links.line_of_sight:
            raise wrong(("links", "line_of_sight"), "this needs a floor; give one under 'floor'")
        if site.zones not in (None, ""):
            raise wrong(("zones",), "zones need a floor; give one under 'floor'")
        return None, None
    require("floor", "shapely")
    from tocsin.formats.floors.reading import read_floor, read_rooms

    floor = read_floor(site.floor, document.file)
    if site.zones in (None, ""):
        zoned = site.placement.cover or not (site.inputs or site.sensors)
        return floor, Zoning({}, texts) if zoned else None
    return floor, Zoning(read_rooms(site.zones), texts)


def _add_agents(network: NetworkBuilder, site: SiteSection, document: Document) -> bool:
    """Returns whether a table's headings say that the positions are longitude and latitude."""
    if isinstance(given := site.agents, str):
        text, file = _named_file(document, network, given, ("agents",))
        if graph_parser(text, file):
            raise wrong(("agents",), f"{file.name} is no table; a graph file goes under 'links'")
        return add_agent_table(network, text, file, site.floor is not None, site.coordinates)
    if isinstance(given, dict):
        for name, agent in checked(AgentsSection, {"agents": given}).agents.items():
            check_name("agent", name, ("agents", name))
            network.declare(name, agent.build())
    elif isinstance(given, list):
        for index, name in enumerate(checked(AgentNamesSection, {"agents": given}).agents):
            with under("agents", index):
                network.declare(name)
    else:
        raise wrong(("agents",), f"expected names or a table's path, found {described(given)}")
    return False


def _add_links(network: NetworkBuilder, site: SiteSection, document: Document) -> None:
    links = site.links
    _check_choice(links.layout, LAYOUTS, ("links", "layout"))
    for key in "layout", "directed", "min_quality", "quality":
        if getattr(links, key) is not None and links.file is None:
            raise wrong(("links", key), "this applies to a table; name one under 'file'")
    typed = document.data.get("links")
    if typed == "all" and not beside(document.file, "all").is_file():
        _join_all(network)
        return
    # The links may be what names the agents, so they are taken in the order of the file.
    for key in typed if isinstance(typed, dict) else ("pairs", "file"):
        if key in ("pairs", "one_way"):
            path = ("links", key) if isinstance(typed, dict) else ("links",)
            for index, (sender, receiver) in enumerate(getattr(links, key)):
                with under(*path, index):
                    network.join(sender, receiver, both_ways=key == "pairs")
        elif key == "file" and links.file is not None:
            percent = isinstance(typed, dict) and "%" in str(typed.get("min_quality"))
            text, file = _named_file(document, network, links.file, ("links", "file"))
            _add_file(network, site, text, file, percent)
    if links.matrix is not None:
        with under("links", "matrix"):
            receivers, senders = _ones(links.matrix, network)
        network.join_numbers(senders, receivers)
    if links.range is not None and network.agents:
        with under("links", "range"):
            first, second = pairs_within(network.positions(), links.range)
        network.join_numbers(first, second)
        network.join_numbers(second, first)


def _join_all(network: NetworkBuilder) -> None:
    if not 0 < (size := len(network.agents)) <= _MOST_JOINED:
        cause = f"'all' joins from 1 to {_MOST_JOINED:,} agents, which are listed under 'agents'"
        raise wrong(("links",), cause)
    network.join_numbers(*np.nonzero(~np.eye(size, dtype=bool)))


def _add_file(
    network: NetworkBuilder, site: SiteSection, text: str, file: Path, percent: bool
) -> None:
    links = site.links
    least = None if links.min_quality is None else Threshold(links.min_quality, percent)
    if graph := parse_graph(text, file):
        add_graph(network, site, graph, least)
        return
    if links.quality is not None:
        raise wrong(("links", "quality"), f"this applies to a graph; {file.name} is a table")
    if site.coordinates is not None and site.agents is None:
        raise wrong(("coordinates",), f"{file.name} has no positions; give them under 'agents'")
    add_link_file(network, text, file, links.layout, links.directed, least)


def _ones(matrix: list[list[Any]], network: NetworkBuilder) -> tuple[NDArray[np.intp], ...]:
    """The rows and columns of the ones of a matrix that has a row and a column for each agent."""
    size = len(network.agents)
    if not network.closed:
        raise InputError("a matrix names no agents; list them under 'agents', in its order")
    if len(matrix) != size:
        raise InputError(f"it has {counted(len(matrix), 'row')}; it needs one per agent, {size:,}")
    ones = []
    for row, cells in enumerate(matrix):
        if len(cells) != size:
            cause = f"it has {counted(len(cells), 'value')}; it needs one per agent, {size:,}"
            raise InputError(cause, path=(row,))
        for column, cell in enumerate(cells):
            try:
                if cell != "0" and values.truth(str(cell) if isinstance(cell, str | int) else ""):
                    ones.append((row, column))
            except InputError:
                cause = f"expected 0 or 1, found {described(cell)}"
                raise InputError(cause, path=(row, column)) from None
    return tuple(np.array(ones, np.intp).reshape(-1, 2).T)


def _named_file(
    document: Document, network: NetworkBuilder, name: str, path: Keys
) -> tuple[str, Path]:
    """The text and the path of a file that the site names, relative to the site file."""
    file = beside(document.file, name)
    try:
        data = read_bytes(file)
    except InputError as error:
        raise wrong(path, str(error)) from None
    notation = network.notation.knowing(chain(network.agents, _texts(document.data))).proven_by(
        data
    )
    if not (notation.encoding or marked_encoding(data)) and only_guessed_western(data):
        network.remarks.append(f"took {file.name} as Windows-1252 ('encoding' names another)")
    return decode(data, file, notation), file


def _texts(data: object) -> Iterator[str]:
    """The keys and the texts of a document."""
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list):
        for item in (*data, *data.values()) if isinstance(data, dict) else data:
            yield from _texts(item)
