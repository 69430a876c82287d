"""Self-routing: the rule that needs no plan. docs/self-routing.md has its proof."""

from __future__ import annotations

import struct
from collections.abc import Collection, Mapping
from typing import Any

from tocsin.protocol.rule import MalformedError, Outcome, Source, Value

#: The highest level that a payload can carry.
MOST_LEVEL = 2**15 - 1


class SelfRule:
    """A payload has two bytes for each input: twice the level plus the value, or 0 for unknown.

    `part` is as an agent's folder stores it: each input's γ under ``inputs``, the level ``cap``,
    and the neighbours that it ``hears`` and ``tells``.
    """

    def __init__(self, part: Mapping[str, Any]) -> None:
        self._gammas = {name: int(gamma) for name, gamma in part["inputs"].items()}
        self._cap = min(int(part["cap"]), MOST_LEVEL)
        self._hears, self._tells = set(part["hears"]), list(part["tells"])
        self._form = struct.Struct(f"!{len(self._gammas)}H")

    @property
    def sources(self) -> Collection[str]:
        return self._hears

    def check(self, sender: str, payload: bytes) -> None:
        if len(payload) != self._form.size * (sender in self._hears):
            raise MalformedError
        if payload and 1 in self._form.unpack(payload):  # level 0, which would beat any observer
            raise MalformedError

    def apply(self, readings: Mapping[str, Value], heard: Mapping[str, bytes]) -> Outcome:
        said = {sender: self._form.unpack(payload) for sender, payload in heard.items() if payload}
        codes = []
        outvoted: set[tuple[str, Source]] = set()
        for index, (name, gamma) in enumerate(self._gammas.items()):
            if (reading := readings.get(name)) is not None:
                codes.append(2 + reading)
                continue
            theirs = {sender: own[index] for sender, own in said.items() if own[index]}
            codes.append(code := self._announcement(sorted(theirs.values()), gamma))
            outvoted.update(
                (name, (s,)) for s, other in theirs.items() if code and (other ^ code) & 1
            )
        estimates = {
            name: bool(code & 1) if code else None
            for name, code in zip(self._gammas, codes, strict=True)
        }
        return Outcome(estimates, dict.fromkeys(self._tells, self._form.pack(*codes)), outvoted)

    def _announcement(self, codes: list[int], gamma: int) -> int:
        """A value's level is one more than the (γ + 1)-th lowest heard for it; the lower wins."""
        levels = []
        for value in 0, 1:
            support = [code >> 1 for code in codes if code & 1 == value]
            levels.append(1 + support[gamma] if len(support) > gamma else self._cap + 1)
        no, yes = levels
        return 0 if no == yes or min(levels) > self._cap else 2 * min(levels) + (yes < no)
