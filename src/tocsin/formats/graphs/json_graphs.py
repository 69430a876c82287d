"""Tell the graph formats that are JSON from each other."""

from __future__ import annotations

from tocsin.errors import InputError, shorten
from tocsin.formats.graphs.dot import START, parse_dot
from tocsin.formats.graphs.graph import GraphFile
from tocsin.formats.graphs.node_link import NodeLinkRecords, from_meshviewer, from_node_link
from tocsin.formats.graphs.unsupported import CYTOSCAPE, PLANTUML
from tocsin.formats.graphs.zigbee import from_drawn_map, from_raw_map, is_drawn_map
from tocsin.formats.text.document import Document
from tocsin.formats.text.json_document import parse_json
from tocsin.formats.text.reading import FilePath


def parse_json_graph(text: str, file: FilePath) -> GraphFile:
    document = parse_json(text, file)
    if isinstance(data := document.data, dict) and "nodes" not in data:
        if "elements" in data:
            raise InputError(CYTOSCAPE, file=file)
        if data.get("status") == "error":
            cause = (
                f"this is an error from Zigbee2MQTT, not a map: {shorten(repr(data.get('error')))}"
            )
            raise InputError(cause, file=file)
        # Zigbee2MQTT's response to a request for the map, whole or as its 'data'.
        document = _inside(_inside(document, "data"), "value")
        if isinstance(document.data, str):
            return _drawn_map(document.data, file)
    records = NodeLinkRecords(document)
    keys = {key for node in records.nodes for key in node}
    if "id" not in keys and "ieeeAddr" in keys:
        return from_raw_map(records)
    if "id" not in keys and {"node_id", "hostname"} <= keys:
        return from_meshviewer(records)
    return from_node_link(records)


def _inside(document: Document, key: str) -> Document:
    if not isinstance(document.data, dict) or key not in document.data:
        return document
    return Document(document.file, document.data[key], lambda path: document.line((key, *path)))


def _drawn_map(text: str, file: FilePath) -> GraphFile:
    if not START.match(text):
        raise InputError(PLANTUML if "@startuml" in text else "this holds no graph", file=file)
    try:
        drawn = parse_dot(text, file)
    except InputError as error:  # whose line is one of the string, not of the file
        raise InputError(error.cause, file=file) from None
    graph = from_drawn_map(drawn) if is_drawn_map(drawn) else drawn
    graph.line = lambda _: None
    return graph
