"""What the headings and the first rows of a history say about its columns and its time."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

from tocsin.errors import InputError
from tocsin.formats.history import stamps
from tocsin.formats.text.rows import SPACES, trimmed


def _ranked(headings: str) -> dict[str, int]:
    return {heading: rank for rank, heading in enumerate(headings.split())}


#: Headings, of which the earlier wins.
TIME = _ranked(
    "lastchanged lastupdated lastupdatedts timestamp datetime time date ts t epoch unixtime "
    "createdat when zeit zeitstempel uhrzeit datum heure hora fecha hour seconds secs elapsed "
    "millis ms minutes"
)
DEVICE = _ranked("entityid entity sensorid deviceid nodeid moteid sensor device node mote")
NAME = _ranked(
    " ".join(DEVICE) + " sensorname devicename name item itemname topic tag channel input id"
)
VALUE = _ranked("state value reading status val payload level message event wert zustand")

kind = lru_cache(4096)(stamps.kind_of)


def headed(headings: list[str], places: Collection[int], known: dict[str, int]) -> list[int]:
    found = [place for place in places if plain(at(headings, place)) in known]
    return sorted(found, key=lambda place: known[plain(headings[place])])


def _time_rank(heading: str) -> int:
    """The rank of a heading of times, with or without a unit or zone, as in "Time (ms)"."""
    bare = re.sub(r"\s*[(\[].*|[ _](?:m?s|us|ns|secs?|min|utc|local)$", "", heading.lower())
    return TIME.get(plain(bare), len(TIME))


def plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def at(cells: Sequence[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def most(data: list[list[str]], test: Callable[[list[str]], bool], share: float = 0.5) -> bool:
    return sum(map(test, data)) > share * len(data)


def find_time(
    header: list[str], data: list[list[str]], separator: str
) -> tuple[list[str], tuple[int, ...]]:
    """The heading over each place, and the places of the time."""

    def are(places: Sequence[int], *kinds: str) -> bool:
        return most(data, lambda cells: kind(" ".join(at(cells, p) for p in places)) in kinds)

    def rank(places: tuple[int, ...]) -> tuple[int, int]:
        return min(_time_rank(at(headings, place)) for place in places), -len(places)

    headings, width = header, max(len(trimmed(cells)) for cells in data)
    places = range(width)
    runs: list[tuple[int, ...]] = [(p,) for p in places if are([p], "stamp")]
    for last in places:
        if most(data, lambda cells: _ends_time(at(cells, last), separator)):  # noqa: B023
            firsts = range(max(0, last - (6 if separator == SPACES else 2)), last)
            spans = [tuple(range(first, last + 1)) for first in firsts if _opens_time(data, first)]
            runs += [span for span in spans if are(span, "stamp")][:1]
    dates = [(p,) for p in places if are([p], "date")]
    clocks = [(p,) for p in places if are([p], "clock")]
    runs += [date + clock for date in dates[:1] for clock in clocks[:1]]
    if header and min(map(len, data)) > len(header) and _is_rs(header, data):
        headings = header = ["", *header]
    if header and width > len(header) and (runs or dates):
        headings = _aligned(header, width, min(runs or dates, key=lambda r: (r[0], -len(r))))
    headed = [(p,) for p in places if _time_rank(at(headings, p)) < len(TIME)]
    if runs:
        best = min(runs, key=rank)
        if rank(best)[0] < len(TIME) or len(best) > 1 or not headed or not are(headed[0], "number"):
            return headings, best
    days = [run for run in headed if plain(headings[run[0]]) in ("date", "datum", "fecha")]
    if day := (dates or days)[:1]:
        others = [run for run in headed if run not in dates + days]
        return headings, day[0] + min(clocks or others, key=rank, default=())
    if headed or clocks:
        return headings, min(headed or clocks, key=rank)
    if not header and are([0], "number"):
        return headings, (0,)
    raise InputError(
        "no column holds times such as 2024-02-13 13:05:00; if one does, head it 'time'"
    )


def _is_rs(header: list[str], data: list[list[str]]) -> bool:
    """Whether a short header starts with the time, although the rows start with their numbers."""
    firsts = [row[0] for row in data]
    timed = all(kind(row[1]) in ("stamp", "date") or re.match(r"\d{5}", row[1]) for row in data)
    numbered = len(firsts) > 2 and firsts == [str(n + 1) for n in range(len(firsts))]
    return plain(header[0]) in ("date", "datetime", "timestamp") and timed and numbered


def _opens_time(data: list[list[str]], place: int) -> bool:
    """Whether the cells at a place are numbers, or long enough to name a month or a weekday."""
    return most(data, lambda cells: bool(re.match(r"\d|...", at(cells, place))))


def _ends_time(cell: str, separator: str) -> bool:
    """Whether a cell may end a time that started in an earlier one."""
    more = r"|[-+]\d{4}|20\d\d|Z|UTC|GMT|[A-Z]{2,3}T" if separator == SPACES else ""
    return bool(re.fullmatch(rf".*\d:\d.*|[AaPp][Mm]{more}", cell))


def _aligned(header: list[str], width: int, time: tuple[int, ...]) -> list[str]:
    """A header that is short, as it has one heading for a time of several cells or is R's."""
    first = next((p for p, cell in enumerate(header) if _time_rank(cell) < len(TIME)), None)
    if first is None:
        return [""] * (width - len(header)) + header if width - len(header) <= len(time) else header
    if first == time[0] - 1:
        header, first = ["", *header], first + 1
    own = sum(_time_rank(cell) < len(TIME) for cell in header[first : first + len(time)])
    return header[: first + own] + [""] * (len(time) - own) + header[first + own :]
