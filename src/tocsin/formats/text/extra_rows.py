"""The rows of a table that are not data: units below the header, and totals at the end."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sequence

from tocsin.errors import InputError
from tocsin.formats.text import values
from tocsin.formats.text.headers import Column
from tocsin.formats.text.rows import Row

_UNITS = {
    "": "- -- – — / 1 # n/a na none unit units einheit unité ед 单位 単位 text string name id",
    "m": "metre metres meter meters м 米",
    "cm": "см 厘米",
    "mm": "мм 毫米",
    "km": "км",
    "ft": "feet foot",
    "in": "inch inches",
    "degrees": "° deg degree °n °e degrees_north degrees_east grad град 度",
    "%": "percent pct",
    "s": "sec secs second seconds с 秒",
    "rounds": "round step steps tick ticks",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in (unit, *words.split())}
_UNIT_OF |= {word: word for word in ("db", "dbm", "ms", "min", "h", "px", "rad", "v", "°c", "yd")}
_TOTAL_WORDS = (
    "total,totals,grand total,subtotal,sum,average,mean,summe,gesamt,gesamtergebnis,ergebnis,"
    "totale,totaal,somme,suma,итог,итого,всего,сумма,合计,总计,合計,総計,總計,합계,총계"
)
#: The labels of a row of totals, in their usual spellings.
TOTALS = frozenset(
    spelt + end
    for word in _TOTAL_WORDS.split(",")
    for spelt in (word, word.title(), word.capitalize(), word.upper())
    for end in ("", ":", "：")
)


def units_in(cells: Sequence[str], places: Mapping[Column, int]) -> dict[str, str] | None:
    """The unit of each numeric column, if this is a row of units.

    >>> units_in(["", "[mm]"], {Column("name"): 0, Column("x", numeric=True): 1})
    {'x': 'mm'}
    """
    if any(map(values.is_number, cells)):
        return None
    units = [_unit(cell) for cell in cells]
    wanted = {column: units[at] for column, at in places.items() if at < len(units)}
    if None in wanted.values() or all(unit is None for unit in map(_unit, filter(None, cells))):
        return None
    if any(unit for column, unit in wanted.items() if not column.numeric):
        return None
    measured = {column.name: unit for column, unit in wanted.items() if unit}
    # Where no unit bears it out, a word such as 'unit' is a name.
    named = any(re.match(r"\w", cells[places[column]]) for column in wanted)
    return measured if measured or not named else None


def _unit(cell: str) -> str | None:
    bare = re.sub(r"^[(\[（]\s*(.*?)\s*[)\]）]$", r"\1", cell).casefold()
    return _UNIT_OF.get(bare, None if bare == cell.casefold() else bare)


def is_total(cell: str) -> bool:
    """Whether a cell is a word such as Total."""
    return cell in TOTALS


def without_totals(rows: list[Row], places: Mapping[Column, int]) -> list[Row]:
    """Without the last rows, where those can be nothing but totals."""
    start = len(rows)
    while start > max(1, len(rows) - 4) and _may_be_totals(rows[start - 1].cells, places):
        start -= 1
    end = len(rows)
    while end > start and _are_totals(rows[end - 1].cells, rows[:start], places):
        end -= 1
    return rows[:end]


def adds_up(cell: str, column: Sequence[str]) -> bool:
    """Whether a number is the sum or the mean of a column, to the digits that it shows."""
    for mark in ".,":
        with contextlib.suppress(InputError):
            plain = [values.ungrouped(text, mark) for text in (cell, *filter(None, column))]
            given, *parts = (values.number(text, mark, percent=True) for text in plain)
            digits = len(re.sub(r"^[^.,]*|\D", "", plain[0])) + 2 * cell.endswith("%")
            aims = sum(parts), sum(parts) / (len(parts) or 1)
            if any(abs(given - aim) <= 0.51 * 10**-digits + 1e-12 * abs(aim) for aim in aims):
                return True
    return False


def _may_be_totals(cells: list[str], places: Mapping[Column, int]) -> bool:
    names = [_at(cells, at) for column, at in places.items() if not column.numeric]
    return is_total(next(filter(None, cells))) or not any(names)


def _are_totals(cells: list[str], above: list[Row], places: Mapping[Column, int]) -> bool:
    label = next(filter(None, cells))
    labelled = is_total(label)
    if labelled and any(label in row.cells for row in above):
        return False
    own = {column: _at(cells, at) for column, at in places.items()}
    numbers = [column for column, cell in own.items() if column.numeric and cell]
    if labelled:
        lacking = any(column.required and not cell for column, cell in own.items())
        misplaced = any(own[column] == label for column in numbers)
        if lacking or misplaced or list(filter(None, cells)) == [label, str(len(above))]:
            return True
    columns = {c: [_at(row.cells, places[c]) for row in above] for c in numbers}
    return len(above) > 1 and bool(numbers) and all(adds_up(own[c], columns[c]) for c in numbers)


def _at(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""
