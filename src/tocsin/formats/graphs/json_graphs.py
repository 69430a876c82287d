"""Tell the graph formats that are JSON from each other."""

from __future__ import annotations

import re

from tocsin.errors import InputError, shorten
from tocsin.formats.graphs.dot import START, parse_dot
from tocsin.formats.graphs.graph import GraphFile
from tocsin.formats.graphs.node_link import NodeLinkRecords, from_meshviewer, from_node_link
from tocsin.formats.graphs.unsupported import CYTOSCAPE, PLANTUML
from tocsin.formats.graphs.zha import SAVE_DEVICES, from_zha_devices
from tocsin.formats.graphs.zigbee import (
    from_drawn_map,
    from_early_raw_map,
    from_raw_map,
    is_drawn_map,
)
from tocsin.formats.text.document import Document
from tocsin.formats.text.json_document import parse_json
from tocsin.formats.text.reading import FilePath

#: What a map may stand inside: an MQTT message, Zigbee2MQTT's response, or Home Assistant's.
_ENVELOPES = ("payload", "data", "value", "result", "attributes", "devices")


def parse_json_graph(text: str, file: FilePath) -> GraphFile:
    return _graph_in(parse_json(text, file))


def _graph_in(document: Document) -> GraphFile:
    file = document.file
    for key in _ENVELOPES:
        if isinstance(data := document.data, dict) and "nodes" not in data:
            if cause := _no_map(data):
                raise InputError(cause, file=file)
            document = _inside(document, key)
    if isinstance(data := document.data, str):
        return _in_string(data, file)
    if isinstance(data, list):
        keys = {key for item in data if isinstance(item, dict) for key in item}
        if "ieee" in keys or {"nwk", "manufacturer"} <= keys:
            return from_zha_devices(document)
        if {"ieeeAddr", "parent"} <= keys:
            return from_early_raw_map(document)
        if keys & {"ieee_address", "ieeeAddr"}:
            cause = "this is Zigbee2MQTT's list of devices, which has no links"
            raise InputError(f"{cause}; ask it for the network map of type 'raw'", file=file)
    records = NodeLinkRecords(document)
    keys = {key for node in records.nodes for key in node}
    if "id" not in keys and "ieeeAddr" in keys:
        return from_raw_map(records)
    if "id" not in keys and {"node_id", "hostname"} <= keys:
        return from_meshviewer(records)
    return from_node_link(records)


def _no_map(data: dict[str, object]) -> str | None:
    """Why a mapping that has no nodes is refused, if it is of a known kind."""
    if "elements" in data:
        return CYTOSCAPE
    if data.get("status") == "error" or data.get("success") is False:
        program = "Zigbee2MQTT" if "status" in data else "Home Assistant"
        return f"this is an error from {program}, not a map: {shorten(repr(data.get('error')))}"
    if "application_state" in data:
        return f"these are ZHA's diagnostics, which hold no map; {SAVE_DEVICES}"
    if "ieee" in data:
        return f"this is one device of ZHA, not its network; {SAVE_DEVICES}"
    return None


def _inside(document: Document, key: str) -> Document:
    if not isinstance(document.data, dict) or key not in document.data:
        return document
    return Document(document.file, document.data[key], lambda path: document.line((key, *path)))


def _in_string(text: str, file: FilePath) -> GraphFile:
    try:
        if re.match(r"\s*[{\[]", text):
            graph = parse_json_graph(text, file)
        elif START.match(text):
            drawn = parse_dot(text, file)
            graph = from_drawn_map(drawn) if is_drawn_map(drawn) else drawn
        else:
            raise InputError(PLANTUML if "@startuml" in text else "this holds no graph")
    except InputError as error:  # whose line is one of the string, not of the file
        raise InputError(error.cause, file=file) from None
    graph.line = lambda _: None
    return graph
