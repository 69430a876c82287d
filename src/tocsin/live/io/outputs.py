"""An agent's outputs, which follow its decisions, each on a thread of its own."""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any

from tocsin.live.config.folder import Folder
from tocsin.live.config.io import OutputConfig, PinOutput, TopicOutput
from tocsin.live.io.drivers import CommandDriver, Driver, PinDriver, SpentError, TopicDriver
from tocsin.live.io.interfaces import Outlet
from tocsin.live.threads import start_thread
from tocsin.protocol import Value

log = logging.getLogger("tocsin")

#: Changes kept for an output that lags; older ones are dropped.
_BACKLOG = 100
_FIRST_RETRY, _LAST_RETRY = 0.5, 10.0
_SECONDS_TO_STOP = 2.0


class OutputGroup:
    """All of an agent's outputs. They act while a ``with`` block lasts, and `tell` never waits."""

    def __init__(self, folder: Folder, outlet: Outlet | None) -> None:
        self._by_decision: dict[str, list[_Output]] = {name: [] for name in folder.outputs}
        for decision, outputs in folder.outputs.items():
            for settings in outputs:
                driver = _driver(settings, decision, folder, outlet)
                output = _Output(driver, settings.unknown, f"{folder.name}: output {decision}")
                self._by_decision[decision].append(output)
                if outlet and isinstance(settings, TopicOutput):
                    outlet.watchers.append(output.repeat)
        self._all = [output for outputs in self._by_decision.values() for output in outputs]

    def __enter__(self) -> OutputGroup:
        self._threads = [start_thread("output", output.run) for output in self._all]
        return self

    def __exit__(self, *_: object) -> None:
        for output in self._all:
            output.stop()
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def tell(self, decision: str, value: Value) -> None:
        for output in self._by_decision.get(decision, ()):
            output.tell(value)

    def report(self) -> dict[str, list[dict[str, Any]]]:
        return {name: [one.report() for one in ones] for name, ones in self._by_decision.items()}


def _driver(settings: OutputConfig, decision: str, folder: Folder, outlet: Outlet | None) -> Driver:
    if isinstance(settings, PinOutput):
        return PinDriver(settings)
    if isinstance(settings, TopicOutput):
        assert outlet, "a folder with a topic has a broker"
        return TopicDriver(settings, outlet)
    return CommandDriver(settings, decision, folder)


class _Output:
    """One output's queue of values. One that fails is tried again until a newer one comes."""

    def __init__(self, driver: Driver, unknown: str, name: str) -> None:
        self._driver, self._unknown, self._name = driver, unknown, name
        self._wanted: Value = None
        self._waiting: deque[Value] = deque(maxlen=_BACKLOG)
        self._problem: str | None = None
        self._due, self._stopping, self._overrun = True, False, False
        self._lock = threading.Condition()

    def tell(self, value: Value) -> None:
        if value is None and self._unknown != "run":
            if self._unknown == "keep":
                return
            value = self._unknown == "on"
        with self._lock:
            if value != self._wanted:
                self._overrun |= len(self._waiting) == _BACKLOG
                self._wanted = value
                self._waiting.append(value)
                self._lock.notify()

    def repeat(self) -> None:
        with self._lock:
            self._due = True
            self._lock.notify()

    def stop(self) -> None:
        with self._lock:
            self._stopping = True
            self._lock.notify()
        self._driver.interrupt()

    def report(self) -> dict[str, Any]:
        problem = self._problem or self._lag
        return {"kind": self._driver.kind, "ok": problem is None, "problem": problem}

    @property
    def _lag(self) -> str | None:
        lag = f"{self._driver.label}: it is too slow, and the oldest changes were dropped"
        return lag if self._overrun else None

    def run(self) -> None:
        held: list[Value] = []  # the value in hand, once there is one
        pause: float | None = None
        while True:
            with self._lock:
                self._overrun &= bool(self._waiting)
                self._lock.wait_for(lambda: self._waiting or self._due or self._stopping, pause)
                if self._stopping:
                    break
                self._due = False
                if self._waiting:
                    held = [self._waiting.popleft()]
            again = self._try(held)
            pause = min(2 * pause if pause else _FIRST_RETRY, _LAST_RETRY) if again else None
        with suppress(Exception):
            self._driver.close()

    def _try(self, held: list[Value]) -> bool:
        """Whether it failed in a way that is worth another try."""
        problem, again, spent = None, False, False
        try:
            if held:
                self._driver.set(held[0])
            else:
                self._driver.prepare()
        except Exception as error:
            problem, spent = f"{self._driver.label}: {error}", isinstance(error, SpentError)
            again = not spent
        if problem is None and self._waiting:
            problem = self._lag
        if problem and (spent or problem != self._problem):
            log.warning("%s: %s", self._name, problem)
        elif self._problem and not problem:
            log.info("%s: %s works now", self._name, self._driver.label)
        self._problem = problem
        return again
