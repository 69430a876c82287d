"""Read history files of any kind into one `Recording`."""

from __future__ import annotations

import itertools
import os
import zlib
from collections.abc import Callable, Iterator, Sequence

from tocsin.errors import InputError, shorten, unknown
from tocsin.formats.history import api_json, openhab, time_zones, zigbee2mqtt
from tocsin.formats.history.batches import batch_of
from tocsin.formats.history.database import is_database, read_database
from tocsin.formats.history.dates import ORDERS
from tocsin.formats.history.downtime import silence_named
from tocsin.formats.history.extraction import HistoryFile, gather
from tocsin.formats.history.joining import Part, join
from tocsin.formats.history.layout import find_layout
from tocsin.formats.history.program_logs import unrotated, without_noise
from tocsin.formats.history.spellings import misspellings
from tocsin.formats.text.blocks import Block, blocks
from tocsin.formats.text.document import in_file, without_collection
from tocsin.formats.text.limits import MOST_BYTES, MOST_HISTORY_BYTES
from tocsin.formats.text.notation import UNSTATED, Notation
from tocsin.formats.text.reading import FilePath, decode, marked_encoding, read_chunks, too_large
from tocsin.formats.text.values import look_of
from tocsin.model.recording import Recording, Source

#: The bytes from which the log of a program is told, and the most to unpack at once.
_SAMPLE, _UNPACKED = 200_000, 1 << 20
_WIDE = "UTF-16", "UTF-32"


def read_history(
    paths: Sequence[FilePath],
    sources: Sequence[Source],
    *,
    zone: str | None = None,
    dates: str | None = None,
    notation: Notation = UNSTATED,
    downtime: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Recording:
    """Read the signals of `sources` from logs, tables and the files of home automation.

    `zone` is that of times that carry none, and `dates` the order of a date's parts: dmy, mdy or
    ymd. `downtime` is ``none``, or the longest silence that is none, such as ``6h``. `progress` is
    called with the bytes that are read and the bytes in all.
    """
    if not paths:
        raise InputError("no history file is given")
    if dates is not None and dates.lower() not in ORDERS:
        raise InputError(f"--dates is {shorten(repr(dates))}; it must be dmy, mdy or ymd")
    given = None if zone is None else time_zones.zone_named(zone)
    silence = silence_named(downtime)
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
    timed = []
    for sheet in sheets:
        with in_file(sheet.file):
            timed.append((sheet, *time_zones.in_order(sheet, shown)))
    parts = [Part(*file, silence) for file in unrotated(timed)]
    notes = [f"{sheet.file}: {note}" for sheet in sheets for note in sheet.notes]
    notes += misspellings(sheets, sources)
    notes += dict.fromkeys(note for sheet in sheets for note in sheet.meanings)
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
    start, chunks = _peeked(chunks)
    if start.startswith(b"\x1f\x8b"):
        start, chunks = _peeked(_unpacked(chunks, path))
    wide = marked if (marked := marked_encoding(start) or "").startswith(_WIDE) else None
    sample = (start if wide else b"".join(without_noise([start])))[:_SAMPLE]
    for program in zigbee2mqtt, openhab:
        if program.is_log(sample.decode(wide or "UTF-8", "replace").replace("\xa0", " ")):
            lines = blocks(chunks if wide else without_noise(chunks), path, notation)
            sheet: HistoryFile = program.read_log(path, lines, sources, order)
            return sheet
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


def _peeked(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    start = next(chunks, b"")
    return start, itertools.chain([start], chunks)


def _unpacked(chunks: Iterator[bytes], path: FilePath) -> Iterator[bytes]:
    """The content of a gzip file, which may be several joined together."""
    stream, size = zlib.decompressobj(wbits=31), 0
    try:
        for chunk in chunks:
            while chunk:
                stream = zlib.decompressobj(wbits=31) if stream.eof else stream
                data = stream.decompress(chunk, _UNPACKED)
                chunk = stream.unused_data or stream.unconsumed_tail
                if (size := size + len(data)) > MOST_HISTORY_BYTES:
                    raise too_large(path, MOST_HISTORY_BYTES)
                if data.startswith(b"SQLite format") and size == len(data):
                    raise InputError("this is a compressed database; unpack it first")
                yield data
        if not stream.eof:
            raise zlib.error
    except zlib.error:
        raise InputError("this compressed file is damaged or cut short") from None


def _check_found(sheets: Sequence[HistoryFile], sources: Sequence[Source]) -> None:
    for source in sources:
        if not any(source in sheet.readings for sheet in sheets):
            names = dict.fromkeys(name for sheet in sheets for name in sheet.names)
            cause = unknown("sensor", source.name, names)
            if len(sheets) > 1:
                raise InputError(f"in the {len(sheets)} history files: {cause}")
            raise InputError(cause, file=sheets[0].file)
