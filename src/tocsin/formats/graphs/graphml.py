"""Read GraphML as a stream, keeping lines and refusing entities."""

from __future__ import annotations

from xml.parsers import expat

from tocsin.errors import InputError, shorten
from tocsin.formats.graphs.graph import GraphEdge, GraphFile, GraphNode
from tocsin.formats.text import values
from tocsin.formats.text.limits import MOST_DEPTH, TOO_DEEP
from tocsin.formats.text.reading import FilePath, line_at

_KINDS = ("graph", "node", "edge")


def parse_graphml(text: str, file: FilePath) -> GraphFile:
    """The nodes and edges of a file's one graph, with those of the graphs nested in it."""
    reader = _Reader(GraphFile(file), line_at(text, len(text) - len(text.lstrip())) - 1)
    try:
        reader.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, file=file, line=error.lineno + reader.skipped) from None
    except InputError as error:
        raise InputError(error.cause, file=file, line=reader.line) from None
    if not reader.graphs:
        raise InputError("this file has no <graph>", file=file)
    return reader.graph


class _Reader:
    def __init__(self, graph: GraphFile, skipped: int) -> None:
        self.graph = graph
        self.skipped = skipped
        self.line = 1
        self.graphs = 0
        self._open: list[str] = []
        self._directed: list[bool] = []
        self._nodes: list[dict[str, str]] = []
        self._edge: dict[str, str] = {}
        self._keys: dict[tuple[str, str], str] = {}
        self._key = ""
        self._kinds: list[str] = []
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._text: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text.append
        self.parser.EntityDeclHandler = self._refuse
        self.parser.AttlistDeclHandler = self._refuse

    def _refuse(self, *_: object) -> None:
        self.line = self.parser.CurrentLineNumber + self.skipped
        raise InputError("XML entity and attribute declarations are not read; remove the DOCTYPE")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.line = self.parser.CurrentLineNumber + self.skipped
        tag, parent = tag.rpartition(":")[2], self._open[-1] if self._open else None
        self._open.append(tag)
        self._text.clear()
        if len(self._open) > MOST_DEPTH:
            raise InputError(TOO_DEEP)
        if parent is None and tag != "graphml":
            raise InputError(f"this is not GraphML: it starts with <{shorten(tag)}>")
        if tag == "key":
            self._key = attributes.get("id", "")
            name = attributes.get("attr.name", self._key).lower()
            self._kinds = [k for k in _KINDS if attributes.get("for", "all") in (k, "all")]
            self._keys.update({(kind, self._key): name for kind in self._kinds})
        elif tag == "data":
            self._key = attributes.get("key", "")
        elif tag == "graph":
            self.graphs += parent == "graphml"
            if self.graphs > 1:
                raise InputError("a second graph starts here; keep one")
            self._directed.append(attributes.get("edgedefault", "").lower() == "directed")
        elif tag == "node":
            self._nodes.append(dict(self._defaults["node"]))
            self.graph.nodes.append(GraphNode(attributes.get("id"), self._nodes[-1], self.line))
        elif tag == "edge":
            own = attributes.get("directed")
            directed = self._directed[-1:] == [True] if own is None else values.truth(own)
            ends = attributes.get("source"), attributes.get("target")
            self._edge = dict(self._defaults["edge"])
            self.graph.edges.append(GraphEdge(*ends, directed, self.line, self._edge))
        elif tag == "hyperedge":
            raise InputError("a hyperedge is not a link; write it as edges")

    def _end(self, _: str) -> None:
        tag, text = self._open.pop(), "".join(self._text)
        if tag == "graph":
            self._directed.pop()
        elif tag == "node":
            self._nodes.pop()
        elif tag == "default":
            for kind in self._defaults.keys() & self._kinds:
                if (name := self._keys.get((kind, self._key), "label")) != "label":
                    self._defaults[kind][name] = text
        elif tag == "data":
            self._keep(self._open[-1], text)
        elif tag == "NodeLabel" and self._nodes:  # where yEd keeps labels
            self._nodes[-1].setdefault("label", text)
        self._text.clear()

    def _keep(self, kind: str, text: str) -> None:
        name = self._keys.get((kind, self._key), self._key)
        if kind == "node":
            self._nodes[-1][name] = text
        elif kind == "edge":
            self._edge[name] = text
        elif kind == "graph" and name == "crs":
            self.graph.crs = text
