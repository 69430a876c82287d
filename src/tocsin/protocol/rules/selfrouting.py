"""Self-routing: the rule that needs no plan. docs/theory.md has its proof."""

from __future__ import annotations

import struct
from collections.abc import Collection, Mapping
from typing import Any

from tocsin.protocol.rules.rule import (
    HELD,
    UNKNOWN,
    VALUES,
    MalformedError,
    Outcome,
    Source,
    Value,
    count,
)

#: The highest level that a payload can carry.
MOST_LEVEL = 2**15 - 1
#: An observer's true that is `HELD`. It would be level 0, which no one has.
_HELD = 1


class SelfRule:
    """A payload has two bytes for each strand: twice the level plus the value, or 0 for unknown.

    `part` is as an agent's folder stores it: each input's γ under ``inputs``, the level ``cap``,
    and the neighbours that it ``hears`` and ``tells``. An input is one strand, unless it is in
    ``counts``, with its ``need`` and who it is ``seen_by``: then each observer's reading is one.
    With ``pulses``, an observer says when its true is `HELD`.
    """

    def __init__(self, part: Mapping[str, Any], name: str = "") -> None:
        self._name, self._pulses = name, bool(part.get("pulses"))
        self._gammas = {name: int(gamma) for name, gamma in part["inputs"].items()}
        counts = part.get("counts", {})
        self._needs = {name: int(counts.get(name, {}).get("need", 1)) for name in self._gammas}
        self._strands: list[tuple[str, str | None]] = [
            (name, observer)
            for name in self._gammas
            for observer in (counts[name]["seen_by"] if name in counts else [None])
        ]
        self._cap = min(int(part["cap"]), MOST_LEVEL)
        self._hears, self._tells = set(part["hears"]), list(part["tells"])
        self._form = struct.Struct(f"!{len(self._strands)}H")

    @property
    def sources(self) -> Collection[str]:
        return self._hears

    def check(self, sender: str, payload: bytes) -> None:
        if len(payload) != self._form.size * (sender in self._hears):
            raise MalformedError
        if payload and not self._pulses and _HELD in self._form.unpack(payload):
            raise MalformedError

    def reading(self, payload: bytes, place: int) -> int:
        code = int.from_bytes(payload[2 * place : 2 * place + 2])
        return HELD if code == _HELD else code & 1 if code >> 1 == 1 else UNKNOWN

    def apply(
        self, readings: Mapping[str, Value], heard: Mapping[str, bytes], held: Collection[str] = ()
    ) -> Outcome:
        said = {sender: self._form.unpack(payload) for sender, payload in heard.items() if payload}
        codes: list[int] = []
        votes: dict[str, list[int]] = {name: [] for name in self._gammas}
        outvoted: set[tuple[str, Source]] = set()
        for index, (name, observer) in enumerate(self._strands):
            reading = True if name in held else readings.get(name)
            if observer == self._name or (observer is None and reading is not None):
                code = 0 if reading is None else 2 + reading
                code = _HELD if self._pulses and name in held else code
            elif observer is not None and observer in said:
                word = said[observer][index]
                code = 4 + (word & 1) if word and self._cap > 1 else 0
            else:
                words = ((sender, own[index]) for sender, own in said.items() if own[index])
                theirs = {sender: 3 if word == _HELD else word for sender, word in words}
                code = self._announcement(sorted(theirs.values()), self._gammas[name])
                outvoted.update(
                    (name, (sender,))
                    for sender, word in theirs.items()
                    if code and observer is None and (word ^ code) & 1
                )
            codes.append(code)
            votes[name].append(code & 1 if code else UNKNOWN)
        estimates = {name: VALUES[count(votes[name], need)] for name, need in self._needs.items()}
        return Outcome(estimates, dict.fromkeys(self._tells, self._form.pack(*codes)), outvoted)

    def _announcement(self, codes: list[int], gamma: int) -> int:
        """A value's level is one more than the (γ + 1)-th lowest heard for it; the lower wins."""
        levels = []
        for value in 0, 1:
            support = [code >> 1 for code in codes if code & 1 == value]
            levels.append(1 + support[gamma] if len(support) > gamma else self._cap + 1)
        no, yes = levels
        return 0 if no == yes or min(levels) > self._cap else 2 * min(levels) + (yes < no)
