"""What one history file holds, and how that is gathered from the rows of a log or a table."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError
from tocsin.formats.history.batches import RowBatch
from tocsin.formats.history.layout import ColumnLayout
from tocsin.formats.history.stamps import StampReader, Stamps, Wholes
from tocsin.formats.history.states import NO_READING, Levels
from tocsin.formats.text.reading import FilePath
from tocsin.formats.text.values import look_of
from tocsin.model.recording import Source


class Readings(NamedTuple):
    """The codes of a source, and their rows; in a table, there is one for every row.

    `before` has the code that each replaced, if the log is one of every change and says so.
    """

    codes: NDArray[np.int8]
    rows: Wholes | None = None
    before: NDArray[np.int8] | None = None


@dataclass
class HistoryFile:
    """The rows of a file, in its own order.

    `lines` has the line of each, or 0. In a log, `sensors` numbers the sensor of each; a table
    has none. `names` are all the sensors that could have been asked for.

    `recorder` names the program, if the file is its own record of all its sensors. That started
    at the rows in `starts`, and `rotates` if it goes on from one file to another. A `silence` of
    more seconds is downtime, however few the rows. `meanings` say how names were understood.
    """

    file: FilePath
    stamps: Stamps
    lines: Wholes
    sensors: Wholes | None
    readings: dict[Source, Readings]
    names: Sequence[str]
    notes: list[str] = field(default_factory=list)
    recorder: str | None = None
    starts: Sequence[int] = ()
    rotates: bool = False
    silence: float = math.inf
    meanings: Sequence[str] = ()


def gather(
    file: FilePath,
    batches: Iterable[RowBatch],
    layout: ColumnLayout,
    sources: Sequence[Source],
    order: str | None,
) -> HistoryFile:
    """Read every time, and the states of `sources`. `order` is that of the parts of a date."""
    stamps = StampReader(order, " ".join(layout.headings[layout.time[0] :][:1]))
    kind = _Table(layout, sources) if layout.name is None else _Log(layout, layout.name, sources)
    lines = []
    for batch in batches:
        if batch.rows:
            parts = [map(str.strip, batch.column(place)) for place in layout.time]
            stamps.add(list(map(" ".join, zip(*parts, strict=True))), batch.lines)
            kind.add(batch)
            lines.append(batch.lines)
    if not lines:
        raise InputError("this has no rows of readings")
    numbers = np.concatenate(lines)
    sensors, readings, names = kind.finish()
    return HistoryFile(
        file, stamps.finish(numbers), numbers, sensors, readings, names, stamps.notes
    )


class _Table:
    """Rows with a cell for each sensor."""

    def __init__(self, layout: ColumnLayout, sources: Sequence[Source]) -> None:
        self._layout = layout
        self._levels = {
            source: Levels(source, layout.decimal, NO_READING, layout.grouped)
            for source in sources
            if look_of(source.name) in layout.columns
        }
        self._codes: dict[Source, list[NDArray[np.int8]]] = defaultdict(list)
        self._device: str | None = None

    def add(self, batch: RowBatch) -> None:
        if self._layout.device is not None and self._levels:
            self._check_device(batch, self._layout.device)
        for source, levels in self._levels.items():
            states = batch.column(self._layout.columns[look_of(source.name)])
            self._codes[source].append(levels.codes(states, batch.lines))

    def finish(self) -> tuple[None, dict[Source, Readings], list[str]]:
        readings = {s: Readings(np.concatenate(codes)) for s, codes in self._codes.items()}
        return None, readings, list(self._layout.columns)

    def _check_device(self, batch: RowBatch, place: int) -> None:
        """The rows of several devices are not one sensor's readings."""
        for device, line in zip(map(str.strip, batch.column(place)), batch.lines, strict=True):
            self._device = self._device or device
            if device and device != self._device:
                column = next(iter(self._levels)).name
                raise InputError(
                    f"the rows are of several devices, such as {self._device!r} and {device!r}; "
                    f"name one with its column, as in '{device}.{column}'",
                    line=int(line),
                )


class _Log:
    """Rows that each name their sensor."""

    def __init__(self, layout: ColumnLayout, name: int, sources: Sequence[Source]) -> None:
        self._layout, self._name = layout, name
        self._wanted: dict[str, list[Source]] = defaultdict(list)
        for source in sources:
            self._wanted[look_of(source.name)].append(source)
        self._levels = {
            source: Levels(source, layout.decimal, grouped=layout.grouped) for source in sources
        }
        self._numbers: dict[str, int] = {}
        self._spellings: dict[str, int] = {}
        self._places: dict[int, list[tuple[Source, int]]] = defaultdict(list)
        self._sensors: list[Wholes] = []
        self._found: dict[Source, list[tuple[NDArray[np.int8], Wholes]]] = defaultdict(list)
        self._count = 0

    def add(self, batch: RowBatch) -> None:
        names = batch.column(self._name)
        for name in dict.fromkeys(names):
            if name not in self._spellings:
                self._spellings[name] = self._number(look_of(name).strip())
        sensors = np.fromiter(map(self._spellings.__getitem__, names), np.int32, len(names))
        if (nameless := sensors == self._numbers.get("", -1)).any():
            raise InputError("this row names no sensor", line=int(batch.lines[nameless][0]))
        for number, places in self._places.items():
            rows = np.flatnonzero(sensors == number).astype(np.int32)
            for source, place in places if len(rows) else ():
                states = [batch.rows[row][place] for row in rows.tolist()]
                codes = self._levels[source].codes(states, batch.lines[rows])
                self._found[source].append((codes, rows + self._count))
        self._sensors.append(sensors)
        self._count += len(sensors)

    def finish(self) -> tuple[Wholes, dict[Source, Readings], list[str]]:
        readings = {
            source: Readings(*map(np.concatenate, zip(*found, strict=True)))
            for source, found in self._found.items()
        }
        names = [name for sensor in self._numbers for name in self._names(sensor)]
        return np.concatenate(self._sensors), readings, names

    def _names(self, sensor: str) -> dict[str, int]:
        """The names under which the cells of a sensor's rows can be asked for."""
        columns = self._layout.columns.items()
        return {f"{sensor}.{heading}" if heading else sensor: place for heading, place in columns}

    def _number(self, sensor: str) -> int:
        if sensor not in self._numbers:
            number = self._numbers[sensor] = len(self._numbers)
            for name, place in self._names(sensor).items():
                for source in self._wanted.get(name, ()):
                    self._places[number].append((source, place))
        return self._numbers[sensor]
