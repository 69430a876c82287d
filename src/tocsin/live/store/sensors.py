"""What an agent keeps of its sensors over a restart."""

from __future__ import annotations

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from tocsin.live.store.writer import Writer
from tocsin.protocol.codec import DecodeError, decode, encode
from tocsin.protocol.frames.outcomes import RateLimit

#: The writes in a second, and in one burst, that may add to the record.
_PACE = 1 / 60, 10


class SensorMemory(NamedTuple):
    """One sensor as it is stored. No clock outlasts a power cut, so `silence` is a duration."""

    #: A checksum of how it is read, so that another sensor under its name inherits nothing.
    source: int
    #: Whether it was off, or for a sensor with `any`, the topics that were on.
    state: frozenset[str] = frozenset()
    #: The fields that last told of a low battery or of tampering.
    warnings: frozenset[str] = frozenset()
    silence: float = 0.0


class SensorRecord:
    """The record `sensors`. A state that has ended is struck out at once, so that no restart
    brings it back. All else waits its turn, which also bounds how often one can be struck out."""

    def __init__(self, found: object, writer: Writer) -> None:
        self._writer, self._writes = writer, RateLimit(time.monotonic(), *_PACE)
        self.stored: Mapping[str, SensorMemory] = {}
        with suppress(DecodeError):
            self.stored = decode(dict[str, SensorMemory], found)

    def keep(self, present: Mapping[str, SensorMemory], now: float, last: bool = False) -> None:
        """Write what has changed, as far as it may. The `last` write of a run does not wait."""
        if present == self.stored:
            return
        if not (last or self._writes.spend(now)):
            present = {
                name: one._replace(state=one.state & present[name].state)
                for name, one in self.stored.items()
                if name in present
            }
        if present != self.stored:
            self.stored = present
            self._writer.save("sensors", encode(present), lambda _: None)
