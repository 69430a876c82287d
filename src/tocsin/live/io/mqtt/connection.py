"""An agent's connection to its broker: paho's thread, a clock and a lock around the rest."""

from __future__ import annotations

import logging
import math
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from tocsin.live.config.folder import endpoint
from tocsin.live.config.io import BrokerConfig, Entity
from tocsin.live.io.interfaces import Host, Outlet
from tocsin.live.io.mqtt.announcer import Announcer
from tocsin.live.io.mqtt.client import client_for
from tocsin.live.io.mqtt.keypad import Keypad
from tocsin.live.io.mqtt.panel import PanelAnnouncer
from tocsin.live.io.mqtt.remotes import BrokerLag, Remote
from tocsin.live.io.mqtt.sensor import SensorTracker
from tocsin.live.io.mqtt.topics import Topics
from tocsin.live.store.sensors import SensorRecord
from tocsin.live.threads import start_thread, vital
from tocsin.protocol import Change, Value
from tocsin.protocol.codec import decode
from tocsin.protocol.events import Fault
from tocsin.protocol.panel_config import MAIN
from tocsin.protocol.results import CommandResult, PanelStatus

log = logging.getLogger("tocsin")

#: Retained messages come in any order, so readings wait until none has come for this long.
_QUIET = 0.25
_TICK = 1.0
_SECONDS_BETWEEN_WARNINGS = 60


@contextmanager
def bridge(node: Host, record: SensorRecord, tell: Callable[[Fault], object]) -> Iterator[Outlet]:
    """Join a node to its broker while the block lasts. The broker need not be up."""
    assert node.folder.mqtt, "only a node with a broker is joined to one"
    connection = _Connection(node, node.folder.mqtt, record, tell)
    connection.open()
    try:
        yield connection
    finally:
        connection.close()


class _Connection:
    def __init__(
        self,
        node: Host,
        settings: BrokerConfig,
        record: SensorRecord,
        tell: Callable[[Fault], object],
    ) -> None:
        own = node.folder
        self._node, self._settings = node, settings
        self._broker = endpoint(settings.host, settings.port)
        self._topics = Topics(own.site, own.name, settings)
        self._client = client_for(settings, self._topics.client_id, own.path)
        self._record, self._tell = record, tell
        self._faults: set[Fault] = set()
        self._sensors = {
            n: SensorTracker(one, record.stored.get(n)) for n, one in own.sensors.items()
        }
        self._readers: dict[str, list[str]] = defaultdict(list)
        for name, sensor in self._sensors.items():
            for topic in dict.fromkeys(sensor.availability_topics + sensor.state_topics):
                self._readers[topic].append(name)
        self._given: dict[str, Value] = dict.fromkeys(self._sensors)
        self._announcer: Announcer | None = None
        self._panel: PanelAnnouncer | None = None
        self._keypad: Keypad | None = None
        #: The area of each of a keypad's command topics.
        self._areas: dict[str, str] = {}
        self._remotes: list[Remote] = []
        self._lag = BrokerLag()
        self.watchers: list[Callable[[], object]] = []
        self._subscriptions: list[str] = []
        self._denied: list[str] = []
        self._state, self._detail = "connecting", f"dialling the broker {self._broker}"
        self._connected = self._closing = False
        self._trusted_from = self._refresh_at = self._wakes_at = math.inf
        self._logged: dict[str, float] = {}
        self._lock = threading.Condition()

    def open(self) -> None:
        client, settings = self._client, self._settings
        self._subscriptions = list(self._readers)
        self._node.reports["mqtt"] = self._report
        self._node.panel_listeners.append(self._on_shown)
        self._open_remotes()
        if settings.publish:
            with self._lock:
                self._node.listeners.append(self._on_change)
                status = self._node.status()
                configs = self._open_panel(status) if status["panel"] else {}
                panel = self._node.folder.core.plans[0].panel
                entities = dict(self._node.folder.config.entities)
                if panel and "fire" in panel.rules.decisions:
                    entities["fire"] = Entity("fire", "smoke")
                self._announcer = Announcer(
                    self._topics, settings.discovery, status, self._publish, configs, entities
                )
            self._subscriptions += self._announcer.subscriptions
            client.will_set(self._topics.availability, "offline", qos=1, retain=True)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        client.on_disconnect, client.on_unsubscribe = self._on_disconnect, self._on_unsubscribe
        client.connect_async(settings.host, settings.port, settings.keepalive)
        client.loop_forever = vital(client.loop_forever)  # type: ignore[method-assign]
        client.loop_start()
        self._clock = start_thread("mqtt", self._keep_time)

    def _open_remotes(self) -> None:
        with self._lock:
            for name, settings in self._node.folder.config.remotes.items():
                remote = Remote(name, settings, self._node, self._lock, self._publish_unretained)
                remote.show(decode(PanelStatus, self._node.status()["panel"]), time.monotonic())
                self._remotes.append(remote)
                self._subscriptions += [t for t in remote.topics if t not in self._subscriptions]

    def _open_panel(self, status: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """Gives the panel's discovery messages."""
        own, shown = self._node.folder, decode(PanelStatus, status["panel"])
        gate = self._node.gate if status["keypad"] else None
        plan = next(plan for plan in own.core.plans if plan.signals)
        areas = plan.panel.rules.areas if plan.panel else {MAIN: plan.modes}
        modes = {area: list(modes) for area, modes in areas.items()}
        self._panel = panel = PanelAnnouncer(
            self._topics, modes, bool(plan.panel), shown, bool(gate), self._publish_unretained
        )
        if gate:
            # At QoS 0 and in a clean session, a broker neither repeats a command nor saves one up.
            self._areas = {self._topics.panel(area, "command"): area for area in modes}
            self._subscriptions += self._areas
            self._keypad = Keypad(own.name, panel.forced_modes, gate.submit, self._on_answer)
        return panel.descriptions(gate.kind, gate.arms_freely) if gate else panel.descriptions(None)

    def close(self) -> None:
        with self._lock:
            if self._announcer:
                self._node.listeners.remove(self._on_change)
                self._publish(self._topics.availability, "offline")
            self._node.panel_listeners.remove(self._on_shown)
            del self._node.reports["mqtt"]
            self._connected, self._closing = False, True
            self._lock.notify()
        self._clock.join()
        self._client.disconnect()
        self._client.loop_stop()
        self._remember(time.monotonic(), last=True)
        if self._keypad:
            self._keypad.close()
        for remote in self._remotes:
            remote.close()

    def send(self, topic: str, payload: str | None, retain: bool) -> None:
        with self._lock:
            if not self._connected:
                raise OSError(self._detail)
            if payload is not None and self._client.publish(topic, payload, retain=retain).rc:
                raise OSError(f"lost the broker {self._broker}")

    def _report(self) -> dict[str, Any]:
        with self._lock:  # It is re-entrant: the clock holds it while it asks for the status.
            now = time.monotonic()
            return {
                "broker": self._broker,
                "state": self._state,
                "detail": self._detail,
                "denied": list(self._denied),
                "sensors": {name: sensor.report(now) for name, sensor in self._sensors.items()},
            }

    def _on_connect(self, _: Any, __: Any, ___: Any, reason: ReasonCode, ____: Any) -> None:
        with self._lock:
            if reason.is_failure:
                names = f"{self._settings.username_env} and {self._settings.password_env}"
                self._enter("refused", f"the broker {self._broker} says: {reason}; check {names}")
            elif not self._closing:
                self._connected = True
                self._enter("connected", f"connected to the broker {self._broker}")
                self._lag.connect(now := time.monotonic())
                for remote in self._remotes:
                    remote.connect(now)
                if self._subscriptions:
                    self._client.subscribe([(topic, 0) for topic in self._subscriptions])
                if self._announcer:
                    self._introduce(self._announcer)
                    self._refresh_at = time.monotonic() + self._settings.keepalive

    def _introduce(self, announcer: Announcer) -> None:
        if self._panel:
            self._panel.introduce(time.monotonic())
        announcer.introduce()

    def _on_connect_fail(self, *_: Any) -> None:
        # paho calls this while it handles the error, and does not pass it.
        why = sys.exception() or "no answer"
        with self._lock:
            self._enter("unreachable", f"cannot reach the broker {self._broker}: {why}")

    def _on_subscribe(self, _: Any, __: Any, ___: Any, codes: list[ReasonCode], ____: Any) -> None:
        with self._lock:
            answers = zip(self._subscriptions, codes, strict=False)
            self._denied = [topic for topic, code in answers if code.is_failure]
            for topic in self._denied:
                self._log(f"denied {topic}", f"the broker does not let it read {topic}")
            for sensor in self._sensors.values():
                sensor.subscribe(self._denied)
            self._trusted_from = time.monotonic() + _QUIET
            self._lock.notify()

    def _on_unsubscribe(self, *_: Any) -> None:
        with self._lock:
            self._lag.answered(time.monotonic())

    def _on_disconnect(self, _: Any, __: Any, ___: Any, reason: ReasonCode, ____: Any) -> None:
        with self._lock:
            if self._connected:
                lost = f"lost the broker {self._broker}; its readings are unknown"
                self._enter("connecting", lost)
            elif reason == "Keep alive timeout":
                self._enter("unreachable", f"the broker {self._broker} does not answer")
            elif not self._closing and self._state != "refused":
                closed = f"the broker {self._broker} did not accept the connection"
                self._enter("refused", f"{closed}; check port, tls and the certificates")
            self._connected, self._trusted_from = False, math.inf
            if self._keypad:
                self._keypad.lose_broker()
            for sensor in self._sensors.values():
                sensor.lose_broker()
            self._give(self._sensors, time.monotonic())

    def _on_message(self, _: Any, __: Any, message: MQTTMessage) -> None:
        try:
            topic, payload = message.topic, bytes(message.payload)
        except UnicodeDecodeError:
            return
        with self._lock:
            now, readers = time.monotonic(), self._readers.get(topic, ())
            if message.retain and now < self._trusted_from:
                self._trusted_from = max(self._trusted_from, now + _QUIET)
            for name in readers:
                sensor = self._sensors[name]
                before = dict(sensor.problems)
                if sensor.hear(topic, payload, message.retain, now):
                    # Even a repeat is passed on, since a posted reading may have replaced it.
                    self._given.pop(name, None)
                for kind, problem in sensor.problems.items() - before.items():
                    pause = _SECONDS_BETWEEN_WARNINGS if kind == "unreadable" else math.inf
                    self._log(f"{kind} of {name}", f"sensor {name}: {problem}", pause=pause)
                if sensor.deadline(now) < self._wakes_at:
                    self._lock.notify()
            self._give(readers, now)
            if readers:
                self._review_sensors(now)
            if self._announcer:
                self._announcer.hear(topic, payload, message.retain)
                greeted = topic == self._topics.home_assistant and payload == b"online"
                if greeted and self._settings.discovery:
                    self._introduce(self._announcer)
            for remote in self._remotes:
                if topic in remote.topics:
                    remote.hear(topic, payload, message.retain, self._lag.is_fresh(now), now)
                    self._lock.notify()
            if self._keypad and self._connected and payload and topic in self._areas:
                # It holds a code, and a broker does not say that it is retaining a new message.
                self._publish(topic, "")
                self._keypad.hear(self._areas[topic], payload, message.retain, message.dup)

    def _on_shown(self, shown: PanelStatus) -> None:
        with self._lock:
            if self._panel:
                self._panel.tell(shown)
            for remote in self._remotes:
                remote.show(shown, time.monotonic())
                self._lock.notify()

    def _on_answer(self, area: str, result: CommandResult) -> None:
        with self._lock:
            if self._panel:
                self._panel.answer(area, result)

    def _on_change(self, change: Change) -> None:
        with self._lock:
            if self._announcer:
                self._announcer.tell(change)

    def _keep_time(self) -> None:
        with self._lock:
            while not self._closing:
                self._give(self._sensors, now := time.monotonic())
                self._review_sensors(now)
                if self._panel:
                    self._panel.review(now, due=now >= self._refresh_at)
                if self._announcer:
                    self._announcer.review(self._node.status())
                    if now >= self._refresh_at:
                        self._refresh_at = now + self._settings.keepalive
                        self._announcer.refresh()
                for remote in self._remotes:
                    remote.flush(now)
                if self._remotes and self._connected and self._lag.should_ask(now):
                    # Any broker answers this, whatever its access list, and tells nobody else.
                    self._client.unsubscribe(self._topics.availability)
                times = [now + _TICK, self._trusted_from, self._refresh_at]
                times += (remote.deadline for remote in self._remotes)
                times += (sensor.deadline(now) for sensor in self._sensors.values())
                self._wakes_at = min(when for when in times if when > now)
                self._lock.wait(self._wakes_at - now)

    def _give(self, names: Iterable[str], now: float) -> None:
        """Pass on the readings that the node does not have."""
        trusted = now >= self._trusted_from
        readings = {name: self._sensors[name].reading(now) if trusted else None for name in names}
        if news := dict(readings.items() - self._given.items()):
            self._given |= news
            self._node.read(news)

    def _review_sensors(self, now: float) -> None:
        """Tell the node of each change in their health, and store what a restart needs."""
        faults: set[Fault] = set()
        for name, sensor in self._sensors.items():
            sensor.tick(now)
            faults.update(Fault(kind, name, True) for kind in sensor.health.trouble)
        for fault in sorted(faults ^ self._faults):
            self._tell(fault._replace(present=fault in faults))
        self._faults = faults
        self._remember(now)

    def _remember(self, now: float, last: bool = False) -> None:
        memories = {name: sensor.memory(now) for name, sensor in self._sensors.items()}
        self._record.keep({name: one for name, one in memories.items() if one}, now, last)

    def _publish(self, topic: str, payload: str) -> None:
        """Nothing is queued for an absent broker: it is told the present when it is back."""
        if self._connected:
            self._client.publish(topic, payload, retain=True)

    def _publish_unretained(self, topic: str, payload: str) -> None:
        if self._connected:
            self._client.publish(topic, payload)

    def _enter(self, state: str, detail: str) -> None:
        self._state, self._detail = state, detail
        for watcher in tuple(self.watchers):
            watcher()
        self._log(state, detail, logging.INFO if state == "connected" else logging.WARNING)

    def _log(
        self,
        kind: str,
        message: str,
        level: int = logging.WARNING,
        pause: float = _SECONDS_BETWEEN_WARNINGS,
    ) -> None:
        if (now := time.monotonic()) >= self._logged.get(kind, now):
            self._logged[kind] = now + pause
            log.log(level, "%s: %s", self._node.folder.name, message)
