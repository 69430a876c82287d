"""The keepers' logs, merged into one. Neither their words nor their clocks are trusted.

Times are put on the clock of the machine that asks, and like entries within ten seconds are one
event. A clock with no battery is wrong by another amount after each power cut. So what a keeper
logged before a restart is moved to where it fits the other logs, if two or more entries then match.
A clock that is set while its agent runs can leave that keeper's earlier entries unmatched.
"""

from __future__ import annotations

import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeGuard

from tocsin.deploy.operate.client import at_once, members, request, shown, texts
from tocsin.deploy.roster import Keepers

#: Seconds within which like entries of different keepers are one event.
_TOGETHER = 10.0
#: A keeper's clock may have been set anew before each of these.
_STARTS = ("started", "lost its state")
_LATEST = 1e10
#: Twice what a sound keeper holds.
_MOST_ENTRIES = 1000


class Line(NamedTuple):
    """One keeper's entry. `time` is by this machine's clock, if the keeper's has run evenly."""

    time: float
    event: str
    who: str | None
    zones: tuple[str, ...]
    area: str | None = None


class LogEvent(NamedTuple):
    """One merged event. It is `attested` if γ + 1 `keepers` have it, so that a sound one does."""

    time: float
    event: str
    who: str | None
    zones: list[str]
    keepers: list[str]
    attested: bool
    #: None for the main area, and for what concerns no area.
    area: str | None


def fetch(keepers: Keepers, timeout: float) -> dict[str, list[Line]]:
    """The log of each keeper that gives one."""

    def one(name: str) -> list[Line] | None:
        entry = keepers.entries[name]
        status, document = request(entry.urls, entry.token, "/api/log", timeout)
        return lines_of(document, time.time()) if status == 200 else None

    logs = at_once(keepers.entries, one, timeout)
    return {name: log for name in keepers.entries if (log := logs.get(name)) is not None}


def lines_of(document: object, now: float) -> list[Line] | None:
    """From the answer of ``GET /api/log``, which came at `now`."""
    entries, clock = members(document).get("entries"), members(document).get("now")
    if not isinstance(entries, list) or not _is_time(clock):
        return None
    lines = []
    for entry in map(members, entries[-_MOST_ENTRIES:]):
        if _is_time(at := entry.get("time")) and (event := shown(entry.get("event"))):
            who, zones = shown(entry.get("who")) or None, tuple(texts(entry.get("zones"))[:100])
            area = shown(entry.get("area")) or None
            lines.append(Line(at + now - clock, event, who, zones, area))
    return lines


def _is_time(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and 0 <= value < _LATEST


def merge(
    logs: Mapping[str, Sequence[Line]], enough: int, keypads: Collection[str]
) -> list[LogEvent]:
    """Oldest first. An event's time is the middle one of those that its keepers give.

    A clock with no battery is wrong by another amount after each power cut. So each stretch of a
    log between two starts is moved to where it fits the other logs, if it fits better there.
    """
    alone = {name: _Timeline(keypads) for name in logs}
    for name, timeline in alone.items():
        timeline.add(name, logs[name])
    support = {
        name: sum(len(alone[other].pairs(name, log, 0)) for other in logs)
        for name, log in logs.items()
    }
    timeline = _Timeline(keypads)
    for name in sorted(logs, key=lambda name: -support[name]):  # an odd clock moves no other
        *earlier, last = _stretches(logs[name])
        timeline.add(name, last)
        for stretch in reversed(earlier):
            timeline.add(name, stretch, timeline.shift(name, stretch))
    return sorted((_event(copies, enough) for copies in timeline.events), key=lambda e: e.time)


def _stretches(log: Sequence[Line]) -> Iterator[Sequence[Line]]:
    starts = [0, *(at for at, line in enumerate(log) if at and line.event in _STARTS)]
    return (log[start:end] for start, end in zip(starts, [*starts[1:], len(log)], strict=True))


def _event(copies: Mapping[str, Line], enough: int) -> LogEvent:
    lines = list(copies.values())
    at = statistics.median(line.time for line in lines)
    who = Counter(line.who for line in lines).most_common(1)[0][0]
    _, event, _, zones, area = lines[0]
    return LogEvent(at, event, who, [*zones], sorted(copies), len(lines) >= enough, area)


class _Timeline:
    """Events, each as the copies that keepers have of it."""

    def __init__(self, keypads: Collection[str]) -> None:
        self._keypads = keypads
        self.events: list[dict[str, Line]] = []
        self._times: list[float] = []
        self._alike: dict[object, list[int]] = defaultdict(list)

    def add(self, keeper: str, lines: Sequence[Line], shift: float = 0) -> None:
        pairs = self.pairs(keeper, lines, shift)
        for place, line in enumerate(lines):
            if place not in pairs:
                self._alike[self._key(line)].append(len(self.events))
                self._times.append(line.time + shift)
                self.events.append({})
            self.events[pairs.get(place, -1)][keeper] = line._replace(time=line.time + shift)

    def pairs(self, keeper: str, lines: Sequence[Line], shift: float) -> dict[int, int]:
        """The event that each line is a copy of. The nearest are paired first."""
        gaps = sorted((abs(gap - shift), place, at) for gap, place, at in self._gaps(keeper, lines))
        pairs: dict[int, int] = {}
        taken = set()
        for gap, place, at in gaps:
            if gap <= _TOGETHER and place not in pairs and at not in taken:
                pairs[place] = at
                taken.add(at)
        return pairs

    def shift(self, keeper: str, lines: Sequence[Line]) -> float:
        """One entry fits anywhere, so it takes two beside the start to move a stretch."""
        lines = [line for line in lines if line.event not in _STARTS]
        gaps = Counter(round(gap) for gap, _, _ in self._gaps(keeper, lines))
        likely = sorted(gaps, key=lambda gap: (-gaps[gap], abs(gap)))[:5]
        fits = {gap: len(self.pairs(keeper, lines, gap)) for gap in (0, *likely)}
        best = max(fits, key=fits.__getitem__)
        return best if fits[best] >= fits[0] + 2 else 0

    def _gaps(self, keeper: str, lines: Sequence[Line]) -> Iterator[tuple[float, int, int]]:
        for place, line in enumerate(lines):
            for at in self._alike.get(self._key(line), ()):
                if keeper not in self.events[at]:
                    yield self._times[at] - line.time, place, at

    def _key(self, line: Line) -> object:
        """One command may reach a keeper both straight and through a keypad, which signs it."""
        who = line.who or ""
        for keypad in self._keypads:
            who = "" if who == keypad else who.removesuffix(f" at {keypad}")
        return line.event, who, line.zones, line.area
