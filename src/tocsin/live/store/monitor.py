"""The watch for a full disk."""

from __future__ import annotations

import time
from collections.abc import Callable

from tocsin.protocol.events import Fault
from tocsin.protocol.storage import RECORDS

_SECONDS_BETWEEN_LOOKS = 60.0


class DiskMonitor:
    """It reports a disk that `is_full`, or that fails a write of which the core does not hear.

    Only the writer's thread calls it, since a look at a disk may hang as a write does.
    """

    def __init__(self, is_full: Callable[[], bool], report: Callable[[Fault], object]) -> None:
        self._is_full, self._report = is_full, report
        self._full = self._reported = False
        #: The records, but for the core's, whose last write failed.
        self.unwritten: dict[str, object] = {}
        #: When to `look` next, by `time.monotonic`.
        self.deadline = 0.0

    def look(self) -> None:
        self._full, self.deadline = self._is_full(), time.monotonic() + _SECONDS_BETWEEN_LOOKS
        self._review()

    def wrote(self, name: str, data: object, failure: str | None) -> None:
        if failure and name not in RECORDS:
            self.unwritten[name] = data
        else:
            self.unwritten.pop(name, None)
        self._review()

    def _review(self) -> None:
        if (present := self._full or bool(self.unwritten)) != self._reported:
            self._reported = present
            self._report(Fault("full", "", present))
