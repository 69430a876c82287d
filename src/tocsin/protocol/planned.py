"""One agent's part of a plan."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from tocsin.protocol.rule import VALUES, MalformedError, Outcome, Source, Value

_UNKNOWN = VALUES.index(None)


class PlannedRule:
    """A payload has one byte for each bit that its receiver reads.

    `part` is as an agent's folder stores it. Each of its ``bits`` has an ``input`` and is
    ``from`` a list of [agent, place, path], or from none if it is a sensor. The place is in
    that agent's payload or, for the agent itself, in ``bits``.
    """

    def __init__(self, name: str, part: Mapping[str, Any]) -> None:
        self._name = name
        self._bits = [
            (bit["input"], [(agent, place, tuple(path)) for agent, place, path in bit["from"]])
            for bit in part["bits"]
        ]
        self._estimate: dict[str, int | None] = dict(part["estimate"])
        self._send: dict[str, list[int]] = dict(part["send"])
        self._silence = {
            sender: bytes([_UNKNOWN]) * size for sender, size in part["receive"].items()
        }

    @property
    def sources(self) -> Collection[str]:
        return self._silence.keys()

    def check(self, sender: str, payload: bytes) -> None:
        if (
            len(payload) != len(self._silence.get(sender, b""))
            or max(payload, default=0) > _UNKNOWN
        ):
            raise MalformedError

    def apply(self, readings: Mapping[str, Value], heard: Mapping[str, bytes]) -> Outcome:
        own = bytearray()
        held = {**self._silence, **heard, self._name: own}
        outvoted: set[tuple[str, Source]] = set()
        for name, sources in self._bits:
            if not sources:
                own.append(VALUES.index(readings.get(name)))
                continue
            votes = [held[agent][place] for agent, place, _ in sources]
            half = len(votes) // 2
            own.append(
                won := 0 if votes.count(0) > half else 1 if votes.count(1) > half else _UNKNOWN
            )
            if 1 - won in votes:
                outvoted.update(
                    (name, s[2]) for s, vote in zip(sources, votes, strict=True) if vote == 1 - won
                )
        return Outcome(
            {
                name: None if bit is None else VALUES[own[bit]]
                for name, bit in self._estimate.items()
            },
            {listener: bytes(map(own.__getitem__, bits)) for listener, bits in self._send.items()},
            outvoted,
        )
