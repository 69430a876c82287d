"""What the state machine asks of a rule."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Protocol

#: True, false or unknown.
Value = bool | None

#: On the wire a value is its position here.
VALUES: tuple[Value, ...] = (False, True, None)
#: A sensor's own bit may also be `HELD`: true, but only because a detection has just ended.
NO, YES, UNKNOWN, HELD = range(4)

#: The agents that a value passed through, from its origin to the one that handed it over.
Source = tuple[str, ...]


class MalformedError(Exception):
    """A neighbour sent what no agent on this plan could."""


class Outcome(NamedTuple):
    """An agent's estimates, what it tells each listener, and the sources that lost a vote."""

    estimates: dict[str, Value]
    payloads: dict[str, bytes]
    outvoted: set[tuple[str, Source]]


class Rule(Protocol):
    """A pure function from what an agent sees and hears to what it believes and says."""

    @property
    def sources(self) -> Collection[str]:
        """The neighbours from which it expects payloads."""

    def check(self, sender: str, payload: bytes) -> None:
        """Raise `MalformedError` unless `apply` can take this payload."""

    def apply(
        self, readings: Mapping[str, Value], heard: Mapping[str, bytes], held: Collection[str] = ()
    ) -> Outcome:
        """`heard` holds the latest payload of each source that is fresh. The readings of the
        inputs in `held` count as true, whatever they are."""

    def reading(self, payload: bytes, place: int) -> int:
        """The code of what an observer's payload says, at `place`, of its own sensor."""


def count(votes: Sequence[int], need: int) -> int:
    """`YES` if `need` of the votes are, `NO` if too few could be, and otherwise `UNKNOWN`."""
    if votes.count(YES) + votes.count(HELD) >= need:
        return YES
    return NO if votes.count(NO) > len(votes) - need else UNKNOWN
