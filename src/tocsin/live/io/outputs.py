"""An agent's outputs, which follow its decisions, each on a thread of its own."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from tocsin.live.config.folder import Folder
from tocsin.live.config.io import OutputConfig, PinOutput, TopicOutput
from tocsin.live.io.drivers import CommandDriver, Driver, PinDriver, SpentError, TopicDriver
from tocsin.live.io.interfaces import Outlet
from tocsin.live.io.patterns import Action, FireState, fire_state, next_action
from tocsin.live.threads import start_thread
from tocsin.protocol import Value
from tocsin.protocol.events import Fault
from tocsin.protocol.results import PanelStatus

log = logging.getLogger("tocsin")

#: Changes kept for an output that lags; older ones are dropped.
_BACKLOG = 100
_FIRST_RETRY, _LAST_RETRY = 0.5, 10.0
_SECONDS_TO_STOP = 2.0
#: The seconds for which a chirp sounds, and the most that the report of it is waited for.
_CHIRP, _LONGEST_CHIRP = 1.0, 65.0

#: A chirp in an output's queue. It is given the problem, or None if there was none.
_Chirp = SimpleQueue[str | None]


class OutputGroup:
    """All of an agent's outputs. They act while a ``with`` block lasts, and `tell` never waits.

    `report_fault` is told when a decision comes to have an output that fails, and when it has none.
    """

    def __init__(
        self, folder: Folder, outlet: Outlet | None, report_fault: Callable[[Fault], object]
    ) -> None:
        panel = folder.core.plans[0].panel
        sounds = {"siren", "fire"}.intersection(panel.rules.decisions if panel else ())
        self._by_decision: dict[str, list[_Output]] = {name: [] for name in folder.outputs}
        for decision, outputs in folder.outputs.items():
            for settings in outputs:
                driver = _driver(settings, decision, folder, outlet)
                name, role = f"{folder.name}: output {decision}", decision * (decision in sounds)
                output = _Output(driver, settings, role or None, name, self._review)
                self._by_decision[decision].append(output)
                if outlet and isinstance(settings, TopicOutput):
                    outlet.watchers.append(output.repeat)
        self._all = [output for outputs in self._by_decision.values() for output in outputs]
        self._values: dict[str, Value] = {}
        self._fire: FireState = "false"
        self._unsettled = False
        self._report_fault, self._reporting = report_fault, threading.Lock()
        self._failing: set[str] = set()
        self._chirping = threading.Lock()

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
        self._values[decision] = value
        for output in self._by_decision.get(decision, ()):
            output.tell(value, self._fire)

    def show(self, shown: PanelStatus) -> None:
        """Take the panel's status. It comes before the decisions that change with it, so it waits
        for them or for `settle`; or the end of a fire would sound as a burglary for an instant."""
        self._fire, self._unsettled = fire_state(shown), True

    def settle(self) -> None:
        if self._unsettled:
            self._unsettled = False
            for decision, value in self._values.items():
                self.tell(decision, value)

    def chirp(self, place: int) -> str | None:
        """Sound one of the outputs of `siren` for a moment, and give the problem if that fails."""
        sirens = self._by_decision.get("siren", [])
        if not 0 <= place < len(sirens):
            return "its node has no such output; install the new folder"
        if not self._chirping.acquire(blocking=False):
            return "another chirp is under way"
        try:
            return sirens[place].chirp()
        finally:
            self._chirping.release()

    def report(self) -> dict[str, list[dict[str, Any]]]:
        return {name: [one.report() for one in ones] for name, ones in self._by_decision.items()}

    def _review(self) -> None:
        with self._reporting:
            outputs = self._by_decision.items()
            failing = {name for name, ones in outputs if any(one.fails for one in ones)}
            for decision in sorted(failing ^ self._failing):
                self._report_fault(Fault("output", decision, decision in failing))
            self._failing = failing


def _driver(settings: OutputConfig, decision: str, folder: Folder, outlet: Outlet | None) -> Driver:
    if isinstance(settings, PinOutput):
        return PinDriver(settings, folder.config.chip)
    if isinstance(settings, TopicOutput):
        assert outlet, "a folder with a topic has a broker"
        return TopicDriver(settings, outlet)
    return CommandDriver(settings, decision, folder)


class _Output:
    """One output's queue of actions. One that fails is tried again until a newer one comes.

    `review` is called when `fails` has changed.
    """

    def __init__(
        self,
        driver: Driver,
        settings: OutputConfig,
        role: str | None,
        name: str,
        review: Callable[[], None],
    ) -> None:
        self._driver, self._settings, self._role = driver, settings, role
        self._name, self._review = name, review
        self._wanted = Action(None)
        self._waiting: deque[Action | _Chirp] = deque(maxlen=_BACKLOG)
        self._problem: str | None = None
        self.fails, self._fails_at = False, math.inf
        self._due, self._stopping, self._overrun = True, False, False
        self._lock = threading.Condition()

    def tell(self, value: Value, fire: FireState) -> None:
        with self._lock:
            action = next_action(self._settings, self._role, value, fire, self._wanted)
            if action != self._wanted:
                self._overrun |= len(self._waiting) == _BACKLOG
                self._wanted = action
                self._waiting.append(action)
                self._lock.notify()

    def chirp(self) -> str | None:
        done = _Chirp()
        with self._lock:
            if self._wanted.value is not False:
                return "it is sounding already, or its decision is unknown"
            self._waiting.append(done)
            self._lock.notify()
        try:
            return done.get(timeout=_LONGEST_CHIRP)
        except Empty:
            return f"{self._driver.label}: it has not finished"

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
        held: Action | None = None
        steps, pause, step_at = Action(None).steps(), 0.0, math.inf
        while True:
            with self._lock:
                self._overrun &= bool(self._waiting)
                left = None if step_at == math.inf else step_at - time.monotonic()
                self._lock.wait_for(lambda: self._waiting or self._due or self._stopping, left)
                if self._stopping:
                    break
                afresh, self._due = bool(self._waiting or self._due or pause), False
                taken = self._waiting.popleft() if self._waiting else held
            if isinstance(taken, SimpleQueue):
                taken.put(self._play_chirp())
                continue
            held = taken
            if held and afresh:
                steps = held.steps()
            level, seconds = next(steps, (held.value if held else None, math.inf))
            again = self._try(held and held._replace(value=level))
            pause = min(2 * pause or _FIRST_RETRY, _LAST_RETRY) if again else 0.0
            step_at = time.monotonic() + (pause or seconds)
            if not self.fails:
                step_at = min(step_at, self._fails_at)
        if held and len(held.pulses) > 1:
            with suppress(Exception):
                self._driver.set(False)
        with suppress(Exception):
            self._driver.close()

    def _play_chirp(self) -> str | None:
        """On, and off again. It gives way at once to a real alarm, and is then not put off."""
        self._driver.overtaken, problem = self._is_called_for, None
        log.info("%s: a chirp for a walk test", self._name)
        for level, seconds in (True, _CHIRP), (False, 0):
            if self._is_called_for():
                break
            again = self._try(Action(level, "false"))
            problem = problem or self._problem
            with self._lock:
                self._due |= again and not level  # the off is tried until it works
                self._lock.wait_for(lambda: self._is_called_for() or self._stopping, seconds)
        self._driver.overtaken = None
        return "an alarm took its place" if self._is_called_for() else problem

    def _is_called_for(self) -> bool:
        with self._lock:
            return any(isinstance(one, Action) and one.value for one in self._waiting)

    def _try(self, step: Action | None) -> bool:
        """Whether it failed in a way that is worth another try."""
        problem, again, spent = None, False, False
        try:
            if step:
                self._driver.set(step.value, step.fire)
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
        self._judge(time.monotonic())
        return again

    def _judge(self, now: float) -> None:
        self._fails_at = (
            min(self._fails_at, now + self._driver.grace) if self._problem else math.inf
        )
        if self.fails != (now >= self._fails_at):
            self.fails = not self.fails
            self._review()
