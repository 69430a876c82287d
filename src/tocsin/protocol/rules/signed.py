"""The rule of method `signed`, under which every agent counts the observers' readings itself."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from tocsin.protocol.rules.rule import (
    HELD,
    NO,
    UNKNOWN,
    VALUES,
    YES,
    MalformedError,
    Outcome,
    Source,
    Value,
    count,
)


class SignedRule:
    """Its sources are observers, however far away. A payload has a byte for each input of one.

    `part` is as an agent's folder stores it: all the ``agents``, the neighbours that it ``hears``,
    and for each of the ``inputs`` its ``gamma``, who it is ``seen_by``, and any ``need``.
    """

    def __init__(self, name: str, part: Mapping[str, Any]) -> None:
        self._name = name
        self.agents: list[str] = [*part["agents"]]
        #: The inputs of each observer, in the order of its payload.
        self.sees: dict[str, list[str]] = {}
        self._inputs: list[tuple[str, int, int, list[tuple[str, int]]]] = []
        for input, own in part["inputs"].items():
            places = [(one, len(self.sees.setdefault(one, []))) for one in own["seen_by"]]
            self._inputs.append((input, int(own["gamma"]), int(own.get("need", 0)), places))
            for observer in own["seen_by"]:
                self.sees[observer].append(input)
        if not {name, *self.sees} <= {*self.agents}:
            raise ValueError("an observer is no agent")
        self.sources: Collection[str] = self.sees.keys() & part["hears"]

    def check(self, sender: str, payload: bytes) -> None:
        if len(payload) != len(self.sees.get(sender, ())) or max(payload, default=0) > HELD:
            raise MalformedError

    def reading(self, payload: bytes, place: int) -> int:
        return payload[place]

    def apply(
        self, readings: Mapping[str, Value], heard: Mapping[str, bytes], held: Collection[str] = ()
    ) -> Outcome:
        """The one payload is the agent's own, under its own name."""
        sees = self.sees.get(self._name, ())
        own = bytes(HELD if name in held else VALUES.index(readings.get(name)) for name in sees)
        known, estimates = {**heard, self._name: own}, {}
        outvoted: set[tuple[str, Source]] = set()
        for name, gamma, need, places in self._inputs:
            votes = [known[one][place] if one in known else UNKNOWN for one, place in places]
            won = count(votes, need) if need else _majority(votes, gamma)
            estimates[name] = VALUES[won]
            if not need and won != UNKNOWN:
                losing = (NO,) if won == YES else (YES, HELD)
                against = (one for (one, _), v in zip(places, votes, strict=True) if v in losing)
                outvoted.update((name, (observer,)) for observer in against)
        return Outcome(estimates, {self._name: own}, outvoted)


def _majority(votes: list[int], gamma: int) -> int:
    """It takes γ + 1 observers, so that one is sound. On a tie, a detection wins."""
    yes, no = votes.count(YES) + votes.count(HELD), votes.count(NO)
    return UNKNOWN if max(yes, no) <= gamma else YES if yes >= no else NO
