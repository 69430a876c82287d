"""Adjacency lists: on each line an agent, and then its neighbours."""

from __future__ import annotations

import re
from pathlib import Path

from tocsin.errors import InputError
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.text.limits import MOST_LISTED_NEIGHBOURS
from tocsin.formats.text.rows import SPACES, NumberedLine, split
from tocsin.formats.text.table import table_lines

_COLON = re.compile(r"\s*+([^:,;\t]++):(?:\s|$)")
#: The second of the three comments that NetworkX's ``write_adjlist`` starts with.
_NETWORKX = re.compile(r"#.*\n# GMT ")


def lists_neighbours(text: str, file: Path) -> bool:
    """Whether the suffix, NetworkX's comments or lines such as ``a: b c`` say so."""
    if file.suffix.lower() == ".adjlist" or _NETWORKX.match(text):
        return True
    lines = [line for line in text[:65_536].split("\n")[:50] if line.strip() and line[0] != "#"]
    return bool(lines) and all(map(_COLON.match, lines))


def add_neighbours(network: NetworkBuilder, text: str, file: Path, directed: bool) -> None:
    """Link each agent with its neighbours; if `directed`, they hear it."""
    line, count = None, 0
    try:
        lines, _, separators = table_lines(text)
        if not lines:
            raise InputError("this list has no agents")
        used = (s for s in separators if any(s in content.strip() for _, content in lines))
        separator = next(used, SPACES)
        if all(_COLON.match(content) for _, content in lines):
            lines = [NumberedLine(n, _quoted(content, separator)) for n, content in lines]
        for row in split(lines, separator):
            line, (agent, *neighbours) = row
            if any(name.startswith(("{", "[", "#")) for name in neighbours):
                raise InputError("a list of neighbours holds names alone, with no data or comment")
            if (count := count + len(neighbours)) > MOST_LISTED_NEIGHBOURS:
                raise InputError(f"this lists more than {MOST_LISTED_NEIGHBOURS:,} neighbours")
            network.number(agent)
            for neighbour in filter(None, neighbours):
                network.join(agent, neighbour, not directed)
    except InputError as error:
        raise InputError(error.cause, file=file, line=error.line or line) from None


def _quoted(line: str, separator: str) -> str:
    """``a: b c`` as a row like any other."""
    agent, _, neighbours = line.partition(":")
    name = agent.strip().strip('"')
    return f'"{name}"{separator}{neighbours.strip()}'
