"""Read the Trivial Graph Format: a line for each node, a '#', and a line for each edge."""

from __future__ import annotations

import re

from tocsin.errors import InputError
from tocsin.formats.graphs.graph import GraphEdge, GraphFile, GraphNode
from tocsin.formats.text.reading import FilePath

_DIVIDER = re.compile(r"^[ \t]*#[ \t]*$", re.MULTILINE)


def parse_tgf(text: str, file: FilePath) -> GraphFile:
    graph, in_edges = GraphFile(file, takes_direction=True, needs_direction=True), False
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("#"):
            in_edges |= line.strip() == "#"
        elif in_edges and (words := line.split(None, 2)):
            target = words[1] if len(words) > 1 else None
            label = {"label": words[2]} if len(words) > 2 else {}
            graph.edges.append(GraphEdge(words[0], target, True, number, label))
        elif words := line.split(None, 1):
            graph.nodes.append(GraphNode(words[0], {"label": words[-1]}, number))
    if not in_edges:
        raise InputError("not valid TGF: no line with '#' alone ends the nodes", file=file)
    return graph


def is_tgf(text: str, file: FilePath) -> bool:
    """Whether this is TGF, rather than a table of links with an empty comment in it."""
    if not _DIVIDER.search(text):
        return False
    graph = parse_tgf(text, file)
    ids = {node.id for node in graph.nodes}
    ends = {end for edge in graph.edges for end in (edge.source, edge.target)}
    if not ends or len(ids) < len(graph.nodes) or not ends <= ids:
        return False
    seconds = ((node.id, node.attributes["label"].split()[0]) for node in graph.nodes)
    if not any(second != first and second in ids for first, second in seconds):
        return True
    # The nodes could be links. Programs that write TGF number its nodes in order.
    if any(all(n.id == str(i) for i, n in enumerate(graph.nodes, start)) for start in (0, 1)):
        cause = "this could be TGF or a table of links; name it .tgf, or remove the line with '#'"
        raise InputError(cause, file=file)
    return False
