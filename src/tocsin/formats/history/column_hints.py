"""What the headings and the first rows of a history say about its columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

from tocsin.formats.history import stamps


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


def time_rank(heading: str) -> int:
    """The rank of a heading of times, with or without a unit or zone, as in "Time (ms)"."""
    bare = re.sub(r"\s*[(\[].*|[ _](?:m?s|us|ns|secs?|min|utc|local)$", "", heading.lower())
    return TIME.get(plain(bare), len(TIME))


def plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def at(cells: Sequence[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def most(data: list[list[str]], test: Callable[[list[str]], bool], share: float = 0.5) -> bool:
    return sum(map(test, data)) > share * len(data)
