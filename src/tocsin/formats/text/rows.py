"""Split the lines of a table into cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tocsin.errors import InputError

SPACES = " "
#: In order of preference: a tab or a semicolon is seldom part of a value, a space often.
SEPARATORS = ("\t", ";", ",", "|", SPACES)

_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')


class NumberedLine(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    """Trimmed cells, and the line on which they start."""

    line: int
    cells: list[str]


def split(lines: Sequence[NumberedLine], separator: str) -> Iterator[Row]:
    """The rows that are not empty. A cell in double quotes may hold separators and span lines."""
    if separator == SPACES:
        for number, text in lines:
            cells = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(text)]
            if any(cells):
                yield Row(number, cells)
        return
    padding = re.compile(rf'(?<=[^"]") +(?={re.escape(separator)}|$)')
    texts = ((padding.sub("", text) if '" ' in text else text) + "\n" for _, text in lines)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True, strict=True)
    start = 0
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(lines[start].number, cells)
            start = reader.line_num
    except csv.Error:
        cause = "a quote in this row is not closed at the end of its cell, or a cell is too long"
        raise InputError(cause, line=lines[start].number) from None


def split_each(lines: Sequence[NumberedLine], separator: str) -> list[Row]:
    """The rows of those lines that can be split on their own."""
    rows: list[Row] = []
    for line in lines:
        try:
            rows += split([line], separator)
        except InputError:
            continue
    return rows


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
