"""The one reader of tables, as people and spreadsheets save them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from tocsin.errors import InputError, counted, listing, shorten
from tocsin.formats.text import extra_rows, headers, values
from tocsin.formats.text.document import in_file
from tocsin.formats.text.headers import Column, Header
from tocsin.formats.text.notation import UNSTATED, Notation
from tocsin.formats.text.reading import FilePath, decode, read_bytes
from tocsin.formats.text.rows import (
    SEPARATORS,
    SPACES,
    NumberedLine,
    Row,
    split,
    split_each,
    trimmed,
)

__all__ = ["Column", "Table", "parse_table", "read_table", "table_lines"]

T = TypeVar("T")

#: The lines in which the header and the separator are looked for.
_SAMPLE = 50
_CELL_ERROR = re.compile(r"#(?:N/A|NV|NAME\?|[A-Z/0]{3,8}!)(?!\w)")
_FENCE = re.compile(r"```\w*\s*")
SEP_LINE = re.compile(r'"?sep=(\\t|[^\w"])"?[,;\s]*', re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Rows with a cell for each of `columns`; it is empty where an optional one is not given."""

    file: FilePath
    columns: Sequence[Column]
    rows: list[Row]
    separator: str
    has_header: bool
    #: The heading of each of `columns` that has one, and the cells under each other heading.
    headings: dict[str, str] = field(default_factory=dict)
    others: dict[str, list[str]] = field(default_factory=dict)
    #: The unit that a row of units gives each column, and the lines of skipped totals.
    units: dict[str, str] = field(default_factory=dict)
    totals: Sequence[int] = ()
    notation: Notation = UNSTATED

    def each(self, read: Callable[..., T]) -> list[T]:
        """Call `read` with the cells of each row, and give its errors the file and the line."""
        results = []
        for line, cells in self.rows:
            try:
                results.append(read(*cells))
            except InputError as error:
                raise InputError(error.cause, file=self.file, line=line) from None
        return results

    def number(self, cell: str, *, percent: bool = False) -> float:
        """Read a number. The table's other numbers tell what 1,250 means."""
        plain = self.ungrouped(cell)
        advice = self.notation.to_choose_mark(plain)
        return values.number(plain, self._decimal_mark(plain), percent=percent, advice=advice)

    def ungrouped(self, cell: str) -> str:
        """A number without those thousands separators that are certain."""
        return values.ungrouped(cell, self._certain_mark)

    def scale(self, column: str, factors: Mapping[str, float]) -> float:
        """What to multiply a column by, given the factor of each unit that it may have."""
        if (unit := self.units.get(column)) and unit not in factors:
            cause = f"the row of units gives {self.headings[column]!r} in {shorten(repr(unit))}"
            known = listing(list(factors), 8, joint="or")
            raise InputError(f"{cause}; convert it to {known}", file=self.file)
        return factors[unit] if unit else 1

    def doubtful_number(self) -> str | None:
        """A number such as 1.250 that is read as a fraction, though it may be thousands."""
        if self._certain_mark or self._marks or self.separator != ";":
            return None
        return min((cell for cell in self._numbers if "." in cell), default=None)

    def unclear_start(self) -> InputError:
        """The error for a first row that the caller suspects of being a header."""
        error = headers.unclear(self.rows[0], self.columns)
        return InputError(error.cause, file=self.file, line=error.line)

    def _decimal_mark(self, cell: str) -> str:
        if self._certain_mark:
            return self._certain_mark
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if self._marks:
            return "," if "." in cell else "."
        return "," if self.separator == ";" and "," in cell else "."

    @cached_property
    def _numbers(self) -> set[str]:
        places = [place for place, column in enumerate(self.columns) if column.numeric]
        return {row.cells[place] for row in self.rows for place in places}

    @cached_property
    def _certain_mark(self) -> str | None:
        shown = values.mark_by_groups(self._numbers)
        return self.notation.decimal or (shown if self._marks <= {shown} else None)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks of the numbers that can be read in only one way."""
        clear = (cell for cell in self._numbers if not values.may_be_thousands(cell))
        plain = "".join(map(values.ungrouped, clear))
        return {mark for mark in ".," if mark in plain}


def read_table(path: FilePath, columns: Sequence[Column], notation: Notation = UNSTATED) -> Table:
    """Read the file at `path` with `parse_table`."""
    return parse_table(decode(read_bytes(path), path, notation), path, columns, notation)


def parse_table(
    text: str, file: FilePath, columns: Sequence[Column], notation: Notation = UNSTATED
) -> Table:
    """Find `columns` by their headings or, without a header, in the order given.

    Required columns come first. Titles, empty rows, comments, units and totals are skipped.

    >>> columns = [Column("name"), Column("x", numeric=True)]
    >>> parse_table("Ground floor\\nX;Name\\n2,5;hall\\n", "rooms.csv", columns).rows
    [Row(line=3, cells=['hall', '2,5'])]
    """
    found: dict[str, str] = {}
    others: dict[str, list[str]] = {}
    units: dict[str, str] | None = None
    with in_file(file):
        lines, comment, separators = table_lines(text)
        header = headers.find_header(lines[:_SAMPLE], separators, columns)
        header = header or _commented_header(comment, separators, columns)
        header = header or headers.lone_header(lines[:_SAMPLE], separators, columns)
        if header:
            header = headers.completed(header, columns)
            below = [line for line in lines if line.number > header.row.line]
            every = list(split(below, header.separator))
            if every and (units := extra_rows.units_in(every[0].cells, header.places)) is not None:
                del every[0]
            data = extra_rows.without_totals(every, header.places)
            rows, others = _under_header(lines, data, header, columns)
            found = {column.name: header.row.cells[at] for column, at in header.places.items()}
            separator, has_header = header.separator, True
        else:
            separator = headers.guess_separator(lines[:_SAMPLE], separators, columns)
            every = _without_margin(list(split(lines, separator)))
            data = extra_rows.without_totals(every, {c: at for at, c in enumerate(columns)})
            rows, has_header = _in_order(data, separator, columns)
        needed = sum(column.required for column in columns)
        for line, cells in rows:
            if not all(cells[:needed]):
                if total := next(filter(extra_rows.is_total, cells), None):
                    cause = f"{total!r} looks like a row of totals among the data; remove it"
                    raise InputError(cause, line=line)
                cause = (
                    f"this row has no {columns[cells.index('')].name}; {headers.wanted(columns)}"
                )
                raise InputError(cause, line=line)
            if failed := next(filter(_CELL_ERROR.fullmatch, cells), None):
                raise InputError(f"{failed} is a spreadsheet's error, not a value", line=line)
    totals = [row.line for row in every[len(data) :]]
    return Table(
        file, columns, rows, separator, has_header, found, others, units or {}, totals, notation
    )


def table_lines(text: str) -> tuple[list[NumberedLine], NumberedLine | None, Sequence[str]]:
    """The lines that count, the last comment above them all, and the possible separators."""
    lines: list[NumberedLine] = []
    comment = None
    separators: Sequence[str] = SEPARATORS
    for number, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        start = line.lstrip()
        if not lines and (declared := SEP_LINE.fullmatch(start)):
            separators = [declared[1].replace("\\t", "\t")]
        elif is_comment(start):
            if start[1:2].isdigit():
                raise InputError(
                    f"{shorten(repr(start))} may be a comment or a name; "
                    "put a space after the '#' of a comment, or double quotes round a name",
                    line=number,
                )
            comment = comment if lines else NumberedLine(number, start.lstrip("# "))
        elif start and not _FENCE.fullmatch(start):
            lines.append(NumberedLine(number, line))
    return lines, comment, separators


def is_comment(line: str) -> bool:
    """A '#' may also start a spreadsheet's error, or be the heading over row numbers."""
    return line[:1] == "#" and not (_CELL_ERROR.match(line) or re.match("#[,;\t]+[^,;\t]", line))


def _commented_header(
    comment: NumberedLine | None, separators: Sequence[str], columns: Sequence[Column]
) -> Header | None:
    """A header such as ``# dst src``, as NumPy and many scripts write it."""
    header = headers.find_header([comment], separators, columns) if comment else None
    if header and all(column in header.places for column in columns if column.required):
        return header
    return None


def _under_header(
    lines: list[NumberedLine], below: list[Row], header: Header, columns: Sequence[Column]
) -> tuple[list[Row], dict[str, list[str]]]:
    """The rows, and the columns that were not asked for."""
    separator, headings = header.separator, trimmed(header.row.cells)
    above = [line for line in lines[:_SAMPLE] if line.number < header.row.line]
    places = [header.places.get(column) for column in columns]
    _refuse_data_above(split_each(above, separator), below, header)
    named = [place for place, heading in enumerate(headings) if heading]
    spare = {headings[place]: place for place in named if place not in places}
    others: dict[str, list[str]] = {heading: [] for heading in spare}
    rows = []
    for line, cells in below:
        if cells == header.row.cells:
            continue
        if separator == "\t" and len(cells) != len(header.row.cells):
            # Several tabs in a row may only be there to line the columns up.
            filled = [cell for cell in cells if cell]
            if len(filled) == len(named):
                spread = dict(zip(named, filled, strict=True))
                cells = [spread.get(place, "") for place in range(len(headings))]
        short = len(cells) == 1 or (separator == SPACES and len(cells) < len(headings))
        if short or any(cells[len(headings) :]):
            raise _wrong_width(Row(line, cells), separator, f"the header has {len(headings)}")
        cells += [""] * (len(headings) - len(cells))
        rows.append(Row(line, ["" if place is None else cells[place] for place in places]))
        for heading, place in spare.items():
            others[heading].append(cells[place])
    return rows, others


def _refuse_data_above(above: list[Row], below: list[Row], header: Header) -> None:
    """A title is skipped, so it must not look like the data."""
    if not (alike := [r for r in above if len(trimmed(r.cells)) == len(trimmed(header.row.cells))]):
        return
    known = {cell for row in below for cell in row.cells if cell and not values.is_number(cell)}
    numeric = [place for column, place in header.places.items() if column.numeric]
    for line, cells in alike:
        numbers = [cells[place] for place in numeric] or cells
        if all(map(values.is_number, numbers)) or known.intersection(cells):
            cause = f"this looks like data, but stands above the header on line {header.row.line}"
            raise InputError(cause, line=line)


def _without_margin(rows: list[Row]) -> list[Row]:
    margin = min((next(i for i, cell in enumerate(r.cells) if cell) for r in rows), default=0)
    return [Row(line, cells[margin:]) for line, cells in rows]


def _in_order(rows: list[Row], separator: str, columns: Sequence[Column]) -> tuple[list[Row], bool]:
    """The rows of a table with no header of two or more columns, and whether it has one of one."""
    widths = [len(trimmed(row.cells)) for row in rows]
    if max(widths, default=1) == 1 and not any(column.required for column in columns[1:]):
        start = _after_single_heading(rows, columns)
        has_header = start > 0
    else:
        start, has_header = _after_titles(rows, separator, columns), False
    for row, width in zip(rows[start:], widths[start:], strict=True):
        if width > len(columns) or (len(row.cells) == 1 and widths[start] > 1):
            expected = f"without a header {headers.wanted(columns)}"
            raise _wrong_width(row, separator, expected)
    padding = [""] * len(columns)
    return [Row(n, (cells + padding)[: len(columns)]) for n, cells in rows[start:]], has_header


def _after_single_heading(rows: list[Row], columns: Sequence[Column]) -> int:
    for index, row in enumerate(rows[:_SAMPLE]):
        if headers.is_heading(row.cells[0], columns[0]):
            if index and not _reads_as_title(rows[:index], row):
                raise headers.unclear(row, columns)
            return index + 1
    return 0


def _after_titles(rows: list[Row], separator: str, columns: Sequence[Column]) -> int:
    def is_data(cells: list[str]) -> bool:
        return len(cells) > 1 and headers.fits(cells, separator, columns)

    start = next((i for i, row in enumerate(rows[:_SAMPLE]) if is_data(trimmed(row.cells))), 0)
    if not start:
        return 0
    names = {
        cell
        for row in rows[start:]
        for cell, column in zip(row.cells, columns, strict=False)
        if cell and not column.numeric
    }
    for index, row in enumerate(rows[:start]):
        cells = trimmed(row.cells)
        could_be_row = len(cells) == len(trimmed(rows[start].cells))
        could_be_row |= len(cells) > 1 and (separator != SPACES or values.is_number(cells[1]))
        if could_be_row and not index and any(re.search("[0-9]", cell) for cell in cells[1:]):
            return 0
        if could_be_row or names.intersection(" ".join(cells).split()):
            raise headers.unclear(row, columns)
    if not _reads_as_title(rows[:start], rows[start]):
        raise headers.unclear(rows[0], columns)
    return start


def _reads_as_title(rows: list[Row], following: Row) -> bool:
    """Whether the rows are set off by an empty line, or are all phrases."""
    phrases = all(re.search(r"[^\W\d]{2}\S* [^\W\d]{2}", " ".join(row.cells)) for row in rows)
    return phrases or following.line > rows[-1].line + 1


def _wrong_width(row: Row, separator: str, expected: str) -> InputError:
    cells = trimmed(row.cells)
    cause = f"this row has {counted(len(cells), 'cell')}, but {expected}"
    if len(cells) > 1 and separator == SPACES:
        cause += "; put double quotes round a name that has spaces"
    elif len(cells) > 1 and separator == ",":
        cause += (
            "; put double quotes round a cell that has a comma, be it a decimal comma or thousands"
        )
    return InputError(cause, line=row.line)
