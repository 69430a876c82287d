"""The page of a replay: one HTML file with its scores, its timeline and its tuning."""

from __future__ import annotations

import base64
import zlib
from bisect import bisect_left
from datetime import datetime, timedelta
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tocsin import formats
from tocsin.model.recording import UNKNOWN, Signal
from tocsin.simulation.replay.result import DAY, Decided, Replay
from tocsin.simulation.replay.signals import outside, spans
from tocsin.view.pages import render


def write_replay(result: Replay, path: str | PathLike[str]) -> None:
    """Write a page that needs no network and no other file."""
    stretches = outside(result.counted).clip(result.start, result.end)
    tuning = result.tuning
    data = {
        "start": result.start,
        "length": result.end - result.start,
        "offsets": _offsets(result),
        "uncounted": packed_spans(stretches[stretches[:, 1] > stretches[:, 0]], result.start),
        "sensors": [
            {"agent": agent, "input": input, "name": name, "level": _level(signal, result)}
            for agent, input, name, signal in result.sensors
        ],
        "faults": list(result.faults.items()),
        "decisions": [_decision(name, each, result) for name, each in result.decisions.items()],
        "split": tuning.split - result.start if tuning else None,
        "tuned": [tuned.to_dict() for tuned in tuning.inputs.values()] if tuning else [],
    }
    formats.write_text(path, render("replay/replay.html", "live", result=result, data=data))


def _level(signal: Signal, result: Replay) -> dict[str, str]:
    """When it is true and when unknown. A pulse of no length is kept."""
    on, unknown = (spans(signal, code).clip(result.start, result.end) for code in (1, UNKNOWN))
    return {
        "on": packed_spans(on, result.start),
        "unknown": packed_spans(unknown[unknown[:, 1] > unknown[:, 0]], result.start),
    }


def _decision(name: str, decided: Decided, result: Replay) -> dict[str, Any]:
    episodes = decided.episodes
    causes: dict[tuple[tuple[str, str], ...], int] = {}
    numbers = [causes.setdefault(episode.causes, len(causes)) for episode in episodes]
    missed = [event[:2] for event in decided.events if event.delay is None]
    return {
        "name": name,
        "level": _level(decided.signal, result),
        "anyOne": _level(decided.any_one.signal, result),
        "faultless": decided.faultless and _level(decided.faultless.signal, result),
        "truthName": decided.truth_name,
        "truth": decided.truth and _level(decided.truth, result),
        "alarms": packed_spans([episode[:2] for episode in episodes], result.start),
        "isFalse": packed([bool(episode.false) for episode in episodes]),
        "missed": packed_spans(missed, result.start),
        "causes": list(causes),
        "causeOf": packed(numbers),
    }


def _offsets(result: Replay) -> list[tuple[float, float]]:
    """(from, seconds ahead of UTC) at the start and at each change of the clocks."""

    def offset(time: int) -> float:
        return (
            datetime.fromtimestamp(time, result.zone).utcoffset() or timedelta()
        ).total_seconds()

    if result.zone is None:
        return [(0, 0)]
    found = [(0.0, offset(int(result.start)))]
    for midnight in range(int(result.start), int(result.end) + 1, int(DAY)):
        day = range(midnight, midnight + int(DAY) + 1)
        if offset(day[-1]) != found[-1][1]:
            change = day[bisect_left(day, True, key=lambda time: offset(time) != found[-1][1])]
            found.append((change - result.start, offset(change)))
    return found


def packed(numbers: ArrayLike) -> str:
    """Whole numbers from 0 to 2⁴⁸, as the lowest byte of each, then the next, and so on.

    Like bytes then stand together, and deflate well. `web/replay/spans.js` reads them back.
    """
    planes = np.asarray(numbers, "<u8").reshape(-1, 1).view(np.uint8)[:, :6].T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()


def packed_spans(rows: ArrayLike, origin: float) -> str:
    """Rows of (from, to) in order, none before `origin`, as the milliseconds between their ends."""
    ends = np.rint((np.asarray(rows, np.float64).ravel() - origin) * 1000)
    return packed(np.diff(ends, prepend=0))
