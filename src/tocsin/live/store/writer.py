"""The one thread that writes to an agent's disk."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from tocsin.live.store.monitor import DiskMonitor
from tocsin.live.store.records import Records
from tocsin.live.threads import start_thread

#: Given why a write failed, or None once it is on the disk.
Done = Callable[[str | None], object]
_SECONDS_TO_STOP = 5.0
#: The records that go last, since nobody waits for them.
_UNAWAITED = "log", "sensors"


class Writer:
    """A queue of records, written while a ``with`` block lasts. `save` never waits for the disk.

    A record that is still waiting is replaced by a newer one of its name, so the queue is bounded.
    """

    def __init__(self, records: Records, monitor: DiskMonitor) -> None:
        self._records, self._monitor, self._lock = records, monitor, threading.Condition()
        self._waiting: dict[str, tuple[object, Done]] = {}
        self._busy = self._closing = False

    def __enter__(self) -> Writer:
        self._closing = False
        self._thread = start_thread("writer", self._run)
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closing = True
            self._lock.notify_all()
        self._thread.join(_SECONDS_TO_STOP)

    def save(self, name: str, data: object, done: Done) -> None:
        with self._lock:
            self._waiting[name] = data, done
            self._lock.notify_all()

    def flush(self, seconds: float) -> None:
        """Wait until all has been written and reported, for so long at most."""
        with self._lock:
            self._lock.wait_for(lambda: not (self._waiting or self._busy), seconds)

    def _run(self) -> None:
        monitor = self._monitor
        while True:
            if time.monotonic() >= monitor.deadline:
                monitor.look()
                with self._lock:  # nobody else tries these again
                    for name, data in monitor.unwritten.items():
                        self._waiting.setdefault(name, (data, lambda _: None))
            with self._lock:
                self._busy = False
                self._lock.notify_all()
                left = monitor.deadline - time.monotonic()
                if not self._lock.wait_for(lambda: self._waiting or self._closing, left):
                    continue
                if not self._waiting:
                    return
                name = min(self._waiting, key=_UNAWAITED.__contains__)
                (data, done), self._busy = self._waiting.pop(name), True
            done(failure := self._records.save(name, data))
            monitor.wrote(name, data, failure)
