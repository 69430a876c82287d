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
    """A token bucket: `rate` in a second, and a `burst` at once, or else a second's worth."""

    def __init__(self, now: float, rate: float = 10, burst: float | None = None) -> None:
        self._spent_until, self._step, self._credit = now, 1 / rate, (burst or rate) / rate

    def spend(self, now: float) -> bool:
        if self._spent_until >= now + self._credit:
            return False
        self.reserve(now)
        return True

    def reserve(self, now: float) -> float:
        """Take the next token, and give the time from which it may be used."""
        self._spent_until = max(self._spent_until, now) + self._step
        return max(now, self._spent_until - self._step - self._credit)
