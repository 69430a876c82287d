"""Work out from its first lines how a history in text is laid out."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tocsin.errors import InputError, listing
from tocsin.formats.history import states
from tocsin.formats.history.column_hints import (
    DEVICE,
    NAME,
    TIME,
    VALUE,
    at,
    find_time,
    headed,
    kind,
    most,
    plain,
)
from tocsin.formats.text.blocks import Block
from tocsin.formats.text.reading import FilePath
from tocsin.formats.text.rows import (
    SEPARATORS,
    SPACES,
    NumberedLine,
    Row,
    split,
    split_each,
    trimmed,
)
from tocsin.formats.text.table import SEP_LINE, is_comment
from tocsin.formats.text.values import is_number, look_of, mark_by_groups

#: The lines from which the layout is told, and the more from which the decimal mark is.
_SAMPLE, _NUMBERS_SAMPLE = 80, 2000


@dataclass(frozen=True)
class ColumnLayout:
    """Where things are in each row from line `start` on.

    The cells at `time` together give the time. A log has the sensor at `name`. `columns` has the
    place of each heading that may hold states: a log's own is under the heading "". `device` is
    the place of a column that must not vary if the file is to be read as a table.
    """

    separator: str
    start: int
    header: list[str]
    headings: list[str]
    time: tuple[int, ...]
    name: int | None = None
    columns: dict[str, int] = field(default_factory=dict)
    device: int | None = None
    decimal: str = "."
    #: Whether the other mark is known to group thousands.
    grouped: bool = False


def find_layout(
    block: Block, wanted: Collection[str], file: FilePath, decimal: str | None = None
) -> ColumnLayout:
    """The layout of a file that starts with `block`. The `wanted` sensors help to tell it."""
    lines, comment, separators = _lines(block)
    layout, data = _frame(lines[:_SAMPLE], comment, separators, wanted)
    layout = _with_sensors(layout, data, wanted, Path(file).stem)
    if layout.separator == "\t" and not layout.header and not any(" " in w for w in wanted):
        # A log of words may part them with a tab here and a space there.
        places = [place for place in (layout.name, *layout.columns.values()) if place is not None]
        if most(data, lambda cells: not any(" " in at(cells, p) for p in places)):
            framed = _frame(lines[:_SAMPLE], None, [SPACES], wanted)
            layout = _with_sensors(*framed, wanted, Path(file).stem)
    rows = _rows([line for line in lines if line.number >= layout.start], layout.separator)
    cells = {at(row.cells, place) for row in rows for place in layout.columns.values()}
    mark = decimal or states.decimal_mark(cells, layout.separator)
    return replace(layout, decimal=mark, grouped=mark == (decimal or mark_by_groups(cells)))


def _lines(block: Block) -> tuple[list[NumberedLine], NumberedLine | None, Sequence[str]]:
    """The first lines that count, the last comment above them, and the possible separators."""
    lines: list[NumberedLine] = []
    comment, separators = None, list(SEPARATORS)
    for number, text in enumerate(block.text.split("\n"), block.line):
        if not lines and (declared := SEP_LINE.fullmatch(text.strip())):
            separators = [declared[1].replace("\\t", "\t")]
        elif is_comment(text.lstrip()):
            comment = comment if lines else NumberedLine(number, text.lstrip("# "))
        elif re.search(r"\w", text):
            lines.append(NumberedLine(number, text))
            if len(lines) == _NUMBERS_SAMPLE:
                break
    if not lines:
        raise InputError("this file is empty")
    return lines, comment, separators


def _rows(lines: list[NumberedLine], separator: str) -> list[Row]:
    """The rows of a sample, which may end inside a cell or not suit the separator at all."""
    rows: list[Row] = []
    try:
        rows.extend(split(lines, separator))
    except InputError as error:
        rows += split_each([line for line in lines if line.number > (error.line or 0)], separator)
    return rows


def _frame(
    lines: list[NumberedLine],
    comment: NumberedLine | None,
    separators: Sequence[str],
    wanted: Collection[str],
) -> tuple[ColumnLayout, list[list[str]]]:
    """The separator, the header and the time, with some rows of data."""
    separator, rows, data = _separated(lines, separators)
    width = Counter(len(trimmed(row.cells)) for row in data).most_common(1)[0][0]
    above = [row for row in rows if row.line < data[len(data) // 2].line and row not in data]
    comments = split_each([comment], separator) if comment else []
    header = _header(above, comments, separator, width, wanted)
    start = data[0].line
    if header:
        for row in data:
            if row.line < header.line and len(trimmed(row.cells)) == width > 2:
                cause = f"this looks like data, but stands above the header on line {header.line}"
                raise InputError(cause, line=row.line)
        data = [row for row in data if row.line > header.line]
        start = header.line + 1
    elif len(data) > 2 and len(trimmed(data[0].cells)) < min(3, width):
        start = (data := data[1:])[0].line  # a title with a date
    for row in rows:
        # Above the data, a row of units or a title is passed over, but not a damaged reading.
        if (header.line if header else 0) < row.line < data[0].line:
            timed = header and re.search("[0-9]:|[0-9]{4}", " ".join(row.cells))
            if timed or any(look_of(cell) in wanted for cell in row.cells):
                start = row.line
                break
            start = max(start, row.line + 1)
    cells = [row.cells for row in data]
    given = header.cells if header else []
    headings, time = find_time(trimmed(given), cells, separator)
    return ColumnLayout(separator, start, given, headings, time), cells


def _separated(
    lines: list[NumberedLine], separators: Sequence[str]
) -> tuple[str, list[Row], list[Row]]:
    """The separator, the rows that it gives, and those of them that hold a time."""

    def holds(cells: list[str], kinds: tuple[str, ...]) -> bool:
        return len(cells) > 1 and any(kind(cell) in kinds for cell in cells)

    rows = {separator: _rows(lines, separator) for separator in separators}
    dated, counted = (
        {s: [row for row in rows[s] if holds(row.cells, kinds)] for s in separators}
        for kinds in (("stamp", "date", "clock"), ("number",))
    )
    most_dated, most_counted = (max(map(len, found.values())) for found in (dated, counted))
    if not (most_dated or most_counted):
        raise InputError(
            "this has no rows of readings: expected a time with a sensor and its state, "
            "or with a state for each sensor"
        )
    data, count = (dated, most_dated) if 3 * most_dated >= most_counted else (counted, most_counted)
    separator = next(s for s in separators if 2 * len(data[s]) >= count)
    if separator == "\t" and SPACES in data and len(data[separator]) < 0.9 * len(data[SPACES]):
        return SPACES, rows[SPACES], data[SPACES]
    if separator == SPACES:
        # The time may be what cannot be read, and the error should then be about that.
        for other in (s for s in separators if s != SPACES):
            if most([row.cells for row in rows[other]], lambda cells: len(cells) > 2, 0.9):
                return other, rows[other], rows[other][1:] or rows[other]
    return separator, rows[separator], data[separator]


def _header(
    rows: list[Row], comments: list[Row], separator: str, width: int, wanted: Collection[str]
) -> Row | None:
    """The row that has most known headings, or else the last that is as wide as the data."""

    def score(row: Row) -> int:
        known = sum(any(plain(cell) in h for h in (TIME, NAME, VALUE)) for cell in row.cells)
        named = sum(look_of(cell) in wanted for cell in row.cells)
        is_reading = not known and any(cell and states.is_state(cell) for cell in row.cells)
        return -1 if is_reading else known + named

    found = [row for row in comments if score(row) > 1]
    for row in rows:
        size = len(trimmed(row.cells))
        fits = size >= max(2, width - 1) and score(row) >= (separator == SPACES)
        if fits or (size > 1 and score(row) > 1):
            found.append(row)
    best = max(reversed(found), key=score, default=None)
    return best and next(row for row in found if row.cells == best.cells)


def _with_sensors(
    layout: ColumnLayout, data: list[list[str]], wanted: Collection[str], stem: str
) -> ColumnLayout:
    """Tell a log from a table, and find its sensors and states."""
    headings = [look_of(heading) for heading in layout.headings]
    spelt = {name.casefold(): name for name in wanted if name not in headings}
    headings = [h if h in wanted else spelt.get(h.casefold(), h) for h in headings]
    width = len(headings) or max(len(trimmed(cells)) for cells in data)
    cells = {p: [at(row, p) for row in data] for p in range(width) if p not in layout.time}
    cells = {p: found for p, found in cells.items() if at(headings, p) or _tells(found)}
    stated = [p for p in cells if most(data, lambda row: _is_state(at(row, p)))]  # noqa: B023
    texts = [p for p in cells if p not in stated and most(data, lambda row: bool(at(row, p)))]  # noqa: B023
    holding = [p for p in cells if any(look_of(cell) in wanted for cell in cells[p])]
    columns = {headings[p]: p for p in cells if at(headings, p)}
    for heading in columns:
        if heading in wanted and headings.count(heading) > 1:
            raise InputError(f"two columns are called {heading!r}", line=layout.start - 1)
    names, values = headed(headings, cells, NAME), headed(headings, cells, VALUE)
    if len(cells) == 1 and stem in wanted and not any(heading in wanted for heading in columns):
        return replace(layout, columns={stem: next(iter(cells))})
    holding = [p for p in names if p in holding] or [p for p in holding if p in texts] or holding
    paired = any(name.endswith(f".{heading}") for name in wanted for heading in columns)
    is_log = (names and (values or paired)) or set(holding) & set(texts) or not headings
    is_log = is_log or (len(cells), len(texts), len(stated)) == (2, 1, 1)
    if any(heading in wanted for heading in columns) or not is_log:
        devices = headed(headings, cells, DEVICE)
        devices = [p for p in devices if p in texts or plain(headings[p]).endswith("id")]
        return replace(layout, columns=columns, device=next(iter(devices), None))
    if len(cells) == 1 and (names or holding):
        raise InputError("this log has no column of states; it needs time, sensor and value")
    if len(cells) < 2 or not (names or texts or holding or len(cells) == 2):
        if headings:
            return replace(layout, columns=columns)
        raise InputError("put a header above the data, with 'time' and the name of each sensor")
    holding = [p for p in holding if p not in values and (p in names or p in texts or not names)]
    name = (holding or names or texts or list(cells))[0]
    values = [p for p in values if p != name][:1] or [p for p in stated if p != name]
    values = values or [p for p in cells if p > name][:1] or [p for p in cells if p != name]
    if len(values) > 1 and not headings and values[0] > name and not is_number(cells[values[0]][0]):
        values = values[:1]  # the rest are labels
    if len(values) > 1 and not headings:
        raise InputError(
            f"columns {listing([str(p + 1) for p in values])} may each be the state; "
            "put a header above the data, with the column names (time, sensor, value)"
        )
    own = {"": values[0]} if len(values) == 1 else {}
    more = {h: p for h, p in columns.items() if p != name and (paired or not own)}
    return replace(layout, name=name, columns=own | more)


def _tells(cells: list[str]) -> bool:
    """Whether a column without a heading is more than a margin, or the numbers of the rows."""
    counts = ([str(n) for n in range(first, first + len(cells))] for first in (0, 1))
    return any(cells) and (len(cells) < 3 or cells not in counts)


def _is_state(cell: str) -> bool:
    return bool(cell) and states.is_state(cell)
