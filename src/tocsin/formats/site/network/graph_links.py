"""A graph file, with the keys of the site that say how to take it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from tocsin.errors import InputError
from tocsin.formats.graphs.graph import GraphEdge, GraphFile
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.graphs.positions import place_nodes
from tocsin.formats.site.network.qualities import Threshold, quality_attribute
from tocsin.formats.site.schema.site import SiteSection
from tocsin.formats.text import values
from tocsin.formats.text.document import wrong


def add_graph(
    network: NetworkBuilder, site: SiteSection, graph: GraphFile, least: Threshold | None
) -> None:
    """Add a graph's nodes, its edges of at least that quality, and its positions."""
    links = site.links
    if links.layout is not None:
        cause = f"this applies to a table; {Path(graph.file).name} is a graph"
        raise wrong(("links", "layout"), cause)
    if links.quality is not None and least is None:
        raise wrong(("links", "quality"), "this names what 'min_quality' compares; give that too")
    _direct(graph, links.directed)
    names = graph.add_to(network, _good_enough(graph, least, links.quality))
    floor = site.floor is not None
    if remark := place_nodes(graph, names, network, site.coordinates, links.range, floor):
        network.remarks.append(remark)


def _good_enough(
    graph: GraphFile, least: Threshold | None, named: str | None
) -> Callable[[GraphEdge], bool]:
    if least is None or not graph.edges:
        return lambda _: True
    key, qualities = quality_attribute(graph, named), {}
    with graph.locating(lambda: edge):
        for edge in graph.edges:
            if not (text := edge.attributes.get(key, "").strip()):
                raise InputError(f"this edge has no {key!r}, which min_quality needs")
            qualities[text] = values.number(text, percent=True)
    bar = least.on_scale_of(qualities, key, graph.file)
    return lambda edge: qualities[edge.attributes[key].strip()] >= bar


def _direct(graph: GraphFile, directed: bool | None) -> None:
    name = Path(graph.file).name
    if directed is None:
        if graph.needs_direction and graph.edges:
            cause = f"{name} does not say whether its edges go one way"
            raise wrong(("links", "file"), f"{cause}; add 'directed: true' or 'directed: false'")
    elif graph.takes_direction:
        graph.edges = [edge._replace(directed=directed) for edge in graph.edges]
    elif any(edge.directed != directed for edge in graph.edges):
        cause = f"{name} says otherwise, and a graph file sets its own directions"
        raise wrong(("links", "directed"), cause)
