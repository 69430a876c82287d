"""Split the blocks of a history in text into rows of equal width."""

from __future__ import annotations

import contextlib
import csv
import re
from typing import NamedTuple

import numpy as np

from tocsin.errors import InputError, counted
from tocsin.formats.history.layout import ColumnLayout
from tocsin.formats.history.stamps import Wholes
from tocsin.formats.text.blocks import Block
from tocsin.formats.text.extra_rows import TOTALS, is_total
from tocsin.formats.text.rows import SPACES, NumberedLine, split, trimmed
from tocsin.formats.text.table import is_comment

_WORD = re.compile(r"\w")


class RowBatch(NamedTuple):
    """Rows that have a cell at every place of the layout, and their lines."""

    rows: list[list[str]]
    lines: Wholes

    def column(self, place: int) -> list[str]:
        return [row[place] for row in self.rows]


def batch_of(block: Block, layout: ColumnLayout) -> RowBatch:
    """The rows of data in a block: no titles, comments, empty rows or repeated headers."""
    skipped = max(0, layout.start - block.line)
    texts = block.text.removesuffix("\n").split("\n")[skipped:]
    lines = np.arange(len(texts), dtype=np.int32) + block.line + skipped
    if "#" in block.text:
        texts = ["" if is_comment(text.lstrip()) else text for text in texts]
    batch = _split(texts, lines, layout.separator, '"' in block.text)
    needed = max(*layout.time, layout.name or 0, *layout.columns.values()) + 1
    width = max(len(layout.headings), needed)
    place = layout.time[0]
    odd = {"", *TOTALS, *layout.header[place : place + 1], *layout.headings[place : place + 1]}
    kept = [
        row
        if len(row) == width and (time := row[place].strip()) not in odd and time[0] not in "-=:"
        else _mended(row, line, layout, width, needed)
        for row, line in zip(batch.rows, batch.lines.tolist(), strict=True)
    ]
    return RowBatch([row for row in kept if row], batch.lines[np.fromiter(map(bool, kept), bool)])


def _split(texts: list[str], lines: Wholes, separator: str, quoted: bool) -> RowBatch:
    if not quoted:
        at = None if separator == SPACES else separator
        return RowBatch([text.split(at) for text in texts], lines)
    if separator != SPACES:
        with contextlib.suppress(csv.Error):
            cells = list(csv.reader(texts, delimiter=separator, skipinitialspace=True, strict=True))
            if len(cells) == len(texts):
                return RowBatch(cells, lines)
    rows = list(split(list(map(NumberedLine, lines.tolist(), texts)), separator))
    return RowBatch([row.cells for row in rows], np.array([row.line for row in rows], np.int32))


def _mended(row: list[str], line: int, layout: ColumnLayout, width: int, needed: int) -> list[str]:
    """A row with the cells that are needed, or an empty one if it holds no data."""
    cells = trimmed([cell.strip() for cell in row])
    if not _WORD.search("".join(cells)) or cells == trimmed(layout.header):
        return []
    if is_total(cells[0]) and not re.search(
        "[0-9]", "".join(cells[p] for p in layout.time if 0 < p < len(cells))
    ):
        return []
    separator, is_log = layout.separator, layout.name is not None
    if separator == "\t" and len(row) != width:
        # Several tabs in a row may only be there to line the columns up.
        named = [place for place, heading in enumerate(layout.headings) if heading]
        if len(filled := [cell for cell in cells if cell]) == len(named):
            spread = dict(zip(named, filled, strict=True))
            return [spread.get(place, "") for place in range(width)]
    labelled = is_log and (separator in (SPACES, "\t") or not layout.header)
    if labelled and separator == "," and len(cells) > width:
        labelled = not (cells[width - 1][-1:].isdigit() and cells[width].isdigit())
    short = len(row) < (needed if is_log or separator == SPACES else 2)
    if short or (len(cells) > width and not labelled):
        expected = "the header has" if layout.header else "the others have"
        cause = f"this row has {counted(len(cells), 'cell')}, but {expected} {width}"
        if separator == "," and not short:
            cause += "; put double quotes round a cell that has a comma, such as a decimal comma"
        raise InputError(cause, line=line)
    return cells + [""] * (width - len(cells))
