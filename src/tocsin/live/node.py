"""A running agent: a `Core`, with a clock, threads and a transport around it."""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any

from tocsin.errors import TocsinError, listing, require, word
from tocsin.live.config.folder import Folder, endpoint
from tocsin.live.recent import RecentEvents
from tocsin.live.store.records import Directory
from tocsin.live.wire.addresses import bind_host
from tocsin.protocol import Change, Value
from tocsin.protocol.frames.sizes import MAGIC as DATAGRAM
from tocsin.protocol.panel.signals import PanelStatus

if TYPE_CHECKING:
    from tocsin.live.io.outputs import OutputGroup

if TYPE_CHECKING:
    from tocsin.live.wire.udp import Datagrams

log = logging.getLogger("tocsin")

#: Changes kept for a callback that lags; older ones are dropped.
_BACKLOG = 10_000


def _now() -> float:
    """A clock that runs on while the machine sleeps, where there is one."""
    return (
        time.clock_gettime(time.CLOCK_BOOTTIME)
        if hasattr(time, "CLOCK_BOOTTIME")
        else time.monotonic()
    )


class Node:
    """One agent of a live network, run from its provisioned folder while a ``with`` block lasts.

    `on_change` is called with each `Change` of a decision, in order, on a thread of its own, so
    that a slow callback never holds up the network. Every method may be called from any thread.
    """

    def __init__(
        self, folder: str | PathLike[str], on_change: Callable[[Change], object] | None = None
    ) -> None:
        require("live", "zenoh", "nacl", "waitress")
        from tocsin.live.io.lockout import Gate
        from tocsin.protocol.core import Core

        self.folder = own = Folder.read(Path(folder))
        self.url = own.url
        #: Called with each change; `Node` and its services add to it before the node starts.
        self.listeners: list[Callable[[Change], object]] = [
            *([on_change] if on_change else []),
            self._log,
        ]
        #: What services add to the status, by key. Each is called outside this node's lock.
        self.reports: dict[str, Callable[[], object]] = {}
        #: Called with each new state of the panel, in turn with the changes.
        self.panel_listeners: list[Callable[[PanelStatus], object]] = []
        self._shown = PanelStatus(None, [], [])
        self._recent = RecentEvents()
        now = _now()
        self._station = Core(own, self._send, now)
        self._changes: deque[Change | PanelStatus] = deque(maxlen=_BACKLOG)
        self._lock = threading.Lock()
        self._timer, self._news = threading.Condition(self._lock), threading.Condition(self._lock)
        self._answered = threading.Condition(self._lock)
        self._wakes_at = now
        self._datagrams: Datagrams | None = None
        self._running = False
        self._exits = ExitStack()
        #: Told each change under the lock, so that no callback can hold up an output.
        self._drive: Callable[[str, Value], None] | None = None
        #: Checks the code of a command from outside. None at an agent that takes no commands.
        self.gate: Gate | None = None
        if (desk := self._station.desk) and (desk.is_keypad or desk.keeping):
            disk, codes = Directory.for_agent(own.path), own.secrets.codes
            self.gate = gate = Gate(own.name, codes, disk, self.command, self._note, _now)
            self.reports["code"] = lambda: gate.kind

    def __enter__(self) -> Node:
        from tocsin.live.io.http import serve
        from tocsin.live.wire.zenoh import Transport

        own = self.folder
        with ExitStack() as exits:
            address = endpoint(bind_host(own.host), own.port)
            retry = min(own.timing.heartbeat / 2, 1)
            self._transport = Transport(
                own.name, address, own.agent_addresses, self._receive, self._greet, retry
            )
            exits.callback(self._transport.close)
            if places := own.device_addresses:
                from tocsin.live.wire.udp import Datagrams

                host = bind_host(own.host)
                self._datagrams = Datagrams(own.name, host, own.port, places, self._receive)
                exits.callback(self._datagrams.close)
            self._running = True
            threads = [
                threading.Thread(target=run, daemon=True) for run in (self._keep_time, self._tell)
            ]
            for thread in threads:
                thread.start()
                exits.callback(thread.join)
            exits.callback(self._stop)
            outlet = outputs = None
            if own.mqtt:
                from tocsin.live.io.mqtt import bridge

                outlet = exits.enter_context(bridge(self))
            if own.pins:
                from tocsin.live.io.pins import watching

                exits.enter_context(watching(self))
            if own.outputs:
                from tocsin.live.io.outputs import OutputGroup

                outputs = OutputGroup(own, outlet)
                self.reports["outputs"] = outputs.report
            self._transport.listen()
            if self._datagrams:
                self._datagrams.listen()
            exits.enter_context(serve(self))
            if outputs:  # last, so that a second copy fails on its ports before it acts
                self._connect(outputs)
                exits.enter_context(outputs)
            self._exits = exits.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._exits.close()

    def read(self, readings: Mapping[str, Value]) -> None:
        """Give levels of this agent's own sensors, None for unknown. Each stands until the next."""
        with self._lock:
            self._require_running()
            self._station.read(readings, _now())
            self._follow_up()

    def command(
        self, command: str, who: str | None = None, id: str | None = None
    ) -> dict[str, Any]:
        """Arm or disarm, as ``POST /api/panel`` does once the code is right, and give its answer.

        `who` goes into the log. A command with the `id` of an earlier one does nothing.
        """
        with self._lock:
            self._require_running()
            order, desk = self._station.command(command, who, id, _now()), self._station.desk
            self._follow_up()
            outcome = self._answered.wait_for(
                lambda: desk and desk.outcome(order), 2 * self.folder.timing.timeout
            )
        return outcome or {"ok": False, "keepers": [], "error": "the agent stopped", "zones": []}

    def log(self) -> list[dict[str, Any]]:
        """A keeper's log, oldest first: each entry's `time`, `event`, `who` and `zones`."""
        with self._lock:
            desk = self._station.desk
            return [dict(entry) for entry in desk.keeping.entries] if desk and desk.keeping else []

    def status(self) -> dict[str, Any]:
        """What ``GET /api/status`` answers."""
        with self._lock:
            self._station.tick(now := _now())
            self._follow_up()
            self._take_stock(now)
            status = self._station.status(now) | {"history": list(self._recent.events)}
        return status | {key: report() for key, report in tuple(self.reports.items())}

    def _note(self, event: str) -> None:
        with self._lock:
            if (desk := self._station.desk) and desk.keeping:
                desk.keeping.note(event)

    def _connect(self, outputs: OutputGroup) -> None:
        """Tell them the decisions as they stand, and every change from there on."""
        with self._lock:
            self._station.tick(now := _now())
            self._follow_up()
            for decision, value in self._station.status(now)["decisions"].items():
                outputs.tell(decision, value)
            self._drive = outputs.tell

    def _require_running(self) -> None:
        if not self._running:
            raise TocsinError("this node is not running; use it inside a `with` block")

    def _receive(self, sender: str | None, frame: bytes) -> None:
        with self._lock:
            self._station.receive(sender, frame, _now())
            self._follow_up()

    def _greet(self, neighbour: str) -> None:
        with self._lock:
            self._station.greet(neighbour, _now())

    def _send(self, neighbour: str, frame: bytes) -> None:
        if self._running and self._datagrams and frame.startswith(DATAGRAM):
            self._datagrams.send(neighbour, frame)
        elif self._running:
            self._transport.send(neighbour, frame)

    def _follow_up(self) -> None:
        """Wake the threads for which the station now has work."""
        if changes := self._station.changes():
            if self._drive:
                for change in changes:
                    self._drive(change.decision, change.value)
            for change in changes:
                self._recent.decided(change)
            self._changes += changes
            self._news.notify()
        if desk := self._station.desk:
            self._answered.notify_all()
            if desk.display.shown != self._shown:
                self._shown = desk.display.shown
                self._recent.panel(self._shown.state)
                self._changes.append(self._shown)
                self._news.notify()
        if self._station.deadline < self._wakes_at:
            self._timer.notify()

    def _take_stock(self, now: float) -> None:
        """What changes slowly is looked at on the timer, where it delays no frame."""
        self._recent.neighbours(self._station.neighbours(now))
        self._recent.trouble(self._station.trouble)

    def _keep_time(self) -> None:
        with self._lock:
            while self._running:
                self._station.tick(now := _now())
                self._follow_up()
                self._take_stock(now)
                self._wakes_at = self._station.deadline
                self._timer.wait(self._wakes_at - _now())

    def _tell(self) -> None:
        while True:
            with self._lock:
                self._news.wait_for(lambda: self._changes or not self._running)
                if not self._running:
                    return
                change = self._changes.popleft()
            listeners: Any = self.listeners if isinstance(change, Change) else self.panel_listeners
            for listener in tuple(listeners):
                try:
                    listener(change)
                except Exception:
                    log.exception("%s: a callback failed", self.folder.name)

    def _stop(self) -> None:
        with self._lock:
            self._running = False
            self._timer.notify()
            self._news.notify()

    def _log(self, change: Change) -> None:
        if log.isEnabledFor(logging.INFO):
            behind = listing([f"{name} = {word(value)}" for name, value in change.causes.items()])
            log.info(
                "%s: %s is %s, because %s",
                self.folder.name,
                change.decision,
                word(change.value),
                behind,
            )
