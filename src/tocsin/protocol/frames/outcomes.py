"""What a channel makes of a frame."""

from __future__ import annotations

from typing import NamedTuple

REFUSALS = ("malformed", "forged", "replayed", "stale", "other_plan", "other_version")


class Stamp(NamedTuple):
    """A moment in one run of an agent: the run's random name, and microseconds into it."""

    run: bytes
    time: int


class Accepted(NamedTuple):
    """A fresh payload, written at most `age` seconds ago. `greet` asks for a frame in return."""

    payload: bytes
    age: float
    greet: bool


class Refused(NamedTuple):
    """One of `REFUSALS`. An authentic frame that was not fresh has a stamp to `answer`."""

    why: str
    answer: Stamp | None = None


class RateLimit:
    """Answers to frames that prove nothing yet: ten a second, and as many at once."""

    def __init__(self, now: float) -> None:
        self._spent_until = now

    def spend(self, now: float) -> bool:
        if self._spent_until >= now + 1:
            return False
        self._spent_until = max(self._spent_until, now) + 0.1
        return True
