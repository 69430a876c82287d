"""Arithmetic on levels over time. The cost follows the changes, not the length of the time.

What these functions return is tidy: its times rise, and each code differs from the one before.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tocsin.model.recording import UNKNOWN, Signal
from tocsin.simulation.replay.result import Spans

LevelCodes = NDArray[np.int8]
Times = NDArray[np.float64]

#: A level that is never known.
NOTHING = Signal(np.empty(0), np.empty(0, np.int8))

OPPOSITE = np.array([1, 0, UNKNOWN], np.int8)


def tidy(times: Times, codes: NDArray[np.integer]) -> Signal:
    """Keep the last code at each time, if it is a change."""
    last = np.ones(len(times), bool)
    last[:-1] = times[1:] > times[:-1]
    times, codes = times[last], codes[last]
    moved = np.diff(codes, prepend=UNKNOWN) != 0
    return Signal(times[moved], codes[moved].astype(np.int8))


def constant(code: int, start: float) -> Signal:
    return tidy(np.array([start], float), np.array([code]))


def at(signal: Signal, times: Times) -> LevelCodes:
    """The level at each of `times`, after any change at that very time."""
    codes = np.append(np.int8(UNKNOWN), signal.codes)
    return codes[np.searchsorted(signal.times, times, "right")]


def aligned(signals: Sequence[Signal]) -> tuple[Times, list[LevelCodes]]:
    """Every time at which one of `signals` changes, and the level of each from then on."""
    times = np.unique(np.concatenate([np.empty(0), *(signal.times for signal in signals)]))
    return times, [at(signal, times) for signal in signals]


def inverted(signal: Signal) -> Signal:
    return Signal(signal.times, OPPOSITE[signal.codes])


def vote(signals: Sequence[Signal], need: int) -> Signal:
    """True while `need` of `signals` are, and false while so many are false that they cannot be.

    >>> a, b = constant(1, 10), constant(0, 20)
    >>> [vote([a, b], need).times.tolist() for need in (1, 2)]
    [[10.0], [20.0]]
    """
    if not signals:
        return NOTHING
    if all(signal is signals[0] for signal in signals):
        return signals[0]
    times = np.concatenate([signal.times for signal in signals])
    order = np.argsort(times, kind="stable")

    def count(code: int) -> NDArray[np.int32]:
        steps = [np.diff((s.codes == code).view(np.int8), prepend=np.int8(0)) for s in signals]
        return np.cumsum(np.concatenate(steps)[order], dtype=np.int32)

    codes = np.full(len(times), UNKNOWN, np.int8)
    codes[count(1) >= need] = 1
    codes[count(0) > len(signals) - need] = 0
    return tidy(times[order], codes)


def spans(signal: Signal, code: int) -> Spans:
    """The unbroken times at which the level is `code`. They may reach to either infinity."""
    level = np.concatenate([[False, code == UNKNOWN], signal.codes == code, [False]])
    times = np.concatenate([[-np.inf], signal.times, [np.inf]])
    edges: Times = times[level[1:] != level[:-1]]
    return edges.reshape(-1, 2)


def painted(signal: Signal, over: Spans, code: int) -> Signal:
    """`signal`, but `code` during `over`, whose rows do not overlap."""
    mask = Signal(over.ravel(), np.tile(np.array([1, 0], np.int8), len(over)))
    times, (codes, inside) = aligned([signal, mask])
    codes[inside == 1] = code
    return tidy(times[times < np.inf], codes[times < np.inf])


def joined(rows: Spans) -> Spans:
    """The union of stretches that may touch or overlap."""
    if not len(rows):
        return np.empty((0, 2))
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    reach = np.maximum.accumulate(rows[:, 1])
    apart = rows[1:, 0] > reach[:-1]
    return np.column_stack([rows[np.append(True, apart), 0], reach[np.append(apart, True)]])


def pairs(ours: Spans, theirs: Spans) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows of `ours` and of `theirs` that overlap, pair by pair in order of time."""
    first = np.searchsorted(theirs[:, 1], ours[:, 0], "right")
    many = np.maximum(np.searchsorted(theirs[:, 0], ours[:, 1], "left") - first, 0)
    own = np.repeat(np.arange(len(ours)), many)
    return own, np.arange(len(own)) + (first - np.cumsum(many) + many)[own]


def common(ours: Spans, theirs: Spans) -> Spans:
    """The time that is in both."""
    own, other = pairs(ours, theirs)
    starts = np.maximum(ours[own, 0], theirs[other, 0])
    ends = np.minimum(ours[own, 1], theirs[other, 1])
    both: Spans = np.column_stack([starts, ends])[ends > starts]
    return both


def outside(rows: Spans) -> Spans:
    """All the time that is in none of `rows`."""
    return np.concatenate([[-np.inf], rows.ravel(), [np.inf]]).reshape(-1, 2)


def length(rows: Spans) -> float:
    return float(np.diff(rows).sum())
