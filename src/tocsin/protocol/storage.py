"""The core's view of its disk: what was found at the start, and what has been stored since."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from tocsin.protocol.events import Emit, Log, Store, Stored

#: The records that a core may have.
RECORDS = ("runs", "panel")
#: What is found of a record that has files, none of which is whole.
DAMAGED = object()
_RETRY = 5.0


class Storage:
    """`found` has the records that were on the disk. A write that fails is asked for again."""

    def __init__(self, found: Mapping[str, Any], emit: Emit) -> None:
        self.found, self._emit = found, emit
        self._latest: dict[str, Store] = {}
        self._reported: dict[str, Stored] = {}
        self.deadline = math.inf

    @property
    def failure(self) -> str | None:
        """Why a record's last write failed, if one did."""
        return next((report.failure for report in self._reported.values() if report.failure), None)

    def save(self, name: str, data: object) -> None:
        self._latest[name] = Store(name, self.serial(name) + 1, data)
        self._emit(self._latest[name])

    def serial(self, name: str) -> int:
        """That of the last `save`."""
        return self._latest[name].serial if name in self._latest else 0

    def outcome(self, name: str, serial: int) -> Stored | None:
        """What came of a write or of a later one; None while it is under way."""
        report = self._reported.get(name, Stored(name, 0))
        return report if report.serial >= serial else None

    def take(self, report: Stored, now: float) -> None:
        if report.failure:
            self.deadline = min(self.deadline, now + _RETRY)
            if not self.failure:
                self._emit(Log(f"cannot store what a restart would need: {report.failure}", True))
        self._reported[report.name] = report

    def tick(self, now: float) -> None:
        if now >= self.deadline:
            self.deadline = math.inf
            for name, report in self._reported.items():
                if report.failure:
                    self._emit(self._latest[name])
