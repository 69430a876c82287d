"""Read node-link JSON: that of NetworkX and D3, NetJSON's NetworkGraph, and meshviewer.json."""

from __future__ import annotations

from typing import Any

from tocsin.errors import InputError
from tocsin.formats.graphs.graph import GraphEdge, GraphFile, GraphNode
from tocsin.formats.text import values
from tocsin.formats.text.document import Document, described, under


class NodeLinkRecords:
    """The lists of nodes and of edges of a document."""

    def __init__(self, document: Document) -> None:
        self.document = document
        data = document.data
        with document.locating():
            if not isinstance(data, dict) or "nodes" not in data:
                raise InputError("expected node-link JSON or a NetJSON NetworkGraph, with 'nodes'")
            if ("links" in data) == ("edges" in data):
                raise InputError("a graph needs either 'links' or 'edges'")
            self._key = "links" if "links" in data else "edges"
            with under("nodes"):
                self.nodes = records_of(data["nodes"])
            with under(self._key):
                self.edges = records_of(data[self._key])

    def graph(self) -> GraphFile:
        """An empty graph, whose items are placed by their index in these lists."""

        def line(item: GraphNode | GraphEdge) -> int | None:
            key = "nodes" if isinstance(item, GraphNode) else self._key
            return self.document.line((key, item.place))

        return GraphFile(self.document.file, line=line)


def from_node_link(records: NodeLinkRecords) -> GraphFile:
    """The graph of ``{"nodes": [{"id": …}], "links": [{"source": …, "target": …}]}``."""
    data, graph = records.document.data, records.graph()
    with records.document.locating(), under("directed"):
        given = data.get("directed")
        directed = given is not None and values.truth(as_text(given) or described(given))
    graph.crs = scalars(data.get("graph")).get("crs", "")
    # D3's older form has no ids: its links count the nodes from 0.
    by_index = not any("id" in node for node in records.nodes)
    for index, node in enumerate(records.nodes):
        name = str(index) if by_index else as_text(node.get("id"))
        graph.nodes.append(GraphNode(name, _attributes(node, by_index), index))
    for index, edge in enumerate(records.edges):
        ends = as_text(edge.get("source")), as_text(edge.get("target"))
        attributes = scalars(edge.get("properties")) | scalars(edge)
        graph.edges.append(GraphEdge(*ends, directed, index, attributes))
    return graph


def scalars(record: object) -> dict[str, str]:
    """The plain values of a mapping, under lower-case keys; none for anything else."""
    items = record.items() if isinstance(record, dict) else ()
    return {key.lower(): text for key, value in items if (text := as_text(value))}


def as_text(value: object) -> str | None:
    """A scalar as text, or a list of them, such as a grid's node, as Python prints a tuple."""
    if isinstance(value, list) and all(isinstance(part, str | int) for part in value):
        return str(tuple(value))
    return str(value) if isinstance(value, str | int) else None


def records_of(records: object) -> list[dict[str, Any]]:
    """A list that must hold mappings alone."""
    if not isinstance(records, list):
        raise InputError(f"expected a list, found {described(records)}")
    for index, record in enumerate(records):
        if not isinstance(record, dict):
            raise InputError(f"expected a mapping, found {described(record)}", path=(index,))
    return records


def _attributes(node: dict[str, Any], by_index: bool) -> dict[str, str]:
    found = dict(node["properties"]) if isinstance(node.get("properties"), dict) else {}
    if isinstance(position := node.get("pos"), list) and len(position) == 2:
        found["x"], found["y"] = position
    if by_index:
        found["label"] = node.get("name")
    found |= node
    location = scalars(found.get("location"))
    return {
        key: text for key, text in location.items() if key not in ("x", "y", "label")
    } | scalars(found)


def from_meshviewer(records: NodeLinkRecords) -> GraphFile:
    """A Freifunk or Gluon mesh. Each link goes both ways, with its worse direction's quality."""
    graph = records.graph()
    for index, node in enumerate(records.nodes):
        given = scalars(node.get("location")) | {"label": as_text(node.get("hostname")) or ""}
        graph.nodes.append(GraphNode(as_text(node.get("node_id")), given, index))
    for index, link in enumerate(records.edges):
        given = scalars(link)
        ways = [given.get("source_tq", ""), given.get("target_tq", "")]
        if all(map(values.is_number, ways)):
            given["tq"] = min(ways, key=lambda text: values.number(text, percent=True))
        graph.edges.append(GraphEdge(given.get("source"), given.get("target"), False, index, given))
    return graph
