"""Read Graphviz's DOT language. pydot takes milliseconds for each edge, so this is our own."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from tocsin.errors import InputError, shorten
from tocsin.formats.graphs.graph import GraphEdge, GraphFile, GraphNode
from tocsin.formats.text.document import in_file
from tocsin.formats.text.limits import MOST_DEPTH, MOST_EDGES, TOO_DEEP, TOO_MANY_EDGES
from tocsin.formats.text.reading import FilePath

_GAP = r"(?:\s++|//.*+|#.*+|/\*(?s:.*?)\*/)*+"
_STRING = r'"(?:[^"\\]++|\\(?s:.))*+"'
_WORD = r"[\w\x80-\U0010ffff]++"
_TOKEN = re.compile(
    rf"{_GAP}(?:(?P<string>{_STRING})|(?P<sign>->|--|[][{{}}=;,:+])"
    rf"|(?P<word>-?(?:\d++\.?\d*+|\.\d++)(?![\w.])|{_WORD}(?!\.))|(?P<other>\S+|\Z))"
)
#: How a file in DOT starts.
START = re.compile(
    rf"{_GAP}(?:strict\s+)?(?:di)?graph\b{_GAP}(?:{_STRING}|[^\s{{[]+)?{_GAP}\{{", re.I
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ANGLE = re.compile("[<>]")
_ENTITY = re.compile(r"&#?\w{1,32};")


class _Token(NamedTuple):
    """A token of DOT. `kind` is "id", "end", or the sign or keyword itself."""

    kind: str
    text: str
    line: int


def parse_dot(text: str, file: FilePath) -> GraphFile:
    """The nodes and visible edges of a file's one graph, with those of its subgraphs."""
    with in_file(file, "cannot be read as DOT: "):
        parser = _Parser(text)
        parser.graph()
    nodes = [
        GraphNode(_plain(name), _node(name, given), line)
        for name, (given, line) in parser.nodes.items()
    ]
    # Tocsin's own export pins its agents in metres, and says what each observer sees.
    own = any(node.attributes.get("tooltip", "").startswith("sees ") for node in nodes)
    own &= all(node.attributes.get("pos", "!").endswith("!") for node in nodes)
    edges = [_as_drawn(e) for e in parser.edges if "invis" not in e.attributes.get("style", "")]
    return GraphFile(file, nodes, edges, crs="metres" * own, drawn_by="" if own else "Graphviz")


def _plain(name: str) -> str:
    return name.replace("\\\\", "\\")


def _node(name: str, given: dict[str, str]) -> dict[str, str]:
    escapes = {"N": _plain(name), "n": "\n", "l": "\n", "r": "\n"}
    label = re.sub(r"\\(.)", lambda m: escapes.get(m[1], m[1]), given.get("label", r"\N"))
    found = given | {"label": _ENTITY.sub(lambda m: html.unescape(m[0]), label)}
    if given.get("shape", "").lower().endswith("record") and "|" in label:
        found["record"] = found.pop("label")
    if len(position := given.get("pos", "").rstrip("!").split(",")) > 1:
        found["x"], found["y"] = position[:2]
    return found


def _as_drawn(edge: GraphEdge) -> GraphEdge:
    """The edge with the direction of its arrowheads."""
    way = edge.attributes.get("dir", "forward" if edge.directed else "none")
    source, target = _plain(edge.source or ""), _plain(edge.target or "")
    ends = (target, source) if way == "back" else (source, target)
    directed = way in ("forward", "back") or (edge.directed and way not in ("both", "none"))
    return GraphEdge(*ends, directed, edge.place, edge.attributes)


class _Parser:
    def __init__(self, text: str) -> None:
        self.nodes: dict[str, tuple[dict[str, str], int]] = {}
        self.edges: list[GraphEdge] = []
        self._subgraphs: dict[str, dict[str, None]] = {}
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._arrow = "--"

    def graph(self) -> None:
        self._accept("strict")
        if self._accept("digraph"):
            self._arrow = "->"
        else:
            self._expect("graph", "'graph' or 'digraph'")
        if self._next.kind == "id":
            self._id()
        self._block({"node": {}, "edge": {}, "graph": {}}, 1)
        self._accept(";")
        if self._next.kind in ("strict", "graph", "digraph"):
            raise InputError("a second graph starts here; keep one", line=self._next.line)
        if self._next.kind != "end":
            raise self._unexpected("the end of the file")

    def _block(self, outer: dict[str, dict[str, str]], depth: int) -> dict[str, None]:
        """Read statements in braces, and give the nodes that they name."""
        if depth > MOST_DEPTH:
            raise InputError(TOO_DEEP, line=self._next.line)
        self._expect("{", "'{'")
        defaults = dict(outer)
        members: dict[str, None] = {}
        while not self._accept("}"):
            if (kind := self._next.kind) in defaults:
                self._accept(kind)
                defaults[kind] = defaults[kind] | self._attributes()
            elif not self._accept(";"):
                members.update(dict.fromkeys(self._statement(defaults, depth)))
        return members

    def _statement(self, defaults: dict[str, dict[str, str]], depth: int) -> list[str]:
        line, of_nodes = self._next.line, self._next.kind == "id"
        groups = [self._group(defaults, depth)]
        while self._accept(self._arrow):
            groups.append(self._group(defaults, depth))
        if self._next.kind in ("--", "->"):
            raise self._unexpected(f"{self._arrow!r} in this kind of graph")
        given = self._attributes()
        if len(groups) == 1 and of_nodes:
            for name in groups[0]:
                self.nodes[name][0].update(given)
        given, directed = defaults["edge"] | given, self._arrow == "->"
        for tails, heads in pairwise(groups):
            if len(self.edges) + len(tails) * len(heads) > MOST_EDGES:
                raise InputError(TOO_MANY_EDGES, line=line)
            self.edges += (GraphEdge(a, b, directed, line, given) for a in tails for b in heads)
        return [name for group in groups for name in group]

    def _group(self, defaults: dict[str, dict[str, str]], depth: int) -> list[str]:
        """One end of an edge: a subgraph, or nodes between commas."""
        if self._accept("subgraph") or self._next.kind == "{":
            members = self._subgraphs.setdefault(self._id(), {}) if self._next.kind == "id" else {}
            members.update(self._block(defaults, depth + 1))
            return list(members)
        names: list[str] = []
        while not names or self._accept(","):
            line, name = self._next.line, self._id()
            if self._accept("="):  # an attribute of the graph
                self._id()
                break
            while self._accept(":"):  # a port
                self._id()
            if name not in self.nodes:
                self.nodes[name] = dict(defaults["node"]), line
            names.append(name)
        return names

    def _attributes(self) -> dict[str, str]:
        given = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._id().lower()
                self._expect("=", f"'=' after {shorten(repr(key))}")
                given[key] = self._id()
                if not self._accept(","):
                    self._accept(";")
        return given

    def _id(self) -> str:
        parts = [self._expect("id", "a name")]
        while self._accept("+"):
            parts.append(self._expect("id", "text after '+'"))
        return "".join(parts)

    def _accept(self, kind: str) -> bool:
        if found := self._next.kind == kind:
            self._next = next(self._tokens)
        return found

    def _expect(self, kind: str, wanted: str) -> str:
        text = self._next.text
        if not self._accept(kind):
            raise self._unexpected(wanted)
        return text

    def _unexpected(self, wanted: str) -> InputError:
        kind, text, line = self._next
        found = "the end of the file" if kind == "end" else shorten(repr(text))
        return InputError(f"expected {wanted}, found {found}", line=line)


def _tokens(text: str) -> Iterator[_Token]:
    at, counted, line = 0, 0, 1
    while match := _TOKEN.match(text, at):
        group = match.lastgroup or ""
        token, start, at = match[group], match.start(group), match.end()
        line, counted = line + text.count("\n", counted, start), start
        if group == "string":
            yield _Token("id", token[1:-1].replace('\\"', '"').replace("\\\n", ""), line)
        elif group == "sign" or token.lower() in _KEYWORDS:
            yield _Token(token.lower(), token, line)
        elif group == "word":
            yield _Token("id", token, line)
        elif not token:
            yield _Token("end", "", line)
        elif token[0] == "<":
            at = _end_of_html(text, start, line)
            yield _Token("id", re.sub("<[^<>]*>", "", text[start + 1 : at - 1]), line)
        elif token.startswith(('"', "/*")):
            raise InputError("this quote or comment is never closed", line=line)
        else:
            raise InputError(f"put the name with {shorten(repr(token))} in quotes", line=line)


def _end_of_html(text: str, start: int, line: int) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if not depth:
            return angle.end()
    raise InputError("this '<' is never closed", line=line)
