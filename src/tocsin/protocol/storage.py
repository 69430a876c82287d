"""The core's view of its disk: what was found at the start, and what has been stored since."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from tocsin.protocol.events import Emit, Log, Store, Stored

#: The records that a core may have. That called ``panel`` is a voted panel's.
RECORDS = ("runs", "panel", ALARM := "alarm", OUTBOX := "outbox")
#: What is found of a record that has files, none of which is whole.
DAMAGED = object()
#: The seconds until a write that failed is tried again, and until one that hangs is a failure.
_RETRY, _STALLED = 5.0, 30.0


class Storage:
    """`found` has the records that were on the disk. A write that fails is asked for again."""

    def __init__(self, found: Mapping[str, Any], emit: Emit) -> None:
        self.found, self._emit = found, emit
        self._latest: dict[str, Store] = {}
        self._reported: dict[str, Stored] = {}
        self._waiting_since: dict[str, float] = {}
        self._stalled = False
        #: How many reports it has had.
        self.reports = 0
        self.deadline = math.inf

    @property
    def failure(self) -> str | None:
        """Why a record's last write failed, if one did."""
        failures = (report.failure for report in self._reported.values() if report.failure)
        return next(failures, "a write does not end" if self._stalled else None)

    def save(self, name: str, data: object, now: float) -> None:
        self._waiting_since.setdefault(name, now)
        self._latest[name] = Store(name, self.serial(name) + 1, data)
        self._emit(self._latest[name])

    def serial(self, name: str) -> int:
        """That of the last `save`."""
        return self._latest[name].serial if name in self._latest else 0

    def outcome(self, name: str, serial: int) -> Stored | None:
        """What came of a write or of a later one; None while it is under way, unless it hangs."""
        report = self._reported.get(name, Stored(name, 0))
        if report.serial >= serial:
            return report
        return Stored(name, serial, self.failure) if self._stalled else None

    def take(self, report: Stored, now: float) -> None:
        if report.failure:
            self.deadline = min(self.deadline, now + _RETRY)
            if not self.failure:
                self._emit(Log(f"cannot store what a restart would need: {report.failure}", True))
        self._reported[report.name], self.reports = report, self.reports + 1
        self._waiting_since.pop(report.name, None)
        if report.serial < self.serial(report.name):
            self._waiting_since[report.name] = now

    def tick(self, now: float) -> None:
        stalled = any(now - since > _STALLED for since in self._waiting_since.values())
        if stalled and not self._stalled:
            self._emit(Log(f"a write to its disk has taken over {_STALLED:g} s", True))
        self._stalled = stalled
        if now >= self.deadline:
            self.deadline = math.inf
            for name, report in self._reported.items():
                if report.failure:
                    self._emit(self._latest[name])
