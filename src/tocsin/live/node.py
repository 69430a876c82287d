"""A running agent: a `Core`, with a clock, threads and a transport around it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import count
from os import PathLike
from pathlib import Path
from queue import Empty, SimpleQueue
from types import TracebackType
from typing import TYPE_CHECKING, Any, cast

from tocsin.errors import TocsinError, require
from tocsin.live.callbacks import Callbacks
from tocsin.live.config.folder import CONFIG, Folder
from tocsin.live.installed import digests
from tocsin.live.recent import RecentEvents
from tocsin.live.store.log import KeeperLog
from tocsin.live.store.monitor import DiskMonitor
from tocsin.live.store.records import Directory, Records
from tocsin.live.store.sensors import SensorRecord
from tocsin.live.store.writer import Writer
from tocsin.live.threads import start_thread, vital
from tocsin.live.wire.addresses import absent, bind_host
from tocsin.protocol import Change, Value
from tocsin.protocol.codec import decode
from tocsin.protocol.events import (
    AgentEvent,
    Duress,
    Effect,
    KeeperCall,
    Log,
    Notify,
    PanelCommand,
    Reachable,
    Received,
    Reply,
    Send,
    Sensed,
    Store,
    Stored,
    Tick,
)
from tocsin.protocol.frames.sizes import MAGIC as DATAGRAM
from tocsin.protocol.results import (
    TO_EACH_KEEPER,
    Command,
    CommandResult,
    LogEntry,
    PanelStatus,
    Refusal,
)
from tocsin.protocol.storage import RECORDS

if TYPE_CHECKING:
    from tocsin.live.io.lockout import Gate
    from tocsin.live.io.notify.sender import Sender
    from tocsin.live.io.outputs import OutputGroup
    from tocsin.live.wire.udp import Datagrams
    from tocsin.protocol.signed.phones import PhoneList
    from tocsin.protocol.signed.requests import KeeperRequest, KeeperResponse

#: The seconds by which a tick may be late before the core counts as stuck.
_LATE = 5.0
#: The most seconds that the start waits for the disk, and that the answer to a wrong code does.
_FIRST_WRITES, _LOCKOUT_WRITE = 1.0, 5.0
#: The core answers every command sooner than this, unless its disk hangs.
_LONGEST_COMMAND = 20.0


#: A clock that runs on while the machine sleeps, where there is one.
_now: Callable[[], float] = (
    partial(time.clock_gettime, time.CLOCK_BOOTTIME)
    if hasattr(time, "CLOCK_BOOTTIME")
    else time.monotonic
)


def _unmarked(command: Command) -> Command:
    """`TO_EACH_KEEPER` is no id, and would make each such command look like a retry."""
    return replace(command, id="") if command.id == TO_EACH_KEEPER else command


class Node:
    """One agent of a live network, run from its provisioned folder while a ``with`` block lasts.

    `on_change` is called with each `Change` of a decision, in order, on a thread of its own, so
    that a slow callback never holds up the network. Every method may be called from any thread.
    """

    def __init__(
        self, folder: str | PathLike[str], on_change: Callable[[Change], object] | None = None
    ) -> None:
        require("live", "zenoh", "nacl", "waitress")
        from tocsin.protocol.core import Core

        self.folder = own = Folder.read(Path(folder))
        self.url = own.url
        self._callbacks = Callbacks(own.name)
        #: Called with each change; `Node` and its services add to it before the node starts.
        self.listeners = self._callbacks.listeners
        self.listeners[:0] = [on_change] if on_change else []
        #: Called with each new state of the panel, in turn with the changes.
        self.panel_listeners = self._callbacks.panel_listeners
        #: What services add to the status, by key. Each is called outside this node's lock.
        self.reports: dict[str, Callable[[], object]] = {}
        installed = digests((own.path / CONFIG).read_bytes(), own.secrets)
        self.reports["installed"] = lambda: installed
        if https := own.config.https:
            self.reports["https"] = lambda: {"begins": https.begins, "ends": https.ends}
        directory = Directory.for_agent(own.path)
        records = Records(directory, (*RECORDS, "log", "lockout", "sensors"))
        self._writer = Writer(records, DiskMonitor(directory.is_full, self._tell))
        self._sensors = SensorRecord(records.found["sensors"], self._writer)
        self._recent = RecentEvents()
        self._log = KeeperLog(own.name, records.found["log"], self._writer)
        self._wakes_at = _now()
        self._core = Core(own.core, records.found, self._wakes_at)
        #: Guards the core. Nothing that is done under it waits for a disk, a socket or a callback.
        self._lock = threading.Lock()
        self._timer = threading.Condition(self._lock)
        self._tickets = count()
        self._replies: dict[int, SimpleQueue[KeeperResponse]] = {}
        self._datagrams: Datagrams | None = None
        self._outputs: OutputGroup | None = None
        self._running = False
        self._exits = ExitStack()
        #: Delivers its messages. None on a site with no `notify` or `heartbeat`.
        self.sender: Sender | None = None
        if own.config.notify:
            from tocsin.live.io.notify import sender

            self.sender = sender.Sender(own, own.config.notify, self._tell)
        #: Checks the code of a command from outside. None at an agent that takes no commands.
        self.gate: Gate | None = None
        if (panel := self._core.panel) and panel.takes_commands:
            from tocsin.live.io import lockout

            codes, wrong = own.secrets.codes, records.found["lockout"]
            gate = lockout.Gate(
                own.name,
                codes,
                wrong,
                self._store_lockout,
                self._obey,
                self._call,
                self._note,
                _now,
                lambda command: self._ask(Duress(_unmarked(command))),
                own.name in (signed.rules.keypads if (signed := own.config.signed_panel) else ()),
            )
            self.gate, self.reports["code"] = gate, lambda: gate.kind

    def __enter__(self) -> Node:
        from tocsin.live.io.http import serve

        own = self.folder
        with ExitStack() as exits:
            self._open_wire(exits)  # first, so that a second copy fails before it acts
            exits.enter_context(self._callbacks)
            for effect in self._core.start():  # before the writer can give the core an event
                self._carry_out(effect)
            exits.enter_context(self._writer)
            if self._datagrams:  # their nonces are best counted, and that count must be stored
                self._writer.flush(_FIRST_WRITES)
            self._running = True
            exits.callback(start_thread("timer", self._keep_time).join)
            exits.callback(self._stop)
            if self.sender:
                self.sender.check()
            outlet = outputs = None
            if own.mqtt:
                from tocsin.live.io.mqtt import bridge

                outlet = exits.enter_context(bridge(self, self._sensors, self._tell))
            if own.pins:
                from tocsin.live.io.pins import watching

                exits.enter_context(watching(self))
            if own.outputs:
                from tocsin.live.io.outputs import OutputGroup

                outputs = OutputGroup(own, outlet, self._tell)
                self.reports["outputs"] = outputs.report
            self._transport.listen()
            if self._datagrams:
                self._datagrams.listen()
            exits.enter_context(serve(self, _now))
            if outputs:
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
        self._ask(Sensed(readings))

    def command(
        self,
        command: str,
        who: str | None = None,
        id: str | None = None,
        *,
        force: bool = False,
        area: str | None = None,
    ) -> dict[str, Any]:
        """Arm or disarm, as ``POST /api/panel`` does once the code is right, and give its answer.

        `who` goes into the log. A command with the `id` of an earlier one does nothing.
        """
        result = self._obey(Command.of(command, who, id, area, force))
        if result.refusal is Refusal.FORBIDDEN and not self.gate:
            raise TocsinError(result.error)
        return result.document()

    def log(self) -> list[dict[str, Any]]:
        """A keeper's log, oldest first: each entry's `time`, `event`, `who` and `zones`."""
        return self._log.entries() if self._core.panel and self._core.panel.is_keeper else []

    def status(self) -> dict[str, Any]:
        """What ``GET /api/status`` answers."""
        with self._lock:
            status = self._core.status(self._tick()) | {"history": list(self._recent.events)}
        return status | {key: report() for key, report in tuple(self.reports.items())}

    @property
    def phones(self) -> PhoneList | None:
        """The phones that are paired with its panel."""
        return self._core.phones

    def keypad_view(self) -> dict[str, object] | None:
        """The panel as a phone is told of it."""
        with self._lock:
            return self._core.keypad_view(self._tick())

    @property
    def outputs(self) -> OutputGroup | None:
        """What drives its outputs, if it has any."""
        return self._outputs

    def is_stuck(self) -> bool:
        """Whether the core has stopped making progress. A yes takes a few seconds to give."""
        for _ in range(20):
            if _now() < self._wakes_at + _LATE and self._lock.acquire(timeout=0.1):
                self._lock.release()
                return False
            time.sleep(0.1)
        return True

    def _open_wire(self, exits: ExitStack) -> None:
        from tocsin.live.wire.networks import Sessions

        def receive(sender: str | None, frame: bytes, network: int = 0) -> None:
            self._tell(Received(sender, frame, network))

        def greet(neighbour: str) -> None:
            self._tell(Reachable(neighbour))

        own, host = self.folder, bind_host(self.folder.host)
        self._transport = Sessions(own, receive, greet, exits)
        if places := own.device_addresses:
            from tocsin.live.wire.udp import Datagrams

            waits = own.host in absent(own.places)
            self._datagrams = Datagrams(own.name, host, own.port, places, receive, waits)
            exits.callback(self._datagrams.close)

    def _connect(self, outputs: OutputGroup) -> None:
        """Tell them the decisions as they stand, and every change from there on."""
        with self._lock:
            status = self._core.status(self._tick())
            if status["panel"]:
                outputs.show(decode(PanelStatus, status["panel"]))
            for decision, value in status["decisions"].items():
                outputs.tell(decision, value)
            self._outputs = outputs

    def _obey(self, command: Command) -> CommandResult:
        to_each = command.id == TO_EACH_KEEPER
        event = PanelCommand(next(self._tickets), _unmarked(command), time.time(), to_each)
        return cast(CommandResult, self._await(event))

    def _call(self, request: KeeperRequest) -> KeeperResponse:
        return self._await(KeeperCall(next(self._tickets), request))

    def _await(self, event: PanelCommand | KeeperCall) -> KeeperResponse:
        reply = self._replies[event.ticket] = SimpleQueue["KeeperResponse"]()
        try:
            self._ask(event)
            return reply.get(timeout=max(2 * self.folder.timing.timeout, _LONGEST_COMMAND))
        except Empty:
            return CommandResult(Refusal.UNAVAILABLE, "its disk is too slow")
        finally:
            del self._replies[event.ticket]

    def _store_lockout(self, wrong: object) -> None:
        """A wrong code is answered once it is counted on the disk, so that pulling the plug
        gives no more tries."""

        def done(failure: str | None) -> None:
            if failure:
                self._callbacks.put(Log(f"cannot store the count of wrong codes: {failure}", True))

        self._writer.save("lockout", wrong, done)
        self._writer.flush(_LOCKOUT_WRITE if wrong else 0)

    def _note(self, event: str) -> None:
        if self._core.panel and self._core.panel.is_keeper:
            self._log.add(LogEntry(event))

    def _ask(self, event: AgentEvent) -> None:
        """Give the core an event from a user, which it may refuse."""
        if not self._running:
            raise TocsinError("this node is not running; use it inside a `with` block")
        if refusal := self._tell(event):
            raise refusal

    @vital
    def _tell(self, event: AgentEvent) -> TocsinError | None:
        """Give the core an event. Any failure but a refusal leaves it in doubt, and is fatal."""
        with self._lock:
            try:
                self._handle(event, _now())
            except TocsinError as refusal:
                return refusal
        return None

    @vital
    def _tick(self) -> float:
        """What changes slowly is looked at here, where it delays no frame."""
        self._handle(Tick(time.time() if self._running else None), now := _now())
        self._recent.neighbours(self._core.neighbours(now))
        self._recent.trouble(self._core.trouble)
        return now

    def _handle(self, event: AgentEvent, now: float) -> None:
        for effect in self._core.handle(event, now):
            self._carry_out(effect)
        if self._outputs:
            self._outputs.settle()
        if self._core.deadline < self._wakes_at:
            self._timer.notify()

    def _carry_out(self, effect: Effect) -> None:
        match effect:
            case Send():  # a pattern with fields would cost every hop more
                if self._running:
                    udp = self._datagrams if effect.frame.startswith(DATAGRAM) else None
                    (udp or self._transport).send(*effect)
                return
            case Store(name, serial, data):
                self._writer.save(name, data, lambda why: self._tell(Stored(name, serial, why)))
                return
            case Notify():
                if self.sender and self._running:
                    self.sender.send(effect)
                return
            case Reply(ticket, result):
                if reply := self._replies.get(ticket):
                    reply.put(result)
                return
            case Change():
                if self._outputs:
                    self._outputs.tell(effect.decision, effect.value)
                self._recent.decided(effect)
            case PanelStatus():
                if self._outputs:
                    self._outputs.show(effect)
                self._recent.panel(effect.state)
            case LogEntry():
                self._log.add(effect)
        self._callbacks.put(effect)

    def _keep_time(self) -> None:
        with self._lock:
            while self._running:
                self._tick()
                self._wakes_at = self._core.deadline
                self._timer.wait(self._wakes_at - _now())

    def _stop(self) -> None:
        with self._lock:
            self._running = False
            self._timer.notify()
            for reply in tuple(self._replies.values()):
                reply.put(CommandResult(Refusal.UNAVAILABLE, "the agent stopped"))
