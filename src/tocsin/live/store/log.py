"""A keeper's log, which outlasts a restart."""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from collections.abc import Mapping

from tocsin.live.store.writer import Writer
from tocsin.protocol.results import LogEntry

log = logging.getLogger("tocsin")

MOST_ENTRIES = 500


class KeeperLog:
    """The latest entries, each with its time. `found` is what the disk held."""

    def __init__(self, name: str, found: object, writer: Writer) -> None:
        self._name, self._writer, self._lock = name, writer, threading.Lock()
        kept = found if isinstance(found, list) else ()
        self._entries: deque[Mapping[str, object]] = deque(kept, MOST_ENTRIES)

    def add(self, entry: LogEntry) -> None:
        with self._lock:
            event, who, zones, area = entry
            line = {"time": time.time(), "event": event, "who": who, "zones": [*zones]}
            self._entries.append(line | {"area": area} if area else line)
            self._writer.save("log", list(self._entries), self._written)

    def entries(self) -> list[dict[str, object]]:
        with self._lock:
            return [dict(entry) for entry in self._entries]

    def _written(self, failure: str | None) -> None:
        if failure:
            log.error("%s: cannot store its log: %s", self._name, failure)
