"""Read Pajek's networks. NetworkX's reader loses the directions of a file with arcs and edges."""

from __future__ import annotations

import re

from tocsin.errors import InputError, shorten
from tocsin.formats.graphs.graph import GraphEdge, GraphFile, GraphNode
from tocsin.formats.text import values
from tocsin.formats.text.limits import MOST_VERTICES
from tocsin.formats.text.reading import FilePath

#: How a file for Pajek starts.
START = re.compile(r"(?:\s++|[%#].*+)*+\*(?:network|vertices)\b", re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("*network", "*vertices", "*arcs", "*edges", "*arcslist", "*edgeslist")


def parse_pajek(text: str, file: FilePath) -> GraphFile:
    graph, section = GraphFile(file, drawn_by="Pajek"), ""
    for number, line in enumerate(text.split("\n"), 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if not words or words[0].startswith(("%", "#")):
            continue
        try:
            if words[0].startswith("*"):
                section = _open(graph, words, number)
            elif section == "*vertices":
                _vertex(graph, words, number)
            else:
                _edges(graph, section, words, number)
        except InputError as error:
            cause = f"cannot be read as Pajek: {error.cause}"
            raise InputError(cause, file=file, line=number) from None
    return graph


def _open(graph: GraphFile, words: list[str], line: int) -> str:
    section = words[0].lower()
    if section not in _SECTIONS:
        raise InputError(f"{shorten(words[0])} is not read; keep *Vertices, *Arcs and *Edges")
    if section == "*vertices":
        if graph.nodes:
            raise InputError("a second graph starts here; keep one")
        if (count := values.whole("".join(words[1:2]))) > MOST_VERTICES:
            raise InputError(f"it has more than the limit of {MOST_VERTICES:,} vertices")
        graph.nodes = [GraphNode(str(index), {}, line) for index in range(1, count + 1)]
    return section


def _vertex(graph: GraphFile, words: list[str], line: int) -> None:
    if not 1 <= (index := values.whole(words[0])) <= len(graph.nodes):
        raise InputError(f"vertex {index} is not among the {len(graph.nodes):,} of *Vertices")
    if graph.nodes[index - 1].attributes:
        raise InputError(f"vertex {index} is listed twice")
    given = {"label": "".join(words[1:2])}
    if len(words) > 3 and all(map(values.is_number, words[2:4])):
        given["x"], given["y"] = words[2:4]
    graph.nodes[index - 1] = GraphNode(str(index), given, line)


def _edges(graph: GraphFile, section: str, words: list[str], line: int) -> None:
    directed, listed = section.startswith("*arcs"), section.endswith("list")
    if section in ("", "*network") or (len(words) < 2 and not listed):
        raise InputError("expected two vertices, under *Arcs or *Edges")
    weighed = not listed and len(words) > 2 and values.is_number(words[2])
    for target in words[1:] if listed else words[1:2]:
        given = {"weight": words[2]} if weighed else {}
        graph.edges.append(GraphEdge(words[0], target, directed, line, given))
