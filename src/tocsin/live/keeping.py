"""A keeper on a node: its state is stored before anyone hears of it, and it keeps a log."""

from __future__ import annotations

import logging
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from tocsin.errors import listing
from tocsin.live.store.records import Disk, Store
from tocsin.protocol.panel.commands import Order
from tocsin.protocol.panel.keeper import Keeper
from tocsin.protocol.panel.machine import Answer, Entry
from tocsin.protocol.runner import PlanRunner

log = logging.getLogger("tocsin")

#: The entries that a keeper's log holds.
MOST_ENTRIES = 500


class Keeping:
    """`lanes` are those in which the agent is a keeper. The first gives the panel its rules."""

    def __init__(self, lanes: Sequence[PlanRunner], disk: Disk, now: float) -> None:
        self._lanes, own = lanes, lanes[0].folder
        self._name, stored = own.name, own.panel or {}
        self._state, self._log = Store(disk, "panel"), Store(disk, "log")
        sure = not (self._state.damaged or stored.get("joins"))
        self.keeper = Keeper(stored, own.timing, now, self._state.found, sure)
        self.entries: deque[dict[str, Any]] = deque(self._log.found or (), MOST_ENTRIES)
        #: Why the last write failed, if it did. The keeper then goes on from memory.
        self.failure: str | None = None
        self._cast: set[str] | None = None
        self._taken: Mapping[str, object] = {}
        self.keeper.unsaved = True  # so that a disk that cannot be written shows at once
        self.keeper.panel.entries.append(
            Entry("lost its state" if self._state.damaged else "started")
        )

    def obey(self, order: Order, now: float) -> Answer:
        self.keeper.take(self._lanes[0].machine.estimates, now)
        answer = self.keeper.command(order.command, order.who, order.token, now)
        self._save(now)
        return answer

    def note(self, event: str) -> None:
        self.keeper.panel.entries.append(Entry(event))
        self._write_log()

    def follow_up(self, trouble: bool, now: float) -> bool:
        """Let the keeper see the latest, and cast its vote. True if that changed."""
        estimates = self._lanes[0].machine.estimates
        if estimates != self._taken or now >= self.keeper.deadline:
            self._taken = estimates
            self.keeper.take(estimates, now)
        self._save(now)
        signals = self.keeper.signals(trouble or bool(self.failure))
        if changed := signals != self._cast:
            self._cast = signals
            for lane in self._lanes:
                names = (lane.folder.panel or {})["signals"]
                lane.machine.read(
                    {n: None if signals is None else n in signals for n in names}, now
                )
                lane.flush(now)
        if self.keeper.panel.entries:
            self._write_log()
        return changed

    def _save(self, now: float) -> None:
        if self.keeper.unsaved:
            self._write(self._state, self.keeper.record(now))

    def _write_log(self) -> None:
        entries, self.keeper.panel.entries = self.keeper.panel.entries, []
        for event, who, zones in entries:
            self.entries.append(
                {"time": time.time(), "event": event, "who": who, "zones": [*zones]}
            )
            details = f", by {who}" * bool(who) + f": {listing(zones)}" * bool(zones)
            log.info("%s: as a keeper: %s%s", self._name, event, details)
        self._write(self._log, list(self.entries))

    def _write(self, store: Store, data: object) -> None:
        try:
            store.save(data)
        except OSError as error:
            if self.failure is None:
                log.error(
                    "%s: cannot store the panel, so a restart loses it: %s", self._name, error
                )
            self.failure = str(error)
        else:
            self.failure = None if store is self._state else self.failure
