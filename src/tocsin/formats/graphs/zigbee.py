"""Read Zigbee2MQTT's network map, raw or as Graphviz.

The map holds the neighbour table of each router and of the coordinator. A link's target is the
owner of the table, and hears its source with the link's LQI. End devices are never asked, so
their one link, with their parent, is taken to go both ways. Tables also keep devices that have
left the network; those are dropped.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from tocsin.formats.graphs.graph import GraphEdge, GraphFile, GraphNode
from tocsin.formats.graphs.node_link import NodeLinkRecords, as_text, records_of
from tocsin.formats.text.document import Document

_ADDRESS = re.compile(r"0x[0-9a-f]{16}", re.I)
#: A device's name, and then its address or, in maps from before version 1.5, its type.
_RECORD = re.compile(
    r"\{(.*?)\|(0x[0-9a-f]{16}|(?:Coordinator|Router|EndDevice|Unknown|undefined)?(?=\|))",
    re.I | re.S,
)
#: A neighbour's relationship to the owner of the table.
_CHILD, _FORMER_CHILD = "1", "4"


def from_raw_map(records: NodeLinkRecords) -> GraphFile:
    graph, end_devices = records.graph(), set()
    for index, node in enumerate(records.nodes):
        address = as_text(node.get("ieeeAddr"))
        graph.nodes.append(GraphNode(address, named(node.get("friendlyName"), address), index))
        if node.get("type") == "EndDevice":
            end_devices.add(address)
    for index, link in enumerate(records.edges):
        source, target = _end(link, "source"), _end(link, "target")
        relationship = (as_text(link.get("relationship", _CHILD)) or "").removesuffix(".0")
        if relationship != _FORMER_CHILD:
            lqi = as_text(link.get("linkquality", link.get("lqi"))) or ""
            both_ways = source in end_devices and relationship == _CHILD
            graph.edges.append(GraphEdge(source, target, not both_ways, index, {"lqi": lqi}))
    return of_members(graph)


def from_early_raw_map(document: Document) -> GraphFile:
    """The raw map from before version 1.5: links alone, each with the table's owner as parent."""
    with document.locating():
        links = records_of(document.data)
    graph = GraphFile(document.file, line=lambda item: document.line((item.place,)))
    nodes: dict[str, GraphNode] = {}
    for index, link in enumerate(links):
        ends = as_text(link.get("ieeeAddr")), as_text(link.get("parent"))
        nodes |= {end: GraphNode(end, {}, index) for end in ends if end}
        graph.edges.append(GraphEdge(*ends, True, index, {"lqi": as_text(link.get("lqi")) or ""}))
    graph.nodes = list(nodes.values())
    graph.remarks.append(
        f"{Path(graph.file).name} is an early map of Zigbee2MQTT, which marks no end devices, "
        "so they hear their parents only with 'directed: false'"
    )
    return of_members(graph)


def is_drawn_map(graph: GraphFile) -> bool:
    """Whether a graph read from DOT is a network map."""
    return all(_ADDRESS.fullmatch(node.id or "") for node in graph.nodes) and any(
        (record := _RECORD.match(node.attributes.get("record", ""))) and record[2]
        for node in graph.nodes
    )


def from_drawn_map(drawn: GraphFile) -> GraphFile:
    graph, end_devices = GraphFile(drawn.file), set()
    for node in drawn.nodes:
        if record := _RECORD.match(node.attributes.get("record", "")):
            graph.nodes.append(node._replace(attributes=named(record[1], node.id)))
            if record[2] == "EndDevice" or "dashed" in node.attributes.get("style", ""):
                end_devices.add(node.id)
    for edge in drawn.edges:
        # The label is the LQI, and the weight says only whether a route uses the link.
        lqi = re.split(r"[\s\\]", edge.attributes.get("label", ""))[0]
        directed = edge.source not in end_devices
        graph.edges.append(edge._replace(directed=directed, attributes={"lqi": lqi}))
    return of_members(graph)


def named(name: object, address: str | None) -> dict[str, str]:
    """A device goes by its address if its own name will not do; the others keep theirs."""
    text = (as_text(name) or "").strip()
    return {"label": text if text and text.isprintable() else address or ""}


def _end(link: dict[str, Any], end: str) -> str | None:
    given = link.get(end)
    return as_text(given.get("ieeeAddr") if isinstance(given, dict) else link.get(f"{end}IeeeAddr"))


def of_members(graph: GraphFile) -> GraphFile:
    """Without the links of devices that have left the network."""
    # An edge without an end stays, to be refused with its line.
    members = {node.id for node in graph.nodes} | {None}
    graph.edges = [edge for edge in graph.edges if {edge.source, edge.target} <= members]
    graph.takes_direction = True
    return graph
