"""One agent's part of a plan."""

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

_MEANING = (*VALUES, True)


class PlannedRule:
    """A payload has one byte for each bit that its receiver reads.

    `part` is as an agent's folder stores it. Each of its ``bits`` has an ``input`` and is
    ``from`` a list of [agent, place, path], or from none if it is a sensor. The place is in
    that agent's payload or, for the agent itself, in ``bits``. A bit with ``need`` counts its
    sources, and any other takes their majority. With ``pulses``, a sensor's bit can be `HELD`.
    """

    def __init__(self, name: str, part: Mapping[str, Any]) -> None:
        self._name = name
        self._bits = [
            (
                bit["input"],
                [(agent, place, tuple(path)) for agent, place, path in bit["from"]],
                int(bit.get("need", len(bit["from"]) // 2 + 1)),
            )
            for bit in part["bits"]
        ]
        self._held = HELD if part.get("pulses") else YES
        self._estimate: dict[str, int | None] = dict(part["estimate"])
        self._send: dict[str, list[int]] = dict(part["send"])
        self._silence = {
            sender: bytes([UNKNOWN]) * size for sender, size in part["receive"].items()
        }

    @property
    def sources(self) -> Collection[str]:
        return self._silence.keys()

    def expects(self, sender: str) -> tuple[int, int]:
        """How many values a neighbour sends, and the highest code that one can have."""
        return len(self._silence.get(sender, b"")), max(UNKNOWN, self._held)

    def check(self, sender: str, payload: bytes) -> None:
        size, most = self.expects(sender)
        if len(payload) != size or max(payload, default=0) > most:
            raise MalformedError

    def reading(self, payload: bytes, place: int) -> int:
        return payload[place]

    def apply(
        self, readings: Mapping[str, Value], heard: Mapping[str, bytes], held: Collection[str] = ()
    ) -> Outcome:
        own = bytearray()
        known = {**self._silence, **heard, self._name: own}
        outvoted: set[tuple[str, Source]] = set()
        for name, sources, need in self._bits:
            if not sources:
                own.append(self._held if name in held else VALUES.index(readings.get(name)))
                continue
            votes = [known[agent][place] for agent, place, _ in sources]
            own.append(won := count(votes, need))
            if won != UNKNOWN and votes.count(won) < len(votes):
                losing = (NO,) if won == YES else (YES, HELD)
                outvoted.update(
                    (name, path)
                    for (_, _, path), vote in zip(sources, votes, strict=True)
                    if path and vote in losing
                )
        return Outcome(
            {
                name: None if bit is None else _MEANING[own[bit]]
                for name, bit in self._estimate.items()
            },
            {listener: bytes(map(own.__getitem__, bits)) for listener, bits in self._send.items()},
            outvoted,
        )
