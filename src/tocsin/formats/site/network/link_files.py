"""Tell a table of links from an adjacency matrix and an adjacency list, and read each."""

from __future__ import annotations

import re
from pathlib import Path

from tocsin.errors import InputError
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.site.network.matrices import AdjacencyMatrix, add_matrix, find_matrix
from tocsin.formats.site.network.qualities import Threshold
from tocsin.formats.site.network.tables import add_link_table, is_link_header
from tocsin.formats.text.limits import MOST_LISTED_NEIGHBOURS
from tocsin.formats.text.rows import SPACES, NumberedLine, split
from tocsin.formats.text.table import table_lines

PAIRS, MATRIX, NEIGHBOURS = LAYOUTS = "pairs", "matrix", "neighbours"
_COLON = re.compile(r"\s*+([^:,;\t]++):(?:\s|$)")
#: The second of the three comments that NetworkX's ``write_adjlist`` starts with.
_NETWORKX = re.compile(r"#.*\n# GMT ")


def add_link_file(
    network: NetworkBuilder,
    text: str,
    file: Path,
    layout: str | None,
    directed: bool | None,
    least: Threshold | None,
) -> None:
    """Add the links of a file that has the given `layout`, or else the one that it shows."""
    if layout == NEIGHBOURS or (layout is None and lists_neighbours(text, file)):
        if least:
            raise InputError("a list of neighbours has no quality for min_quality", file=file)
        add_neighbours(network, text, file, bool(directed))
        return
    matrix = None if layout == PAIRS else find_matrix(text, file)
    if matrix and (layout == MATRIX or _is_meant(matrix, network, file)):
        add_matrix(network, matrix, file, directed is False, least)
    elif layout == MATRIX:
        cause = "this is not a square of numbers, with the same names, if any, above and beside it"
        raise InputError(cause, file=file)
    else:
        add_link_table(network, text, file, directed, least, sure=layout == PAIRS)


def _is_meant(matrix: AdjacencyMatrix, network: NetworkBuilder, file: Path) -> bool:
    """A short table of links between numbered agents may be square by chance."""
    size, regular = len(matrix.rows), matrix.binary or matrix.even_diagonal
    if matrix.above and matrix.beside:
        return size > 2 or regular or not matrix.corner
    if not regular or (matrix.above and is_link_header(matrix.above)):
        return False
    if size > 3 or (size == 3 and (matrix.binary or matrix.beside)):
        return True
    ends = {cell for row in matrix.rows for cell in row.cells[:2]}
    if network.closed:
        return any(network.spelling(end) not in network.agents for end in ends)
    if size == 2:
        return False
    if not all(map(str.isdigit, ends)):
        return True
    raise InputError(
        "this could be either a matrix or three links with their qualities; "
        f"under 'links', give 'layout: {MATRIX}' or 'layout: {PAIRS}'",
        file=file,
    )


def lists_neighbours(text: str, file: Path) -> bool:
    """Whether the suffix, NetworkX's comments or lines such as ``a: b c`` say so."""
    if file.suffix.lower() == ".adjlist" or _NETWORKX.match(text):
        return True
    lines = [line for line in text[:65_536].split("\n")[:50] if line.strip() and line[0] != "#"]
    return bool(lines) and all(map(_COLON.match, lines))


def add_neighbours(network: NetworkBuilder, text: str, file: Path, directed: bool) -> None:
    """Each line has an agent and then its neighbours; if `directed`, they hear it."""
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
