"""What the logs of openHAB and Zigbee2MQTT share: their rows, and their rotation into files."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tocsin.errors import counted
from tocsin.formats.history.extraction import HistoryFile, Readings
from tocsin.formats.history.stamps import Floats, StampReader, Stamps
from tocsin.formats.history.states import Levels
from tocsin.formats.history.time_zones import RowNumbers
from tocsin.formats.text.blocks import Block
from tocsin.formats.text.limits import MOST_LINE_BYTES
from tocsin.formats.text.reading import FilePath
from tocsin.model.recording import Source

#: A terminal's colours, and the zeros that a power cut leaves in a file.
_NOISE = re.compile(rb"\x1b\[[0-9;]*[A-Za-z]|\0+")
_BATCH = 20_000

#: A file, the time of each of its rows, and their order.
Timed = tuple[HistoryFile, Floats, RowNumbers]


def without_noise(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        rest += chunk
        end = len(rest) if len(rest) > MOST_LINE_BYTES else rest.rfind(b"\n") + 1
        data, rest = rest[:end], rest[end:]
        yield _NOISE.sub(b"", data) if b"\x1b" in data or b"\0" in data else data
    yield _NOISE.sub(b"", rest)


def numbered_lines(texts: Iterable[Block]) -> Iterator[tuple[int, str]]:
    for first, text in texts:
        yield from enumerate(text.replace("\xa0", " ").removesuffix("\n").split("\n"), first)


class LogRows:
    """The lines of a program's log that show it to be running, as they are met."""

    def __init__(self, order: str | None) -> None:
        self.lines: list[int] = []
        #: The lines that should be rows, but are not in the program's form.
        self.damaged: list[int] = []
        self._stamps = StampReader(order)
        self._times: list[str] = []
        self._starts: list[int] = []

    def add(self, time: str, line: int, starts: bool = False) -> int:
        """Add a row, at which the program `starts` or goes on, and give its number."""
        if starts:
            self._starts.append(len(self.lines))
        self.lines.append(line)
        self._times.append(time)
        if len(self._times) == _BATCH:
            self._flush()
        return len(self.lines) - 1

    def readings(self, source: Source, states: Sequence[tuple[int, str]]) -> Readings:
        """The codes of pairs of a row and a state."""
        rows, words = zip(*states, strict=True)
        lines = np.array([self.lines[row] for row in rows], np.int32)
        return Readings(Levels(source).codes(words, lines), np.array(rows, np.int32))

    def sheet(
        self, file: FilePath, program: str, readings: Mapping[Source, Readings], names: list[str]
    ) -> HistoryFile:
        self._flush()
        lines = np.array(self.lines, np.int32)
        stamps, sensors = self._stamps.finish(lines), np.zeros_like(lines)
        notes, starts = self._stamps.notes, self._starts
        if self.damaged:
            count = counted(len(self.damaged), "damaged line")
            notes.append(f"{count} left out, first on line {self.damaged[0]}")
        return HistoryFile(
            file, stamps, lines, sensors, dict(readings), names, notes, program, starts, True
        )

    def _flush(self) -> None:
        if self._times:
            self._stamps.add(self._times, np.array(self.lines[-len(self._times) :], np.int32))
            self._times = []


def unrotated(files: Sequence[Timed]) -> list[Timed]:
    """The same, but with all the files of one program's log as one."""
    groups: dict[object, list[Timed]] = defaultdict(list)
    for number, file in enumerate(files):
        groups[file[0].recorder if file[0].rotates else number].append(file)
    return [group[0] if len(group) == 1 else _merged(group) for group in groups.values()]


def _merged(files: Sequence[Timed]) -> Timed:
    files = sorted(files, key=lambda file: (file[1].min(), file[1].max()))
    found: dict[Source, list[Readings]] = defaultdict(list)
    starts: list[int] = []
    orders, count = [], 0
    for sheet, times, order in files:
        for source, readings in sheet.readings.items():
            assert readings.rows is not None
            found[source].append(readings._replace(rows=readings.rows + count))
        starts += [row + count for row in sheet.starts]
        orders.append(order + count)
        count += len(times)
    times, order = np.concatenate([file[1] for file in files]), np.concatenate(orders)
    sheet = replace(
        files[0][0],
        file=f"{files[0][0].file} to {files[-1][0].file}",
        stamps=Stamps(times, np.zeros(count, np.float32)),
        lines=np.zeros(count, np.int32),
        sensors=np.zeros(count, np.int32),
        readings={source: _chained(each) for source, each in found.items()},
        starts=starts,
    )
    return sheet, times, order[np.argsort(times[order], kind="stable")]


def _chained(each: Sequence[Readings]) -> Readings:
    fields = (field for field in zip(*each, strict=True) if field[0] is not None)
    return Readings(*map(np.concatenate, fields))
