"""Adjacency matrices, with names above, beside, on both sides or on neither."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, counted, shorten
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.site.network.qualities import Threshold
from tocsin.formats.text import values
from tocsin.formats.text.document import in_file
from tocsin.formats.text.extra_rows import adds_up, is_total
from tocsin.formats.text.limits import MOST_MATRIX_AGENTS
from tocsin.formats.text.rows import Row, split, split_each, trimmed
from tocsin.formats.text.table import table_lines

_WORDS = dict.fromkeys(("", "-", "na", "nan"), 0.0) | {w: float(v) for w, v in values.TRUTH.items()}
#: A corner such as ``from/to``, or the ``src`` of a pivot table.
_ROWS_SEND = re.compile(r"(?:from|src|source|sender|tx)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class AdjacencyMatrix:
    """A square of cells, with the names of its rows and of its columns if it has any."""

    rows: list[Row]
    above: list[str] | None = None
    beside: list[str] | None = None
    corner: str = ""

    @property
    def cells(self) -> set[str]:
        return set().union(*(row.cells for row in self.rows))

    @property
    def binary(self) -> bool:
        return all(_value(cell) in (0, 1) for cell in self.cells)

    @property
    def even_diagonal(self) -> bool:
        """Whether every agent has the same cell for itself: nothing, or a perfect link."""
        diagonal = {_value(row.cells[place]) for place, row in enumerate(self.rows)}
        return diagonal in ({0}, {1}, {100})


def find_matrix(text: str, file: Path) -> AdjacencyMatrix | None:
    """The matrix that `text` has the shape of, if any."""
    try:
        lines, _, separators = table_lines(text)
        for separator in separators:
            last = split_each(lines[-3:], separator)
            width = max((len(row.cells) for row in last), default=0)
            if width > 1 and len(lines) < 2 * width + 10:
                if min(width, len(lines)) > MOST_MATRIX_AGENTS + 1:
                    break
                if matrix := _square(list(split(lines, separator))):
                    return matrix
        else:
            return None
    except InputError:
        return None
    cause = f"a matrix may have {MOST_MATRIX_AGENTS:,} agents; list the links, one to a row"
    raise InputError(cause, file=file)


def _square(rows: list[Row]) -> AdjacencyMatrix | None:
    while rows and len(trimmed(rows[0].cells)) == 1 and _value(rows[0].cells[0]) is None:
        rows = rows[1:]  # a title
    if len(rows) < 2:
        return None
    rows = _without_totals(rows)
    head, below = trimmed(rows[0].cells), rows[1:]
    beside = [row.cells[0] for row in below]
    corner, above = (head[0], head[1:]) if len(head) > len(below) else ("", head)
    if len(below) > 1 and sorted(above) == sorted(beside) and _are_names(corner, above):
        # Without a corner, names that are numbers could be a row of cells.
        cornered = len(head) > len(below) or all(len(row.cells) > len(head) for row in below)
        if cornered and (body := _body(below, 1)):
            return AdjacencyMatrix(body, above, beside, corner)
    if (body := _body(rows, 0)) and _numeric(matrix := AdjacencyMatrix(body)):
        return matrix
    if len(set(head)) == len(head) == len(below) and all(head) and (body := _body(below, 0)):
        return matrix if _numeric(matrix := AdjacencyMatrix(body, above=head)) else None
    names = [row.cells[0] for row in rows]
    if not any(map(values.is_number, names)) and (body := _body(rows, 1)):
        return matrix if _numeric(matrix := AdjacencyMatrix(body, beside=names)) else None
    return None


def _without_totals(rows: list[Row]) -> list[Row]:
    """Without a last row and a last column of totals, as a pivot table has."""

    def ends_in_totals(lines: list[list[str]]) -> bool:
        if len(lines) < 4 or not is_total(lines[-1][0]):
            return False
        columns = list(zip(*lines[1:], strict=False))[1:]
        return all(adds_up(column[-1] or "0", column[:-1]) for column in columns)

    if ends_in_totals([row.cells for row in rows]):
        rows = rows[:-1]
    if is_total(rows[0].cells[-1]):
        across = [list(column) for column in zip(*(row.cells for row in rows), strict=False)]
        if ends_in_totals(across):
            rows = [Row(line, cells[:-1]) for line, cells in rows]
    return rows


def _are_names(corner: str, above: list[str]) -> bool:
    """A symmetric matrix also has its first row down its side, and may have an empty corner."""
    if values.is_number(corner):
        return False
    if any(_value(cell) is None for cell in above):
        return True
    return above != ["1", "0"] and len(set(above)) == len(above) and all(map(str.isdigit, above))


def _body(rows: list[Row], margin: int) -> list[Row]:
    """The cells to the right of `margin`, if they make a square."""
    end = margin + len(rows)
    if any(len(cells) < end or any(cells[end:]) for _, cells in rows):
        return []
    return [Row(line, cells[margin:end]) for line, cells in rows]


def _numeric(matrix: AdjacencyMatrix) -> bool:
    return all(_value(cell) is not None for cell in matrix.cells)


def _value(cell: str) -> float | None:
    try:
        return _WORDS.get(cell.lower()) if cell.lower() in _WORDS else _number(cell)
    except InputError:
        return None


def _number(cell: str) -> float:
    cell = values.ungrouped(cell)
    return values.number(cell, "," if "," in cell else ".", percent=True)


def add_matrix(
    network: NetworkBuilder,
    matrix: AdjacencyMatrix,
    file: Path,
    both_ways: bool,
    least: Threshold | None,
) -> None:
    """Row hears column, unless the corner says that rows send. An empty cell or 0 is no link."""
    if _names_may_be_cells(matrix, network):
        raise InputError(
            "the first row and column could be names or qualities; in the empty corner, "
            "write 'name' if they are names, or 0 if they are not",
            file=file,
        )
    read = {cell: _value(cell) for cell in matrix.cells}
    for line, cells in matrix.rows if None in read.values() else ():
        if odd := next((cell for cell in cells if read[cell] is None), None):
            raise InputError(f"expected a number, found {shorten(repr(odd))}", file=file, line=line)
    weights = {cell: value for cell, value in read.items() if value}
    floor = least.on_scale_of(weights, "", file) if least else -np.inf
    kept = {cell for cell, value in weights.items() if value >= floor}
    heard = np.array([[cell in kept for cell in row.cells] for row in matrix.rows])
    with in_file(file):
        rows, columns = _numbers(network, matrix, file)
    if not least and not matrix.binary and (heard | (rows[:, None] == columns)).all():
        cause = "every pair has a number here, as in a table of distances"
        raise InputError(f"{cause}; if they are qualities, give 'min_quality'", file=file)
    down, across = np.nonzero(heard)
    senders, receivers = columns[across], rows[down]
    if _ROWS_SEND.match(matrix.corner):
        senders, receivers = receivers, senders
        network.remarks.append(f"took the rows of {file.name} as senders, as its corner says")
    network.join_numbers(senders, receivers)
    if both_ways:
        network.join_numbers(receivers, senders)


def _names_may_be_cells(matrix: AdjacencyMatrix, network: NetworkBuilder) -> bool:
    """Whole qualities around an empty diagonal look like numbered agents around an empty corner."""
    names = matrix.above or []
    if matrix.corner or names != matrix.beside or not all(map(str.isdecimal, names)):
        return False
    if matrix.binary or any(row.cells[place] for place, row in enumerate(matrix.rows)):
        return False
    counting = [[str(first + n) for n in range(len(names))] for first in (0, 1)]
    return names not in counting and not set(names) <= set(network.agents)


def _numbers(
    network: NetworkBuilder, matrix: AdjacencyMatrix, file: Path
) -> list[NDArray[np.intp]]:
    """The agents of the rows, and those of the columns."""
    size, names = len(matrix.rows), matrix.beside or matrix.above
    if names is None and network.closed:
        if len(names := list(network.agents)) != size:
            cause = f"this matrix has {counted(size, 'row')}"
            raise InputError(f"{cause}; it needs one per agent, {len(names):,}")
    elif names is None:
        names = [str(number) for number in range(size)]
        network.remarks.append(f"numbered the agents of {file.name} from 0")
    sides = [np.array([*map(network.number, s)], np.intp) for s in (names, matrix.above or names)]
    if len(set(sides[0])) < size:
        raise InputError("this matrix names an agent twice")
    return sides
