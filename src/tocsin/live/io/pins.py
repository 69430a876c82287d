"""GPIO pins, through gpiozero: opening them, and sensors that read them."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from tocsin.errors import listing, require
from tocsin.live.config.io import PinSensor
from tocsin.live.io.chips import choose_chip
from tocsin.live.io.interfaces import Host
from tocsin.live.threads import start_thread
from tocsin.protocol import Value

log = logging.getLogger("tocsin")

#: Seconds between looks at a pin that reports no edge, and between tries of one that fails.
_LOOK, _RETRY = 1.0, 5.0
#: A pin that does not come to rest for a second, or this many times `debounce`, is unknown.
_RESTLESS = 20
_PULL_UP = {"up": True, "down": False, "none": None}
#: The first device makes gpiozero's pin factory, and two must not do so at once.
_opening = threading.Lock()
#: Why each pin that has been tried could not be opened, or None if it was.
_tried: dict[int, str | None] = {}


def open_pin(kind: str, number: int, chip: str | None, **options: Any) -> Any:
    """A gpiozero device of the class `kind`. Each pin library raises errors of its own."""
    with _opening:
        try:
            require("gpio", "gpiozero")
            import gpiozero

            choose_chip(chip)
            device = getattr(gpiozero, kind)(number, **options)
        except Exception as error:
            _tried[number] = str(error) or repr(error)
            raise
        _tried[number] = None
        return device


def unopened(numbers: Collection[int], stop: threading.Event) -> str:
    """Wait until each of these pins has been tried, and say which failed and why, if any did."""
    while not (all(number in _tried for number in numbers) or stop.wait(0.02)):
        pass
    causes: dict[str, list[str]] = {}
    for number in sorted(numbers):
        if cause := _tried.get(number):
            causes.setdefault(cause, []).append(str(number))
    return "; ".join(f"GPIO {listing(pins)}: {cause}" for cause, pins in causes.items())


@contextmanager
def watching(node: Host) -> Iterator[None]:
    """Give a node the levels of its pins while the block lasts."""
    # During an upgrade a pin may have one name on the new plan, and another on the old.
    shared: dict[int, dict[str, PinSensor]] = {}
    for name, sensor in node.folder.pins.items():
        shared.setdefault(sensor.gpio, {})[name] = sensor
    inputs = [_PinReader(node, sensors) for sensors in shared.values()]
    with ExitStack() as exits:
        node.reports["pins"] = lambda: {n: one.report() for one in inputs for n in one.sensors}
        exits.callback(node.reports.pop, "pins")
        for one in inputs:
            exits.callback(one.close)
        yield


class _PinReader:
    """The reader of one pin. An edge only wakes its thread, which reads the level once at rest.

    The pin libraries' own debouncing is not used, as some drop the last edge of a bounce.
    """

    def __init__(self, node: Host, sensors: Mapping[str, PinSensor]) -> None:
        self._node, self.sensors = node, sensors
        self._settings = list(sensors.values())[-1]
        self._high: Value = None
        self._problem: str | None = None
        self._edge, self._closing = threading.Event(), threading.Event()
        self._thread = start_thread("pin", self._run)

    def close(self) -> None:
        self._closing.set()
        self._edge.set()
        self._thread.join()

    def report(self) -> dict[str, Any]:
        problem = self._problem
        return {"gpio": self._settings.gpio, "ok": problem is None, "problem": problem}

    def _run(self) -> None:
        number, up = self._settings.gpio, _PULL_UP[self._settings.pull]
        active, chip = True if up is None else None, self._node.folder.config.chip
        while not self._closing.is_set():
            device = None
            try:
                device = open_pin("InputDevice", number, chip, pull_up=up, active_state=active)
                device.pin.edges = "both"
                device.pin.when_changed = self._on_edge
                self._follow(device.pin)
            except Exception as error:
                self._give(None, f"cannot read GPIO {number}: {error}")
            if device is not None:
                with suppress(Exception):
                    device.pin.when_changed = None
                with suppress(Exception):
                    device.close()
            self._closing.wait(_RETRY)

    def _on_edge(self, ticks: object, state: object) -> None:
        self._edge.set()

    def _follow(self, pin: Any) -> None:
        debounce, restless_at = self._settings.debounce, math.inf
        while True:
            self._edge.clear()
            if self._closing.is_set():
                return
            high = bool(pin.state)
            if debounce and (self._edge.wait(debounce) or bool(pin.state) != high):
                now = time.monotonic()
                restless_at = min(restless_at, now + max(1, _RESTLESS * debounce))
                if now >= restless_at:
                    self._give(None, f"GPIO {self._settings.gpio} does not come to rest")
                continue
            restless_at = math.inf
            self._give(high, None)
            self._edge.wait(_LOOK)

    def _give(self, high: Value, problem: str | None) -> None:
        if problem != self._problem:
            self._problem = problem
            for name in self.sensors:
                level = logging.WARNING if problem else logging.INFO
                said = problem or "its pin works again"
                log.log(level, "%s: sensor %s: %s", self._node.folder.name, name, said)
        if high != self._high:
            self._high = high
            self._node.read(
                {
                    name: None if high is None else high != sensor.invert
                    for name, sensor in self.sensors.items()
                }
            )
