"""Put the rows of history files on one clock, through time zones and the change of the clocks."""

from __future__ import annotations

import re
import zoneinfo
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, unknown
from tocsin.formats.history.dates import DAY
from tocsin.formats.history.extraction import HistoryFile
from tocsin.formats.history.stamps import Floats

RowNumbers = NDArray[np.intp]

_OFFSET = re.compile(r"(?:UTC|GMT)?([-+−])([01]?[0-9])(?::?([0-5][0-9]))?", re.IGNORECASE)
#: Clocks change at a whole quarter of an hour.
_QUARTER = 900
#: A smaller step back is two rows that were written out of turn.
_LEAST_STEP_BACK = 60


def zone_named(name: str) -> tzinfo:
    """The zone of an IANA name or an offset.

    >>> print(zone_named("europe/berlin"), zone_named("+5:30"))
    Europe/Berlin UTC+05:30
    """
    name = name.strip()
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if found := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(offset if found[1] == "+" else -offset)
    names = {known.casefold(): known for known in sorted(zoneinfo.available_timezones())}
    if known := names.get(typed := name.casefold().replace(" ", "_")):
        return zoneinfo.ZoneInfo(known)
    cities = [known for key, known in names.items() if key.endswith(f"/{typed}")]
    said = f"unknown time zone {name!r}; did you mean {cities[0]!r}?" if cities else None
    raise InputError(
        f"--timezone: {said or unknown('time zone', name, names.values())} "
        "(it takes a name such as Europe/Berlin, or an offset such as +01:00)"
    )


def common_zone(sheets: Sequence[HistoryFile], given: tzinfo | None) -> tzinfo | None:
    """The zone in which to show times. Files whose clocks cannot be compared are refused."""
    undated = [sheet for sheet in sheets if not sheet.stamps.dated]
    if undated and len(undated) < len(sheets):
        cause = "its times have no date, so it cannot be read together with files whose times do"
        raise InputError(cause, file=undated[0].file)
    if given or undated:
        return None if undated else given
    zoned = [sheet for sheet in sheets if not np.isnan(sheet.stamps.offsets).all()]
    if not zoned:
        return None
    for sheet in sheets:
        if (naive := np.isnan(sheet.stamps.offsets)).any():
            others = "others here" if zoned[0] is sheet else f"those of {zoned[0].file}"
            raise InputError(
                f"this time has no zone, but {others} do; give --timezone, such as "
                "--timezone Europe/Berlin or --timezone UTC",
                file=sheet.file,
                line=int(sheet.lines[naive][0]) or None,
            )
    offsets = {float(offset) for sheet in sheets for offset in np.unique(sheet.stamps.offsets)}
    return timezone(timedelta(seconds=offsets.pop())) if len(offsets) == 1 else UTC


def in_order(sheet: HistoryFile, zone: tzinfo | None) -> tuple[Floats, RowNumbers]:
    """The seconds since 1970 of each row, and the rows from the earliest to the latest."""
    naive = np.isnan(sheet.stamps.offsets)
    times = sheet.stamps.seconds - np.nan_to_num(sheet.stamps.offsets)
    rows, follows = _as_written(sheet, times)
    if zone and naive.any():
        _localise(sheet, times, rows, follows, zone)
    steps = np.diff(times[rows])
    if len(back := np.flatnonzero((steps < 0) & follows)):
        hint = ""
        if not zone and naive.any() and sheet.stamps.dated:
            hint = "; if the clocks changed there, give --timezone"
            if len(back) <= max(len(rows) / 20, int(np.count_nonzero(~follows)) + 1):
                _refuse_change(sheet, times, rows[back + 1], -steps[back])
        where = f", first on line {line}" if (line := sheet.lines[rows[back[0] + 1]]) else ""
        sheet.notes.append(f"rows are out of order{where}, and were sorted by time{hint}")
    return times, rows[np.argsort(times[rows], kind="stable")]


def _as_written(sheet: HistoryFile, times: Floats) -> tuple[RowNumbers, NDArray[np.bool_]]:
    """The rows in the order of writing, and whether each should be no later than the next.

    A file may have the newest row first, and a log may be grouped by sensor.
    """
    follows = np.ones(len(times) - 1, bool)
    if sheet.sensors is not None:
        same = np.diff(sheet.sensors) == 0
        grouped = np.count_nonzero(~same) == len(np.unique(sheet.sensors)) - 1
        follows = same if grouped else follows
    rows, steps = np.arange(len(times)), np.diff(times)[follows]
    if np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0):
        return rows[::-1], follows[::-1]
    return rows, follows


def _refuse_change(sheet: HistoryFile, times: Floats, rows: RowNumbers, steps: Floats) -> None:
    """Sorting would shuffle two hours into one where the clocks went back."""
    likely = (steps >= _LEAST_STEP_BACK) & (steps <= 3600) & (times[rows] % DAY < 4 * 3600)
    for row in rows[likely].tolist():
        moment = _wall(times[row])
        if moment.weekday() == 6 and moment.month in (3, 4, 10, 11):
            raise InputError(
                f"the time steps back to {moment:%Y-%m-%d %H:%M}, as when the clocks change; give "
                "--timezone, such as Europe/Berlin, or --timezone UTC to sort the rows as written",
                line=int(sheet.lines[row]) or None,
            )


def _localise(
    sheet: HistoryFile, times: Floats, rows: RowNumbers, follows: NDArray[np.bool_], zone: tzinfo
) -> None:
    """Turn the times that have no zone into UTC, in place."""
    naive = np.isnan(sheet.stamps.offsets[rows])
    runs, rows = np.concatenate([[0], np.cumsum(~follows)])[naive], rows[naive]
    wall = times[rows]
    ahead, later = _offsets(wall, zone)
    if len(skipped := np.flatnonzero(ahead < later)):
        raise InputError(
            f"there was no {_wall(wall[skipped[0]]):%Y-%m-%d %H:%M} in {zone}, as the clocks went "
            "forward; check --timezone, or give it an offset if this clock did not change",
            line=int(sheet.lines[rows[skipped[0]]]) or None,
        )
    twice = np.flatnonzero(ahead > later)
    ends = (np.diff(runs[twice]) != 0) | (np.abs(np.diff(wall[twice])) > DAY)
    unclear = set()
    for hour in np.split(twice, np.flatnonzero(ends) + 1) if len(twice) else ():
        steps = np.diff(wall[hour])
        repeats = sheet.sensors is None and len(hour) == 2 and steps[0] == 0
        if repeats or (steps < 0).any():
            second = hour[np.argmin(steps) + 1 :]
            ahead[second] = later[second]
        else:
            unclear.add(f"{_wall(wall[hour[0]]):%Y-%m-%d}")
    sheet.notes += [
        f"an hour came twice on {day}; rows whose order does not tell are put in the first"
        for day in sorted(unclear)
    ]
    times[rows] = wall - ahead


def _offsets(wall: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """How far ahead of UTC each time is, by the clock before a change and by the one after."""

    def at(starts: Floats, fold: int) -> Floats:
        offsets = (zone.utcoffset(_wall(start).replace(fold=fold)) for start in starts.tolist())
        return np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])

    days, day = np.unique(wall // DAY * DAY, return_inverse=True)
    usual = at(days, 0)
    ahead, later = usual[day], usual[day]
    changing = ((usual != at(days + DAY, 1)) | (usual != at(days, 1)))[day]
    quarters, quarter = np.unique(wall[changing] // _QUARTER * _QUARTER, return_inverse=True)
    ahead[changing], later[changing] = at(quarters, 0)[quarter], at(quarters, 1)[quarter]
    return ahead, later


def _wall(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)
