"""Hold a decision against what really happened."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.model.recording import UNKNOWN, Signal
from tocsin.simulation.replay import signals
from tocsin.simulation.replay.result import DAY, Score, ScoredSignal, Spans


class Marks(NamedTuple):
    """Whether each of `episodes` is `false`, and each event's delay, which is NaN if missed."""

    episodes: Spans
    false: NDArray[np.bool_]
    delays: NDArray[np.float64]


class Scorer:
    """A scorer of the time in `counted`, by a `truth` or, failing that, as `quiet` throughout."""

    def __init__(self, counted: Spans, truth: Signal | None, quiet: bool) -> None:
        self.counted, self.truth, self.quiet = counted, truth, quiet
        self.events = signals.common(signals.spans(truth or signals.NOTHING, 1), counted)

    @property
    def knows(self) -> bool:
        """Whether it can tell a false alarm."""
        return self.quiet or self.truth is not None

    def within(self, start: float, end: float) -> Scorer:
        return Scorer(
            signals.common(self.counted, np.array([[start, end]])), self.truth, self.quiet
        )

    def marks(self, decision: Signal) -> Marks:
        episodes = signals.common(signals.spans(decision, 1), self.counted)
        event, episode = signals.pairs(self.events, episodes)
        false, delays = np.ones(len(episodes), bool), np.full(len(self.events), np.nan)
        false[episode] = False
        np.fmin.at(delays, event, np.maximum(episodes[episode, 0] - self.events[event, 0], 0))
        return Marks(episodes, false, delays)

    def outcome(self, decision: Signal) -> ScoredSignal:
        episodes, false, delays = self.marks(decision)
        caught, labelled = delays[~np.isnan(delays)], self.truth is not None
        score = Score(
            episodes=len(episodes),
            events=len(delays) if labelled else None,
            false_alarms=int(false.sum()) if self.knows else None,
            missed=len(delays) - len(caught) if labelled else None,
            delay=round(float(np.median(caught)), 6) if len(caught) else None,
            unknown=self.unknown(decision),
            days=signals.length(self.counted) / DAY,
        )
        return ScoredSignal(decision, score)

    def unknown(self, signal: Signal) -> float:
        """The share of the counted time in which a level is not known."""
        dark = signals.common(signals.spans(signal, UNKNOWN), self.counted)
        return signals.length(dark) / signals.length(self.counted)
