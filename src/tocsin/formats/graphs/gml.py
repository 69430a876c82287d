"""Read GML, also where labels and edges repeat, as in the Internet Topology Zoo."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from tocsin.errors import InputError, shorten
from tocsin.formats.graphs.graph import GraphEdge, GraphFile, GraphNode
from tocsin.formats.text import values
from tocsin.formats.text.document import in_file
from tocsin.formats.text.limits import MOST_DEPTH, TOO_DEEP
from tocsin.formats.text.reading import FilePath

_TOKEN = re.compile(r'\n|#.*|"[^"]*+"|[\[\]"]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,32};")


class _Block(NamedTuple):
    """A list in brackets: its key, its line and those of its values that are not lists."""

    key: str
    line: int
    values: dict[str, str]


def parse_gml(text: str, file: FilePath) -> GraphFile:
    """The nodes and edges of a file's one graph."""
    graph, edges, directed = GraphFile(file), [], None
    with in_file(file, "not valid GML: "):
        for path, (_, line, given) in _blocks(text):
            if path == ["graph", "node"]:
                graph.nodes.append(GraphNode(given.get("id"), given, line))
            elif path == ["graph", "edge"]:
                edges.append((given.get("source"), given.get("target"), line, given))
            elif path == ["graph"]:
                if directed is not None:
                    raise InputError("a second graph starts here; keep one", line=line)
                directed = values.truth(given.get("directed", "0"))
                graph.crs = given.get("crs", "")
    if directed is None:
        raise InputError("not valid GML: there is no 'graph [ ... ]'", file=file)
    graph.edges = [
        GraphEdge(tail, head, directed, line, given) for tail, head, line, given in edges
    ]
    return graph


def _blocks(text: str) -> Iterator[tuple[list[str], _Block]]:
    """Each list as it closes, with the keys that lead to it."""
    stack, line, key = [_Block("", 1, {})], 1, None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n" or token[0] == "#":
            pass
        elif token == '"':
            raise InputError("this quote is never closed", line=line)
        elif key is None and token == "]" and len(stack) > 1:
            yield [block.key for block in stack[1:]], stack.pop()
        elif key is None and token[0].isalpha():
            key = token.lower()
        elif key is None or token == "]":
            expected = "a key" if key is None else f"a value for {shorten(repr(key))}"
            raise InputError(f"expected {expected}, found {shorten(repr(token))}", line=line)
        elif token == "[":
            if len(stack) > MOST_DEPTH:
                raise InputError(TOO_DEEP, line=line)
            stack.append(_Block(key, line, {}))
            key = None
        else:
            if key in ("id", "source", "target") and key in stack[-1].values and len(stack) == 3:
                raise InputError(f"the key {key!r} is repeated", line=line)
            stack[-1].values[key] = _ENTITY.sub(lambda m: html.unescape(m[0]), token.strip('"'))
            key = None
        line += token.count("\n")
    if len(stack) > 1:
        raise InputError("this '[' is never closed", line=stack[-1].line)
