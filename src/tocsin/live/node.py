"""A running agent: the state machine, with a clock, channels and a transport around it."""

from __future__ import annotations

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from types import TracebackType
from typing import Any

from tocsin.errors import TocsinError, listing, require, word
from tocsin.live.folder import Folder, endpoint
from tocsin.live.frames import REFUSALS, Refused, Stamp
from tocsin.protocol import Change, Machine, MalformedError, Value

log = logging.getLogger("tocsin")

#: Changes kept for a callback that lags; older ones are dropped.
_BACKLOG = 10_000
_SECONDS_BETWEEN_WARNINGS = 60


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
        from tocsin.live.channel import Channel

        self.folder = own = Folder.read(Path(folder))
        self.url = own.url
        #: Called with each change; `Node` and its services add to it before the node starts.
        self.listeners: list[Callable[[Change], object]] = [
            *([on_change] if on_change else []),
            self._log,
        ]
        now = _now()
        self._machine = Machine(own.rule, own.sees, own.decisions, own.timing, now)
        self._channels = {
            name: Channel(own.name, name, own.secrets.keys[name], own.plan, own.timing.timeout, now)
            for name in own.neighbours
        }
        self._counts = Counter(dict.fromkeys(("sent", "accepted", *REFUSALS), 0))
        self._seen: dict[tuple[str | None, str], float] = {}
        self._warned: dict[tuple[str | None, str], float] = {}
        self._changes: deque[Change] = deque(maxlen=_BACKLOG)
        self._lock = threading.Lock()
        self._timer, self._news = threading.Condition(self._lock), threading.Condition(self._lock)
        self._wakes_at = now
        self._running = False
        self._exits = ExitStack()

    def __enter__(self) -> Node:
        from tocsin.live.http import serve
        from tocsin.live.transport import Transport

        own = self.folder
        with ExitStack() as exits:
            address = endpoint(own.host, own.port)
            retry = min(own.timing.heartbeat / 2, 1)
            self._transport = Transport(
                own.name, address, own.neighbours, self._receive, self._greet, retry
            )
            exits.callback(self._transport.close)
            self._running = True
            threads = [
                threading.Thread(target=run, daemon=True) for run in (self._keep_time, self._tell)
            ]
            for thread in threads:
                thread.start()
                exits.callback(thread.join)
            exits.callback(self._stop)
            if own.mqtt:
                from tocsin.live.mqtt import bridge

                exits.enter_context(bridge(self))
            self._transport.listen()
            exits.enter_context(serve(self))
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
            if not self._running:
                raise TocsinError("this node is not running; use it inside a `with` block")
            self._machine.read(readings, now := _now())
            self._flush(now)

    def status(self) -> dict[str, Any]:
        """What ``GET /api/status`` answers."""
        with self._lock:
            self._tick(now := _now())
            status = self._machine.status(now)
            neighbours = {name: self._state_of(name, now) for name in self._channels}
            frames = dict(self._counts)
        for name, state in neighbours.items():
            if state.startswith("other"):
                status["reasons"][name] = [f"runs an{state.replace('_', ' ')}"]
        status["suspects"] = sorted(status["reasons"])
        own = self.folder
        return {
            "agent": own.name,
            "plan": own.plan.hex(),
            **status,
            "neighbours": neighbours,
            "frames": frames,
        }

    def _state_of(self, neighbour: str, now: float) -> str:
        for outcome in "accepted", "other_plan", "other_version":
            if now - self._seen.get((neighbour, outcome), -1e18) < self.folder.timing.timeout:
                return "ok" if outcome == "accepted" else outcome
        return "silent"

    def _receive(self, sender: str | None, frame: bytes) -> None:
        with self._lock:
            now = _now()
            if sender is None:
                self._count(None, "malformed", now)
                return
            opened = self._channels[sender].open(frame, now)
            if isinstance(opened, Refused):
                self._count(sender, opened.why, now)
                if opened.answer:
                    self._send(sender, now, opened.answer)
                return
            try:
                self._machine.receive(sender, opened.payload, now, opened.age)
            except MalformedError:
                self._count(sender, "malformed", now)
                return
            self._flush(now)
            self._count(sender, "accepted", now)
            if opened.greet:
                self._send(sender, now)

    def _count(self, sender: str | None, outcome: str, now: float) -> None:
        self._counts[outcome] += 1
        self._seen[sender, outcome] = now
        # Every handshake begins with a stale frame, so those are only counted.
        if outcome not in ("accepted", "stale") and now >= self._warned.get((sender, outcome), now):
            self._warned[sender, outcome] = now + _SECONDS_BETWEEN_WARNINGS
            log.warning(
                "%s: dropping frames in the name of %s: %s",
                self.folder.name,
                sender or "no neighbour",
                outcome.replace("_", " "),
            )

    def _greet(self, neighbour: str) -> None:
        with self._lock:
            self._send(neighbour, _now())

    def _send(self, neighbour: str, now: float, answer: Stamp | None = None) -> None:
        if self._running:
            frame = self._channels[neighbour].seal(self._machine.payload(neighbour), now, answer)
            self._transport.send(neighbour, frame)
            self._counts["sent"] += 1

    def _flush(self, now: float) -> None:
        for neighbour in self._machine.outbox():
            self._send(neighbour, now)
        if changes := self._machine.changes():
            self._changes += changes
            self._news.notify()
        if self._machine.deadline < self._wakes_at:
            self._timer.notify()

    def _tick(self, now: float) -> None:
        if self._machine.tick(now):
            self._machine.outbox()
            for neighbour in self._channels:
                self._send(neighbour, now)
        self._flush(now)

    def _keep_time(self) -> None:
        with self._lock:
            while self._running:
                self._tick(_now())
                self._wakes_at = self._machine.deadline
                self._timer.wait(self._wakes_at - _now())

    def _tell(self) -> None:
        while True:
            with self._lock:
                self._news.wait_for(lambda: self._changes or not self._running)
                if not self._running:
                    return
                change = self._changes.popleft()
            for listener in tuple(self.listeners):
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
