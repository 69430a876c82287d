"""A keeper's Zigbee keypads and key fobs: which presses count, and the threads that obey them."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue

from tocsin.live.config.io import RemoteConfig
from tocsin.live.io.interfaces import Host
from tocsin.live.io.mqtt.zigbee import KeypadDisplay, RemotePress, Repeats, read_press
from tocsin.live.threads import start_thread
from tocsin.protocol.results import TO_EACH_KEEPER, CommandResult, PanelStatus, Refusal
from tocsin.protocol.signed.trouble import PanelTrouble, sentence

log = logging.getLogger("tocsin")

#: The most seconds that a press may have waited in the broker and the network, or in this agent.
LATE = 5.0
#: The least seconds between requests, and those that a broker is given to clear its backlog.
_PAUSE, _BACKLOG = 0.5, 1.0


class BrokerLag:
    """Whether what the broker delivers may be old, by requests that it answers in turn with that.

    One request is out at a time. What follows its answer reached the broker after it was sent.
    """

    def __init__(self) -> None:
        self._sent: float | None = None
        self._fresh_from, self._fresh_until, self._next = -math.inf, -math.inf, -math.inf

    def connect(self, now: float) -> None:
        """The session is clean, so nothing in it is older than this."""
        self._sent, self._fresh_from, self._fresh_until = None, now, now + LATE

    def should_ask(self, now: float) -> bool:
        if self._sent is not None or now < self._next:
            return False
        self._sent, self._next = now, now + _PAUSE
        return True

    def answered(self, now: float) -> None:
        """A broker that has stalled gets through its backlog in any order, so it is given time."""
        if self._sent is not None:
            if now >= self._fresh_until:
                self._fresh_from = now + _BACKLOG
            self._fresh_until, self._sent = self._sent + LATE, None

    def is_fresh(self, now: float) -> bool:
        return self._fresh_from <= now < self._fresh_until


class Remote:
    """One keypad or fob. Hold `lock` for every call but `close`, and call `flush` by `deadline`.

    Its thread notifies `lock` when that changes. `send` must not retain.
    """

    def __init__(
        self,
        name: str,
        settings: RemoteConfig,
        node: Host,
        lock: threading.Condition,
        send: Callable[[str, str], None],
    ) -> None:
        self._name, self._settings, self._node, self._lock = name, settings, node, lock
        self._set = f"{settings.topic}/set"
        self._send = partial(send, self._set)
        self._display = None if settings.may else KeypadDisplay(settings)
        self._repeats = Repeats()
        self._waiting: SimpleQueue[RemotePress | None] = SimpleQueue()
        self._closing = False
        self.topics = [settings.topic, *[self._set, *settings.availability] * bool(self._display)]
        self._worker = start_thread("remote", self._run)

    @property
    def deadline(self) -> float:
        return self._display.deadline if self._display else math.inf

    def hear(self, topic: str, payload: bytes, retained: bool, fresh: bool, now: float) -> None:
        if topic == self._settings.topic:
            if press := read_press(payload, now):
                self._hear_press(press, retained, fresh)
        elif self._display and not retained:
            if topic == self._set:
                self._display.hear(payload, now)
            else:  # Zigbee2MQTT or the keypad may have restarted.
                self._display.forget_lights(now)

    def connect(self, now: float) -> None:
        if self._display:
            self._display.forget_lights(now)

    def show(self, shown: PanelStatus, now: float) -> None:
        """A keeper that is cut off from the others may be behind, and so shows nothing."""
        area = shown.areas.get(self._settings.area) if self._settings.area else shown
        state = "triggered" if shown.fire and not shown.hushed else area.state if area else None
        alone = sentence(PanelTrouble("alone", self._node.folder.name)) in shown.trouble
        if self._display:
            self._display.show(None if alone else state, now)

    def flush(self, now: float) -> None:
        for payload in self._display.due(now) if self._display else ():
            self._send(payload)

    def close(self) -> None:
        self._closing = True
        self._waiting.put(None)
        self._worker.join()

    def _hear_press(self, press: RemotePress, retained: bool, fresh: bool) -> None:
        is_new = self._repeats.is_new(press._replace(heard=-math.inf) if retained else press)
        if retained:
            self._warn("the broker retained it; turn off `retain` for this device in Zigbee2MQTT")
        elif is_new:
            if self._display:
                self._display.expect(press)
            self._waiting.put(press if fresh else press._replace(heard=-math.inf))

    def _run(self) -> None:
        while (press := self._waiting.get()) and not self._closing:
            try:
                result = self._obey(press)
            except Exception as error:  # Its text might quote the code.
                why = f"the agent failed with {type(error).__name__}"
                result = CommandResult(Refusal.UNAVAILABLE, why)
            if result.refusal:
                self._warn(result.error)
            with self._lock:
                if self._display:
                    self._display.answer(press, result, time.monotonic())
                    self._lock.notify()

    def _obey(self, press: RemotePress) -> CommandResult:
        settings, gate = self._settings, self._node.gate
        if time.monotonic() >= press.heard + LATE:
            return CommandResult(Refusal.UNAVAILABLE, f"it may be over {LATE:g} s old")
        if settings.may:
            if (asked := press.command.partition("_")[0]) not in settings.may:
                return CommandResult(Refusal.FORBIDDEN, f"the site file does not let it {asked}")
            said = self._node.command(press.command, self._name, TO_EACH_KEEPER, area=settings.area)
            return CommandResult(None if said["ok"] else Refusal.CONFLICT, said.get("error", ""))
        if not (gate and gate.kind):  # or any passer-by could disarm
            return CommandResult(Refusal.FORBIDDEN, "the site has no codes; provision it with one")
        result = gate.submit(
            press.command, press.code, TO_EACH_KEEPER, settings.area, source=self._name
        )
        if not result.refusal and 2 * len(result.keepers) <= settings.keepers:
            return CommandResult(Refusal.UNAVAILABLE, "too few other keepers have heard it")
        return result

    def _warn(self, why: str) -> None:
        log.warning("%s: refused a press of %s: %s", self._node.folder.name, self._name, why)
