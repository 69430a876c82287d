"""Read history files of any kind into one `Recording`."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterator, Sequence

from tocsin.errors import InputError, shorten, unknown
from tocsin.formats.history import api_json, time_zones
from tocsin.formats.history.batches import batch_of
from tocsin.formats.history.database import is_database, read_database
from tocsin.formats.history.dates import ORDERS
from tocsin.formats.history.extraction import HistoryFile, gather
from tocsin.formats.history.joining import Part, join
from tocsin.formats.history.layout import find_layout
from tocsin.formats.history.spellings import misspellings
from tocsin.formats.text.blocks import Block, blocks
from tocsin.formats.text.document import in_file, without_collection
from tocsin.formats.text.limits import MOST_BYTES, MOST_HISTORY_BYTES
from tocsin.formats.text.notation import UNSTATED, Notation
from tocsin.formats.text.reading import FilePath, decode, read_chunks, too_large
from tocsin.formats.text.values import look_of
from tocsin.model.recording import Recording, Source


def read_history(
    paths: Sequence[FilePath],
    sources: Sequence[Source],
    *,
    zone: str | None = None,
    dates: str | None = None,
    notation: Notation = UNSTATED,
    progress: Callable[[int, int], object] | None = None,
) -> Recording:
    """Read the signals of `sources` from logs, tables and Home Assistant's files.

    `zone` is that of times that carry none, and `dates` the order of a date's parts: dmy, mdy or
    ymd. `progress` is called with the bytes that are read and the bytes in all.
    """
    if not paths:
        raise InputError("no history file is given")
    if dates is not None and dates.lower() not in ORDERS:
        raise InputError(f"--dates is {shorten(repr(dates))}; it must be dmy, mdy or ymd")
    given = None if zone is None else time_zones.zone_named(zone)
    sources = list(dict.fromkeys(sources))
    notation = notation.knowing(source.name for source in sources)
    meter = _Meter(paths, progress)
    sheets = []
    for path in paths:
        with in_file(path), without_collection():
            sheets.append(_read(path, sources, dates and dates.lower(), meter, notation))
        meter.next_file()
    _check_found(sheets, sources)
    shown = time_zones.common_zone(sheets, given)
    parts = []
    for sheet in sheets:
        with in_file(sheet.file):
            parts.append(Part(sheet, *time_zones.in_order(sheet, shown)))
    notes = [f"{sheet.file}: {note}" for sheet in sheets for note in sheet.notes]
    notes += misspellings(sheets, sources)
    return join(parts, sources, shown, notes)


class _Meter:
    """A count of the bytes read from all the files, which it tells to `progress`."""

    def __init__(
        self, paths: Sequence[FilePath], progress: Callable[[int, int], object] | None
    ) -> None:
        self._sizes = [os.path.getsize(path) if os.path.isfile(path) else 0 for path in paths]
        self._progress, self._total, self._done = progress, sum(self._sizes), 0

    def at(self, share: float) -> None:
        if self._progress and self._total:
            self._progress(self._done + round(min(share, 1) * self._sizes[0]), self._total)

    def counting(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        size = 0
        for chunk in chunks:
            yield chunk
            size += len(chunk)
            self.at(size / (self._sizes[0] or 1))

    def next_file(self) -> None:
        self.at(1)
        self._done += self._sizes.pop(0)


def _read(
    path: FilePath, sources: Sequence[Source], order: str | None, meter: _Meter, notation: Notation
) -> HistoryFile:
    if is_database(path):
        return read_database(path, sources, meter.at)
    chunks = meter.counting(read_chunks(path, MOST_HISTORY_BYTES))
    start = next(chunks, b"")
    chunks = itertools.chain([start], chunks)
    if api_json.is_json(start):
        data = bytearray()
        for chunk in chunks:
            data += chunk
            if len(data) > MOST_BYTES:
                raise too_large(path, MOST_BYTES)
        batch = api_json.json_batch(decode(bytes(data), path, notation), path)
        return gather(path, [batch], api_json.LAYOUT, sources, order)
    texts = (
        Block(line, text.replace("\xa0", " ")) for line, text in blocks(chunks, path, notation)
    )
    # The last line is a block of its own if nothing ends it.
    first = Block(1, "".join(block.text for block in itertools.islice(texts, 2)))
    layout = find_layout(
        first, {look_of(source.name) for source in sources}, path, notation.decimal
    )
    batches = (batch_of(block, layout) for block in itertools.chain([first], texts))
    return gather(path, batches, layout, sources, order)


def _check_found(sheets: Sequence[HistoryFile], sources: Sequence[Source]) -> None:
    for source in sources:
        if not any(source in sheet.readings for sheet in sheets):
            names = dict.fromkeys(name for sheet in sheets for name in sheet.names)
            cause = unknown("sensor", source.name, names)
            if len(sheets) > 1:
                raise InputError(f"in the {len(sheets)} history files: {cause}")
            raise InputError(cause, file=sheets[0].file)
