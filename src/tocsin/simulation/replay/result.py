"""What a replay found. Times are seconds since 1970, and durations are seconds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import counted
from tocsin.model.recording import Signal

#: A row of (from, to) for each stretch of time, in order.
Spans = NDArray[np.float64]

DAY = 86_400.0


class Sensor(NamedTuple):
    """What one observer read of one input, before any hold or fault; `name` is its history."""

    agent: str
    input: str
    name: str
    signal: Signal


class Score(NamedTuple):
    """A decision's alarms over `days` of counted time, of which it was `unknown` for a share.

    `events`, `missed` and `delay` need a truth, and `false_alarms` a truth or a time known to be
    quiet. Without, they are None, as `delay` is if no event was caught.
    """

    episodes: int
    events: int | None
    false_alarms: int | None
    missed: int | None
    delay: float | None
    unknown: float
    days: float

    @property
    def false_alarms_a_day(self) -> float | None:
        return None if self.false_alarms is None else self.false_alarms / self.days

    def to_dict(self) -> dict[str, Any]:
        figures = self._asdict() | {"false_alarms_a_day": self.false_alarms_a_day}
        del figures["days"]
        return figures


class Episode(NamedTuple):
    """An unbroken counted time in which a decision was true.

    `causes` are the (agent, input) of the sensors that read true, or were held, as it began, and
    of those behind a `lost` input that had no reading. `false` is None if nothing tells.
    """

    start: float
    end: float
    causes: tuple[tuple[str, str], ...]
    false: bool | None


class Incident(NamedTuple):
    """An unbroken counted time in which the truth was on. `delay` is None if it was missed."""

    start: float
    end: float
    delay: float | None


class ScoredSignal(NamedTuple):
    """One way of deciding: its level over the whole recording, and how that scored."""

    signal: Signal
    score: Score


@dataclass(frozen=True, eq=False)
class Decided:
    """One decision: its `signal`, `score`, `episodes` and `events`, with any faults in force.

    `any_one` is the same rule if any one sensor, with the same hold and faults, made an input
    true. `faultless` is the run without the faults, if there are any. `inputs` are those that the
    rule reads.
    """

    rule: str
    inputs: tuple[str, ...]
    signal: Signal
    score: Score
    episodes: tuple[Episode, ...]
    events: tuple[Incident, ...]
    any_one: ScoredSignal
    faultless: ScoredSignal | None = None
    truth_name: str | None = None
    truth: Signal | None = None

    def to_dict(self) -> dict[str, Any]:
        return self.score.to_dict() | {
            "truth": self.truth_name,
            "any_one": self.any_one.score.to_dict(),
            "faultless": self.faultless and self.faultless.score.to_dict(),
            "alarms": [
                episode._asdict() | {"causes": [f"{i}@{agent}" for agent, i in episode.causes]}
                for episode in self.episodes
            ],
        }


class Tally(NamedTuple):
    """Sums over the scored decisions that read an input. `missed` is None without a truth."""

    false_alarms: int
    missed: int | None
    events: int | None
    episodes: int


class Trial(NamedTuple):
    """A setting of one input, on each half of the counted time. `need` None is the plain vote."""

    need: int | None
    hold: float
    first: Tally
    second: Tally

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"first": self.first._asdict(), "second": self.second._asdict()}


class Tuned(NamedTuple):
    """Every setting tried for one input, with the other inputs as chosen.

    `chosen` is one of `trials`. `current` is the site as it stands, all its inputs unchanged.
    """

    chosen: Trial
    current: Trial
    trials: tuple[Trial, ...]
    decisions: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "chosen": self.chosen.to_dict(),
            "current": self.current.to_dict(),
            "trials": [trial.to_dict() for trial in self.trials],
            "warnings": list(self.warnings),
        }


class Tuning(NamedTuple):
    """Settings chosen for `aim` on the counted time before `split`, and scored on that after."""

    inputs: Mapping[str, Tuned]
    split: float
    aim: str


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """What `agent` of the site named `site` would have decided from `start` to `end`.

    Only the time in `counted` is scored: it leaves out the `gaps`, and is cut to the condition
    `during` if there is one. `faults` gives the kind of fault of each faulty agent. `zone` is the
    one in which to show times; with None, show them in UTC and name no zone.
    """

    site: str
    agent: str
    start: float
    end: float
    zone: tzinfo | None
    counted: Spans
    gaps: Spans
    sensors: tuple[Sensor, ...]
    decisions: Mapping[str, Decided]
    during: str | None = None
    faults: Mapping[str, str] = field(default_factory=dict)
    tuning: Tuning | None = None
    notes: tuple[str, ...] = ()
    #: The inputs that the plan does not bring to `agent`.
    unserved: tuple[str, ...] = ()

    def __repr__(self) -> str:
        sizes = f"{self.days:.3g} days, {counted(len(self.decisions), 'decision')}"
        return f"<Replay of {self.site!r} at {self.agent}: {sizes}>"

    @property
    def days(self) -> float:
        """The length of the counted time."""
        return float(np.diff(self.counted).sum()) / DAY

    @property
    def unknown_days(self) -> float:
        """The length of the gaps, in which nothing was recorded."""
        return float(np.diff(self.gaps).sum()) / DAY

    @property
    def tuned(self) -> dict[str, dict[str, Any]]:
        """The `need` and `hold` chosen for each input; empty unless it was tuned."""
        inputs = self.tuning.inputs if self.tuning else {}
        return {name: {"need": t.chosen.need, "hold": t.chosen.hold} for name, t in inputs.items()}

    def to_dict(self) -> dict[str, Any]:
        """What `tocsin replay --json` prints."""
        data: dict[str, Any] = {
            "agent": self.agent,
            "start": self.start,
            "end": self.end,
            "days": self.days,
            "unknown_days": self.unknown_days,
            "gaps": self.gaps.tolist(),
            "while": self.during,
            "unserved": list(self.unserved),
            "faults": dict(self.faults),
            "decisions": {name: decided.to_dict() for name, decided in self.decisions.items()},
            "notes": list(self.notes),
        }
        if self.tuning:
            inputs = {name: tuned.to_dict() for name, tuned in self.tuning.inputs.items()}
            data["tuned"] = self.tuned
            data["tuning"] = {"aim": self.tuning.aim, "split": self.tuning.split, "inputs": inputs}
        return data
