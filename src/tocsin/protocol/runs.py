"""Names for the runs of an agent's channels with devices, of which none is ever given twice."""

from __future__ import annotations

import os

from tocsin.protocol.events import Emit, Log
from tocsin.protocol.storage import DAMAGED, Storage

#: Counts that are set aside beyond one for each channel. A channel needs one for 2³² frames.
_SPARE = 63
_UNCOUNTED = 1 << 31


class Runs:
    """A stored count, and four random bytes. Unless the count is on the disk, it is random too."""

    def __init__(self, storage: Storage, channels: int, emit: Emit, now: float) -> None:
        self._storage, self._emit, self._counts = storage, emit, iter(range(0))
        if channels and (first := storage.found.get("runs") or 1) is not DAMAGED:
            self._counts = iter(range(first, end := first + channels + _SPARE))
            storage.save("runs", end, now)

    def __call__(self) -> bytes:
        stored = self._storage.outcome("runs", 1)
        if not (count := stored and not stored.failure and next(self._counts, 0)):
            self._emit(Log("cannot count its starts, so nonces rest on random numbers", True))
            count = int.from_bytes(os.urandom(4)) | _UNCOUNTED
        return count.to_bytes(4) + os.urandom(4)
