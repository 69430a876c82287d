"""Turn a column of times into seconds. What they mean may show only in the last row."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, shorten
from tocsin.formats.history import dates
from tocsin.formats.history.dates import DAY, SERIAL_1970, SERIALS

Floats = NDArray[np.float64]
Wholes = NDArray[np.int32]

_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:")
_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]+)?")
_COMPACT = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?")
_ROUNDED = re.compile(r"[0-9](?:[.,][0-9]{0,6})?[eE]\+?(?:09|9|1[0-9])")
_1970, _NO_OFFSET = datetime(1970, 1, 1), timedelta()
#: Seconds since 1970 from 1973 to 2200. Smaller numbers count from some other start.
_EPOCHS = (1e8, 7.3e9)
_UNITS = (
    ("milliseconds", 1e-3, "ms|msecs?|millis(?:econds?)?"),
    ("microseconds", 1e-6, "us|µs|μs|micros(?:econds?)?"),
    ("minutes", 60.0, "mins?|minutes?"),
    ("hours", 3600.0, "h|hours?"),
    ("days", DAY, "days?"),
    ("seconds", 1.0, "s|secs?|seconds?|elapsed"),
)
#: In place of the index of a date: the seconds are all there is, or are a number of some unit.
_WHOLE, _BARE = 0, -1


class Stamps(NamedTuple):
    """Seconds since 1970 as the clock showed them, and how far it was ahead of UTC, or nan."""

    seconds: Floats
    offsets: NDArray[np.float32]
    dated: bool = True


def kind_of(text: str) -> str | None:
    """Whether a cell is a whole "stamp", a "date", a "clock", a small "number", or none.

    >>> [kind_of(text) for text in ("1707829500", "13 Feb 2024", "1:05 PM", "2.5", "on")]
    ['stamp', 'date', 'clock', 'number', None]
    """
    if _is_number(text):
        return "stamp" if float(text.replace(",", ".")) >= _EPOCHS[0] else "number"
    before, clock, after = dates.split(text)
    date = dates.around(before, after)[0]
    if dates.meanings(date):
        return "date" if clock is None else "stamp"
    return "clock" if clock is not None and not date.strip("]") else None


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and not _COMPACT.fullmatch(text)


class StampReader:
    """A reader of the times of one file, a batch at a time."""

    def __init__(self, order: str | None, heading: str = "") -> None:
        self.notes: list[str] = []
        self._order, self._heading = order, heading
        self._batches: list[tuple[Floats, NDArray[np.float32], Wholes]] = []
        self._dates: dict[str, tuple[dates.Meanings, int]] = {}
        self._indices: dict[str, int] = {}
        self._known: dict[tuple[str, str], tuple[int, str | None, float]] = {}

    def add(self, texts: Sequence[str], lines: Wholes) -> None:
        seconds, offsets, indices = _all_alike(texts) or zip(
            *map(self._read, texts, lines.tolist()), strict=True
        )
        arrays = np.array(seconds, float), np.array(offsets, "f4"), np.array(indices, "i4")
        self._batches.append(arrays)

    def finish(self, lines: Wholes) -> Stamps:
        seconds, offsets, indices = map(np.concatenate, zip(*self._batches, strict=True))
        self._batches.clear()
        if self._dates:
            order, note = dates.choose_order(self._dates, self._order)
            self.notes += [note] if note else []
            days = np.array([0, *(meant[order] for meant, _ in self._dates.values()), 0], float)
            seconds += days[indices] * DAY
        bare = indices == _BARE
        if bare.all() and np.median(seconds) < _EPOCHS[0]:
            return self._small(seconds, offsets, lines)
        if bare.any():
            numbers = seconds[bare]
            for _ in ("ms", "µs", "ns"):
                numbers[numbers >= _EPOCHS[0] * 1000] /= 1000
            if (wrong := (numbers < _EPOCHS[0]) | (numbers > _EPOCHS[1])).any():
                cause = f"{seconds[bare][wrong][0]:.15g} is not a date, nor a time since 1970"
                raise InputError(cause, line=int(lines[bare][wrong][0]))
            seconds[bare], offsets[bare] = numbers.round(6), 0
        return Stamps(seconds, offsets)

    def _small(self, numbers: Floats, offsets: NDArray[np.float32], lines: Wholes) -> Stamps:
        """Numbers that are a spreadsheet's days, or count from the start of the recording."""
        words = re.findall(r"[^\W_]+", self._heading.lower())
        units = [unit for unit in _UNITS if any(re.fullmatch(unit[2], word) for word in words)]
        serial = (numbers >= SERIALS[0]) & (numbers <= SERIALS[1])
        if not units and serial.all():
            if not (numbers % 1).any() and "date" not in words:
                cause = (
                    f"{numbers[0]:g} may be a spreadsheet's day or a count of seconds; "
                    "head the column 'date' or 'seconds'"
                )
                raise InputError(cause, line=int(lines[0]))
            self.notes.append("the times are taken for a spreadsheet's day numbers")
            seconds = (numbers - SERIAL_1970) * DAY
            near = np.abs(seconds - seconds.round()) < 0.005
            return Stamps(np.where(near, seconds.round(), seconds.round(3)), offsets)
        name, scale, _ = (units or _UNITS[-1:])[0]
        if (wrong := np.abs(numbers) * scale > _EPOCHS[1]).any():
            cause = f"{numbers[wrong][0]:g} is too large for a count of {name}"
            raise InputError(cause, line=int(lines[wrong][0]))
        self.notes.append(f"the times have no date, and are taken for {name} from 1970-01-01")
        return Stamps(numbers * scale, offsets, dated=False)

    def _read(self, text: str, line: int) -> tuple[float, float, int]:
        if ":" not in text and _is_number(text):
            if _ROUNDED.fullmatch(text):
                cause = f"a spreadsheet has rounded the time to {text}; export it with all digits"
                raise InputError(cause, line=line)
            return float(text.replace(",", ".")), math.nan, _BARE
        before, clock, after = dates.split(text)
        if not (known := self._known.get((before, after))):
            date, half, offset = dates.around(before, after)
            if date not in self._dates:
                if not (meant := dates.meanings(date)):
                    raise _not_a_time(text, line)
                self._dates[date], self._indices[date] = (meant, line), len(self._dates) + 1
            known = self._known[before, after] = self._indices[date], half, offset
        index, half, offset = known
        clock = clock or 0.0
        if half == "a" and clock >= 13 * 3600:
            raise _not_a_time(text, line)
        if half:
            clock = clock % (DAY / 2) + (DAY / 2 if half == "p" else 0)
        return clock, offset, index


def _all_alike(texts: Sequence[str]) -> tuple[Floats, Floats, Wholes] | None:
    """The quick way, for a batch that is all in ISO 8601 or all plain numbers."""
    count, none = len(texts), np.full(len(texts), math.nan)
    with contextlib.suppress(ValueError, TypeError):
        if _ISO.match(texts[0]):
            moments = list(map(datetime.fromisoformat, texts))
            if min(moments).year < 1900 or max(moments).year >= 2200:
                return None
            if moments[0].tzinfo is None:
                seconds = np.array([(moment - _1970).total_seconds() for moment in moments])
                return seconds, none, np.full(count, _WHOLE, "i4")
            ahead = (moment.utcoffset() or _NO_OFFSET for moment in moments)
            offsets = np.fromiter(map(timedelta.total_seconds, ahead), float)
            seconds = np.fromiter(map(datetime.timestamp, moments), float) + offsets
            return seconds, offsets, np.full(count, _WHOLE, "i4")
        if _is_number(texts[0]) and not re.search("[^0-9.]", "".join(texts)):
            return np.fromiter(map(float, texts), float), none, np.full(count, _BARE, "i4")
    return None


def _not_a_time(text: str, line: int) -> InputError:
    if not text:
        return InputError("this row has no time", line=line)
    if kind_of(text) == "clock":
        return InputError(f"the time {text!r} has no date; add a column of dates", line=line)
    cause = f"expected a date and time such as 2024-02-13 13:05:00, found {shorten(repr(text))}"
    return InputError(cause, line=line)
