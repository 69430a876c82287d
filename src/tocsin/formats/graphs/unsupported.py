"""The graph formats that are known but not read, each with a way to convert it."""

from __future__ import annotations

import re


def _by_networkx(name: str, reading: str) -> str:
    script = (
        f"import json, sys, networkx as nx; g = {reading}; print(json.dumps(nx.node_link_data(g)))"
    )
    return f'this is {name}, which is not read; convert it: python -c "{script}" FILE > net.json'


def _by_hand(name: str) -> str:
    return f"this is {name}, which is not read; save its links as a table of sender and receiver"


CYTOSCAPE = _by_networkx("Cytoscape's JSON", "nx.cytoscape_graph(json.load(open(sys.argv[1])))")
PLANTUML = "this is PlantUML, which is not read; from Zigbee2MQTT, ask for the map of type 'raw'"
_ZIGBEE2MQTT = "this is Zigbee2MQTT's map {}, which is not read; save the message itself, as JSON"
_XML = r"\A\s*(?:<[?!][^>]*>\s*)*"
_UNREAD = (
    (".gexf", _XML + "<gexf", _by_networkx("GEXF", "nx.read_gexf(sys.argv[1])")),
    (".lgr", r"^LEDA\.GRAPH", _by_networkx("a LEDA graph", "nx.read_leda(sys.argv[1])")),
    (".g6", r"\A>>graph6<<", _by_networkx("graph6", "nx.read_graph6(sys.argv[1])")),
    (".s6", r"\A>>sparse6<<", _by_networkx("sparse6", "nx.read_sparse6(sys.argv[1])")),
    (".puml", r"^@startuml", PLANTUML),
    (None, r"topic '\S*/networkmap\S*', payload", _ZIGBEE2MQTT.format("in its log")),
    (None, r"^[ -]+(?:sourceI|i)eeeAddr: ", _ZIGBEE2MQTT.format("as YAML")),
    (".mtx", r"\A%%MatrixMarket", _by_hand("a Matrix Market file")),
    (".xgmml", _XML + r"<graph\s[^>]*XGMML", _by_hand("XGMML")),
    (".drawio", _XML + "<mx(?:file|GraphModel)", _by_hand("a draw.io diagram")),
    (".gdf", r"\A\s*nodedef>", _by_hand("GDF")),
    (".tlp", r"\A\s*\(tlp\s", _by_hand("a Tulip graph")),
    (".dimacs", r"^p +(?:edge|col|sp|max|min) +\d+ +\d+ *$", _by_hand("a DIMACS graph")),
    (".dl", r"\A\s*(?i:dl[\s,]+n[rc]?\s*=)", _by_hand("UCINET's DL")),
    (".mmd", r"\A\s*(?:graph|flowchart) +(?:T[BD]|BT|LR|RL)\b(?!\s*\{)", _by_hand("Mermaid")),
)


def unread_graph(start: str, suffix: str) -> str | None:
    """Why a file that has this `start` and `suffix` is refused, if its format is one of these."""
    for known, pattern, cause in _UNREAD:
        if suffix == known or re.search(pattern, start, re.MULTILINE):
            return cause
    return None
