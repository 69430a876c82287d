"""The page of a replay: one HTML file with its scores, its timeline and its tuning."""

from __future__ import annotations

from bisect import bisect_left
from datetime import datetime, timedelta
from os import PathLike
from typing import Any

import numpy as np

from tocsin import formats
from tocsin.model.recording import UNKNOWN, Signal
from tocsin.simulation.replay.result import DAY, Decided, Replay
from tocsin.view.packing import packed, packed_spans
from tocsin.view.pages import render


def write_replay(result: Replay, path: str | PathLike[str]) -> None:
    """Write a page that needs no network and no other file."""
    uncounted = np.concatenate([[result.start], result.counted.ravel(), [result.end]])
    stretches = uncounted.reshape(-1, 2)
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
        "tuned": [
            {
                "chosen": tuned.chosen.to_dict(),
                "current": tuned.current.to_dict(),
                "trials": [trial.to_dict() for trial in tuned.trials],
            }
            for tuned in (tuning.inputs.values() if tuning else ())
        ],
    }
    formats.write_text(path, render("replay/replay.html", "live", result=result, data=data))


def _level(signal: Signal, result: Replay) -> dict[str, str]:
    """When it is true and when unknown. A pulse of no length is kept."""
    times = np.clip(np.concatenate([[result.start], signal.times]), result.start, result.end)
    codes = np.concatenate([[UNKNOWN], signal.codes])

    def during(code: int) -> Any:
        edges = np.flatnonzero(np.diff(codes == code, prepend=False, append=False))
        return np.append(times, result.end)[edges].reshape(-1, 2)

    unknown = during(UNKNOWN)
    return {
        "on": packed_spans(during(1), result.start),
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
