"""Where a graph file's nodes stand: its numbers may be metres, degrees or a mere drawing."""

from __future__ import annotations

import math
import re
from pathlib import Path

from tocsin.errors import InputError, shorten
from tocsin.formats.degrees import looks_like_degrees, to_metres
from tocsin.formats.graphs.graph import GraphFile
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.text import values
from tocsin.formats.text.document import in_file, wrong

Positions = dict[str, tuple[float, float]]

_XY = ("x",), ("y",)
_DEGREES = ("longitude", "lon", "lng", "long"), ("latitude", "lat")
#: What programs that lay a graph out write beside x and y.
_DRAWN_BY = (
    ({"r", "g", "b"}, "Gephi"),
    ({"vx", "vy"}, "D3"),
    ({"px", "py"}, "D3"),
    ({"suid"}, "Cytoscape"),
)
_CRS_DEGREES = re.compile(r"\b(4326|4269|4258|crs84|longlat|latlong)\b|^wgs ?84$")
_CRS_MERCATOR = re.compile(r"\b(3857|900913)\b")
_CRS_METRES = re.compile(r"^metres$|\b(32[67]\d\d|258[23]\d|27700)\b|proj=utm(?!.*units=(?!m\b))")
_MERCATOR_RADIUS = 6_378_137


def place_nodes(
    graph: GraphFile,
    names: list[str],
    network: NetworkBuilder,
    stated: str | None,
    reach: float | None,
    floor: bool,
) -> str | None:
    """Place the agents that have no position. `stated` is the site's ``coordinates``.

    Doubtful positions are refused if a range or a floor will measure them. Otherwise they are
    left out, and what is given back says why.
    """
    if all(network.agents[network.spelling(name)].at is not None for name in names):
        return None
    needed = reach is not None or floor or stated is not None
    points = _points(graph, names, _XY)
    try:
        points, in_degrees = _understood(graph, names, points, stated, reach)
        if in_degrees:
            if floor or any(agent.at is not None for agent in network.agents.values()):
                other = "the floor" if floor else "the other positions"
                cause = f"gives degrees, which share no origin with {other}"
                raise _refusal(graph, f"{cause}; give every position under 'agents'")
            if len(points) < len(names) and not needed:
                return f"ignored the degrees in {Path(graph.file).name}, which some nodes lack"
            points = _projected(graph, points)
    except InputError:
        if needed:
            raise
        return f"ignored the positions in {Path(graph.file).name}, not known to be metres"
    for name, at in points.items():
        network.place(name, at)
    return None


def _understood(
    graph: GraphFile, names: list[str], xy: Positions, stated: str | None, reach: float | None
) -> tuple[Positions, bool]:
    """The positions to use, and whether they are longitudes and latitudes."""
    crs, drawn_by = graph.crs.strip().lower(), _drawn_by(graph)
    if xy and _CRS_DEGREES.search(crs) and not drawn_by:
        return xy, True
    if xy and _CRS_MERCATOR.search(crs) and not drawn_by:
        return {name: _from_mercator(*at) for name, at in xy.items()}, True
    if xy and (stated == "metres" or (_CRS_METRES.search(crs) and not drawn_by)):
        return xy, False
    suspect = looks_like_degrees(*_columns(xy))
    doubtful = not xy or stated or drawn_by or crs or suspect
    if doubtful and (degrees := _points(graph, names, _DEGREES)):
        return degrees, True
    if not xy:
        return {}, False
    if stated:
        return (xy if stated == "lon-lat" else {n: (y, x) for n, (x, y) in xy.items()}), True
    settle = "give positions under 'agents' or, if these are metres, add 'coordinates: metres'"
    if drawn_by:
        cause = f"has x and y that place a drawing by {drawn_by}, and are not metres"
        raise _refusal(graph, f"{cause}; {settle}")
    if crs:
        raise _refusal(graph, f"has x and y in {shorten(repr(graph.crs))}; {settle}")
    if suspect and reach and reach > max(max(axis) - min(axis) for axis in _columns(xy)):
        raise _refusal(
            graph,
            "has x and y that look like degrees; give 'coordinates: lon-lat' if x is the "
            "longitude, 'coordinates: lat-lon' if y is, or 'coordinates: metres'",
        )
    return xy, False


def _drawn_by(graph: GraphFile) -> str:
    keys = {key for node in graph.nodes if "x" in node.attributes for key in node.attributes}
    if "size" in keys and any("rgb(" in n.attributes.get("color", "") for n in graph.nodes):
        return "Gephi or Sigma"
    return graph.drawn_by or next((name for marks, name in _DRAWN_BY if marks <= keys), "")


def _points(graph: GraphFile, names: list[str], axes: tuple[tuple[str, ...], ...]) -> Positions:
    points = {}
    with graph.locating(lambda: node):
        for name, node in zip(names, graph.nodes, strict=True):
            given = node.attributes
            x, y = (next((given[k].strip() for k in keys if k in given), "") for keys in axes)
            if bool(x) != bool(y):
                first, second = axes[0][0], axes[1][0]
                cause = f"this node has no {second if x else first}"
                raise InputError(f"{cause}; a position needs {first} and {second}")
            if x:
                points[name] = values.number(x), values.number(y)
    return points


def _columns(points: Positions) -> tuple[list[float], list[float]]:
    return [x for x, _ in points.values()], [y for _, y in points.values()]


def _projected(graph: GraphFile, points: Positions) -> Positions:
    longitudes, latitudes = _columns(points)
    with in_file(graph.file):
        metres = to_metres(latitudes, longitudes)
    return {name: (float(x), float(y)) for name, (x, y) in zip(points, metres, strict=True)}


def _from_mercator(x: float, y: float) -> tuple[float, float]:
    latitude = math.asin(math.tanh(y / _MERCATOR_RADIUS))
    return math.degrees(x / _MERCATOR_RADIUS), math.degrees(latitude)


def _refusal(graph: GraphFile, cause: str) -> InputError:
    return wrong(("links", "file"), f"{Path(graph.file).name} {cause}")
