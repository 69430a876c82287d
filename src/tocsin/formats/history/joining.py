"""Join the files of a history into signals, and find the gaps that none of them covers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from tocsin.formats.history.dates import DAY
from tocsin.formats.history.downtime import downtime_notes, longest_silence
from tocsin.formats.history.extraction import HistoryFile
from tocsin.formats.history.stamps import Floats
from tocsin.formats.history.states import NO_READING
from tocsin.formats.history.time_zones import RowNumbers
from tocsin.model.recording import UNKNOWN, Recording, Signal, Source


class Part:
    """A file on the common clock: `times` has the time of each row, and `order` sorts them.

    `silence` is the longest that is no downtime, if the user says. If it is infinite, nothing is.
    """

    def __init__(
        self, sheet: HistoryFile, times: Floats, order: RowNumbers, silence: float | None
    ) -> None:
        self.file, self.readings = sheet.file, sheet.readings
        self._order, self._times = order, times[order]
        self._ranks = np.empty(len(order), np.int32)
        self._ranks[order] = np.arange(len(order))
        self.start, self.end = float(self._times[0]), float(self._times[-1])
        steps = np.diff(self._times)
        #: The longest step that is no gap.
        self.patience = silence or longest_silence(sheet, steps)
        stopped = np.zeros(len(order), bool)
        stopped[self._ranks[list(sheet.starts)]] = silence != math.inf
        stopped, silent = stopped[1:] & (steps > 0), steps > self.patience
        breaks = np.flatnonzero(stopped | silent)
        doubtful = (steps > DAY) & ~stopped & ~silent & (silence is None)
        self._stops, self._silences, self._quiet = (
            np.column_stack([self._times[:-1][which], self._times[1:][which]])
            for which in (stopped, silent & ~stopped, doubtful)
        )
        #: The stretches between its gaps, as rows of (from, to).
        self.cover = np.column_stack(
            [self._times[np.append(0, breaks + 1)], self._times[np.append(breaks, -1)]]
        )

    def signal(self, source: Source) -> Signal:
        """Every reading of a source, in order of time."""
        codes, rows, before = self.readings[source]
        if rows is None:
            codes = codes[self._order]
            return Signal(self._times[codes != NO_READING], codes[codes != NO_READING])
        order = np.argsort(ranks := self._ranks[rows])
        times, codes = self._times[ranks[order]], codes[order]
        if before is None:
            return Signal(times, codes)
        # The first change in a stretch tells what the level was from its start.
        since, until = self.cover.T
        firsts = np.asarray(np.searchsorted(times, since))
        next_time = np.append(times, math.inf)[firsts]
        told = (next_time > since) & (next_time <= until)
        firsts = firsts[told]
        return Signal(
            np.insert(times, firsts, since[told]), np.insert(codes, firsts, before[order][firsts])
        )

    def notes(self, zone: tzinfo | None) -> list[str]:
        said = downtime_notes(self._stops, self._silences, self._quiet, self.patience, zone)
        return [f"{self.file}: {note}" for note in said]


def join(
    parts: Sequence[Part], sources: Sequence[Source], zone: tzinfo | None, notes: Sequence[str]
) -> Recording:
    start, end = min(part.start for part in parts), max(part.end for part in parts)
    signals = {
        source: _signal([part for part in parts if source in part.readings], source, end)
        for source in sources
    }
    used = [part for part in parts if part.readings] or parts
    gaps = _gaps(used, end)
    down = [note for part in used for note in part.notes(zone)]
    notes = [*notes, *_notes(parts, used, gaps), *down]
    return Recording(signals, start, end, gaps, zone, tuple(notes))


def _gaps(parts: Sequence[Part], end: float) -> Floats:
    """The stretches up to `end` that no part covers, inside one or too long after one."""
    cover = np.concatenate([*(part.cover for part in parts), [[end, end]]])
    cover = cover[np.argsort(cover[:, 0])]
    since, until = np.maximum.accumulate(cover[:-1, 1]), cover[1:, 0]
    is_gap = np.zeros(len(since), bool)
    for part in parts:
        is_gap |= (since >= part.start) & (until <= part.end)
        is_gap |= (since == part.end) & (until - since > part.patience)
    return np.column_stack([since, until])[is_gap & (until > since)]


def _signal(parts: Sequence[Part], source: Source, end: float) -> Signal:
    """The changes of level. Where files have the same instant, the last of them counts."""
    signals = [part.signal(source) for part in parts]
    lost = _gaps(parts, end)[:, 0]
    files = np.repeat(np.arange(len(parts) + 1), [*(len(s.times) for s in signals), len(lost)])
    times = np.concatenate([*(signal.times for signal in signals), lost])
    codes = np.concatenate([*(s.codes for s in signals), np.full(len(lost), UNKNOWN, np.int8)])
    order = np.argsort(times, kind="stable")
    if len(parts) > 1 and len(order):
        files, read = files[order], files[order] < len(parts)
        firsts = np.flatnonzero(np.diff(times[order], prepend=-math.inf))
        last = np.maximum.reduceat(np.where(read, files, 0), firsts)
        order = order[files >= np.repeat(last, np.diff(firsts, append=len(order)))]
    order = order[np.diff(codes[order], prepend=np.int8(UNKNOWN)) != 0]
    return Signal(times[order], codes[order])


def _notes(parts: Sequence[Part], used: Sequence[Part], gaps: Floats) -> list[str]:
    notes = [f"{part.file}: none of the sensors is here" for part in parts if part not in used]
    for part in used:
        if not np.isin(part.cover[:-1, 1], gaps[:, 0]).all():
            notes.append(
                f"{part.file}: its gaps are counted where another file covers them; "
                "a sensor that only this file has is unknown there"
            )
    ordered = sorted(used, key=lambda part: part.start)
    for index, later in enumerate(ordered[1:], 1):
        earlier = max(ordered[:index], key=lambda part: part.end)
        if (days := (later.start - earlier.end) / DAY) > 1 and earlier.end not in gaps[:, 0]:
            notes.append(
                f"{later.file}: it starts {days:,.1f} days after {earlier.file} ends; "
                "the last readings are taken to stand through that time"
            )
    return notes
