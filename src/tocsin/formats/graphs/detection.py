"""Tell the graph formats from each other and from tables."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from tocsin.errors import InputError
from tocsin.formats.graphs import dot, pajek
from tocsin.formats.graphs.gml import parse_gml
from tocsin.formats.graphs.graph import GraphFile
from tocsin.formats.graphs.graphml import parse_graphml
from tocsin.formats.graphs.json_graphs import parse_json_graph
from tocsin.formats.graphs.tgf import is_tgf, parse_tgf
from tocsin.formats.graphs.unsupported import unread_graph
from tocsin.formats.graphs.zigbee import from_drawn_map, is_drawn_map
from tocsin.formats.models.detection import model_format
from tocsin.formats.text.limits import MOST_TEXT_GRAPH_BYTES
from tocsin.formats.text.reading import too_large

#: The topic that ``mosquitto_sub -v`` prints before a map.
_TOPIC = re.compile(r"\A\S*bridge/(?:response/)?networkmap\S* (?=[{\[]|digraph)")


def parse_graph(text: str, file: Path) -> GraphFile | None:
    """The graph in a file, going by its content and then its suffix; `None` for a table."""
    text = _TOPIC.sub("", text)
    parse = graph_parser(text, file)
    if parse in (_parse_dot, pajek.parse_pajek, parse_tgf) and len(text) > MOST_TEXT_GRAPH_BYTES:
        raise too_large(file, MOST_TEXT_GRAPH_BYTES)
    return parse(text, file) if parse else None


def graph_parser(text: str, file: Path) -> Callable[[str, Path], GraphFile] | None:
    """What reads the file, if it is a graph. Other known formats are refused by name."""
    start, suffix = text[:4096].lstrip(), file.suffix.lower()
    if dot.START.match(text):
        return _parse_dot
    if cause := unread_graph(start, suffix):
        raise InputError(cause, file=file)
    if model := model_format(start, suffix):
        cause = f"this is a Boolean model in {model}, not a network; see 'tocsin analyze'"
        raise InputError(cause, file=file)
    if re.match(r"<(?:\?xml|!|graphml)", start):
        return parse_graphml
    if re.match(r'(?:\[\s*)?\{\s*"', start):
        return parse_json_graph
    if re.search(r"^[ \t]*graph\s*\[", start, re.MULTILINE):
        return parse_gml
    if pajek.START.match(text):
        return pajek.parse_pajek
    return _BY_SUFFIX.get(suffix) or (parse_tgf if is_tgf(text, file) else None)


def _parse_dot(text: str, file: Path) -> GraphFile:
    graph = dot.parse_dot(text, file)
    return from_drawn_map(graph) if is_drawn_map(graph) else graph


_BY_SUFFIX: dict[str, Callable[[str, Path], GraphFile]] = {
    ".json": parse_json_graph,
    ".gml": parse_gml,
    ".graphml": parse_graphml,
    ".xml": parse_graphml,
    ".dot": _parse_dot,
    ".gv": _parse_dot,
    ".tgf": parse_tgf,
}
