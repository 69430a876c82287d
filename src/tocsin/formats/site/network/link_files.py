"""Tell a table of links from an adjacency matrix and an adjacency list, and read each."""

from __future__ import annotations

from pathlib import Path

from tocsin.errors import InputError
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.site.network.adjacency_lists import add_neighbours, lists_neighbours
from tocsin.formats.site.network.matrices import AdjacencyMatrix, add_matrix, find_matrix
from tocsin.formats.site.network.qualities import Threshold
from tocsin.formats.site.network.tables import add_link_table, is_link_header

PAIRS, MATRIX, NEIGHBOURS = LAYOUTS = "pairs", "matrix", "neighbours"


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
