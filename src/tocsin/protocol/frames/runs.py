"""Names for the runs of an agent's channels with devices, of which none is ever given twice."""

from __future__ import annotations

import logging
import os

from tocsin.live.store.records import Disk, Store

log = logging.getLogger("tocsin")

#: Counts that one write sets aside.
_BLOCK = 64
_UNCOUNTED = 1 << 31


class Runs:
    """A stored count, and four random bytes. If it cannot be stored, the count is random too."""

    def __init__(self, disk: Disk) -> None:
        self._disk, self._next, self._end = disk, 0, 0

    def __call__(self) -> bytes:
        if self._next == self._end:
            store = Store(self._disk, "runs")
            try:
                if store.damaged:
                    raise OSError("its files are damaged")
                first = max(store.found or 1, self._end)
                store.save(first + _BLOCK)
            except OSError as error:
                log.warning("cannot count its starts, so nonces rest on random numbers: %s", error)
                return (int.from_bytes(os.urandom(4)) | _UNCOUNTED).to_bytes(4) + os.urandom(4)
            self._next, self._end = first, first + _BLOCK
        self._next += 1
        return (self._next - 1).to_bytes(4) + os.urandom(4)
