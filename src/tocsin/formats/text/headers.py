"""Work out how a table is laid out: its separator, its header and where its data starts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tocsin.errors import InputError, listing, shorten
from tocsin.formats.text.rows import SPACES, NumberedLine, Row, split_each, trimmed
from tocsin.formats.text.values import is_number, ungrouped

_UNIT = re.compile(r"[(\[]\s*(?:m|metres|meters|%|dbm?)\s*[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column that a reader wants. Of two headings that it answers to, the earlier wins."""

    name: str
    synonyms: str = ""
    numeric: bool = False
    required: bool = True

    @property
    def headings(self) -> list[str]:
        return [_plain(word) for word in (self.name, *self.synonyms.split())]


class Header(NamedTuple):
    """A row of headings, and the place in it of each wanted column that it has."""

    separator: str
    row: Row
    places: dict[Column, int]


def find_header(
    lines: Sequence[NumberedLine], separators: Sequence[str], columns: Sequence[Column]
) -> Header | None:
    """The row among `lines` that names most columns, and at least two."""
    found = [
        header
        for separator in separators
        for row in split_each(lines, separator)
        if (header := as_header(row, separator, columns))
    ]
    return max(found, key=lambda h: (len(h.places), h.separator != SPACES), default=None)


def lone_header(
    lines: Sequence[NumberedLine], separators: Sequence[str], columns: Sequence[Column]
) -> Header | None:
    """A header such as ``name,room``, where only the first of `columns` is required."""
    if any(column.required for column in columns[1:]):
        return None
    for separator in (s for s in separators if s != SPACES):
        rows = [row for row in split_each(lines, separator) if len(row.cells) > 1]
        start = next((i for i, row in enumerate(rows) if len(trimmed(row.cells)) > 1), len(rows))
        if len(rows) < start + 2:
            continue
        head, below = rows[start : start + 2]
        words = [_plain(cell) for cell in head.cells]
        heading = next((word for word in columns[0].headings if word in words), None)
        fitting = len(trimmed(below.cells)) <= len(trimmed(head.cells)) <= len(below.cells)
        if heading and fitting and not any(map(is_number, head.cells)):
            return Header(separator, head, {columns[0]: words.index(heading)})
    return None


def as_header(row: Row, separator: str, columns: Sequence[Column]) -> Header | None:
    cells = row.cells
    if separator == SPACES:
        cells = [cell for cell in cells if not _UNIT.fullmatch(cell)]
    words = [_plain(cell) for cell in cells]
    places = {}
    for column in columns:
        if heading := next((word for word in column.headings if word in words), None):
            places[column] = words.index(heading)
    if len(places) < 2 or any(map(is_number, cells)):
        return None
    # Split at spaces, a title such as "Links from node to node" holds headings by chance.
    if separator == SPACES and (2 * len(places) < len(cells) or any("," in c for c in cells)):
        return None
    return Header(separator, Row(row.line, cells), places)


def completed(header: Header, columns: Sequence[Column]) -> Header:
    """Check a header. One unknown heading may stand in the place of one required column."""
    cells, places = header.row.cells, dict(header.places)
    words = [_plain(cell) for cell in cells]
    for place in places.values():
        if words.count(words[place]) > 1:
            raise InputError(f"two columns are called {cells[place]!r}", line=header.row.line)
    missing = [column for column in columns if column.required and column not in places]
    spare = [place for place, cell in enumerate(cells) if cell and place not in places.values()]
    if len(missing) == 1 and spare == [columns.index(missing[0])]:
        places[missing[0]] = spare[0]
    elif missing:
        cause = f"the header has no column {missing[0].name!r}; {wanted(columns)}"
        raise InputError(cause, line=header.row.line)
    return header._replace(places=places)


def is_heading(cell: str, column: Column) -> bool:
    return _plain(cell).removesuffix("s") in (word.removesuffix("s") for word in column.headings)


def guess_separator(
    lines: Sequence[NumberedLine], separators: Sequence[str], columns: Sequence[Column]
) -> str:
    """Without a header: the separator that gives most cells in rows that fit the columns."""

    def score(separator: str) -> tuple[int, int]:
        rows = [trimmed(row.cells) for row in split_each(lines, separator)]
        rows = [cells for cells in rows if len(cells) > 1]
        fitting = sum(len(cells) for cells in rows if fits(cells, separator, columns))
        if separator == SPACES:
            return fitting, 0
        return fitting, 0 if fitting else sum(separator in line.text for line in lines)

    best = max(separators, key=score)
    spaced = score(best) == (0, 0) and sum(column.required for column in columns) > 1
    return SPACES if spaced and SPACES in separators else best


def fits(cells: Sequence[str], separator: str, columns: Sequence[Column]) -> bool:
    """Whether a row without its empty end could be data, with the columns in their own order."""
    if len(cells) not in (sum(column.required for column in columns), len(columns)):
        return False
    return all(
        is_number(ungrouped(cell))
        if column.numeric
        else bool(cell) and not (separator == SPACES and re.search("[,;]", cell))
        for cell, column in zip(cells, columns, strict=False)
    )


def wanted(columns: Sequence[Column]) -> str:
    return f"the columns are {listing([column.name for column in columns])}"


def unclear(row: Row, columns: Sequence[Column]) -> InputError:
    """The error for a first row that may be data or may not."""
    names = ", ".join(column.name for column in columns)
    return InputError(
        f"cannot tell whether {shorten(repr(' '.join(trimmed(row.cells))))} is a title, a header "
        f"or data; put a header above the data, with the column names ({names})",
        line=row.line,
    )


def stem(name: str) -> str:
    """What names of one series share.

    >>> stem("node7") == stem("node12"), stem("a") == stem("b"), stem("from") == stem("hall")
    (True, True, False)
    """
    return "" if len(name) == 1 else re.sub("[0-9]+", "", name)


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", heading).casefold())
