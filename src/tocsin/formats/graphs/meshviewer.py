"""Read the meshviewer.json of a Freifunk or Gluon mesh."""

from __future__ import annotations

from tocsin.formats.graphs.graph import GraphEdge, GraphFile, GraphNode
from tocsin.formats.graphs.node_link import Records, as_text, scalars
from tocsin.formats.text import values


def from_meshviewer(records: Records) -> GraphFile:
    """Each link goes both ways, with the quality of its worse direction."""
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
