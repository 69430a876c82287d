"""The alarm panel. Every change of its state is in `TRANSITIONS`."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from enum import Enum, auto
from typing import NamedTuple

from tocsin.errors import listing
from tocsin.protocol.panel_config import PanelConfig
from tocsin.protocol.results import LogEntry
from tocsin.protocol.rules.rule import Value

MODES = ("away", "home", "night", "vacation")
COMMANDS = (*(f"arm_{mode}" for mode in MODES), "disarm")
DISARMED, ARMING, ARMED, PENDING, TRIGGERED = "disarmed", "arming", "armed", "pending", "triggered"


class On(Enum):
    """What can happen to a panel: a command, the end of its timer, or a zone of some kind."""

    ARM = auto()
    DISARM = auto()
    TIMEOUT = auto()
    DELAYED = auto()
    INSTANT = auto()
    ALWAYS = auto()


class Timer(Enum):
    """What a transition does with the one timer."""

    STOP = auto()
    KEEP = auto()
    EXIT = auto()
    ENTRY = auto()
    SIREN = auto()


#: An event that has no row does nothing, and such a command is refused.
TRANSITIONS: dict[tuple[str, On], tuple[str, Timer]] = {
    (DISARMED, On.ARM): (ARMING, Timer.EXIT),
    (DISARMED, On.ALWAYS): (TRIGGERED, Timer.SIREN),
    (ARMING, On.ARM): (ARMING, Timer.EXIT),
    (ARMING, On.DISARM): (DISARMED, Timer.STOP),
    (ARMING, On.TIMEOUT): (ARMED, Timer.STOP),
    (ARMING, On.ALWAYS): (TRIGGERED, Timer.SIREN),
    (ARMED, On.ARM): (ARMING, Timer.EXIT),
    (ARMED, On.DISARM): (DISARMED, Timer.STOP),
    (ARMED, On.DELAYED): (PENDING, Timer.ENTRY),
    (ARMED, On.INSTANT): (TRIGGERED, Timer.SIREN),
    (ARMED, On.ALWAYS): (TRIGGERED, Timer.SIREN),
    (PENDING, On.DISARM): (DISARMED, Timer.STOP),
    (PENDING, On.TIMEOUT): (TRIGGERED, Timer.SIREN),
    (PENDING, On.DELAYED): (PENDING, Timer.KEEP),
    (PENDING, On.INSTANT): (TRIGGERED, Timer.SIREN),
    (PENDING, On.ALWAYS): (TRIGGERED, Timer.SIREN),
    (TRIGGERED, On.DISARM): (DISARMED, Timer.STOP),
    (TRIGGERED, On.TIMEOUT): (TRIGGERED, Timer.STOP),
    (TRIGGERED, On.DELAYED): (TRIGGERED, Timer.SIREN),
    (TRIGGERED, On.INSTANT): (TRIGGERED, Timer.SIREN),
    (TRIGGERED, On.ALWAYS): (TRIGGERED, Timer.SIREN),
}


class PanelState(NamedTuple):
    """All of a panel but its timer."""

    phase: str = DISARMED
    mode: str | None = None
    siren: bool = False
    causes: frozenset[str] = frozenset()
    bypassed: frozenset[str] = frozenset()

    @property
    def word(self) -> str:
        """As Home Assistant says it."""
        return f"armed_{self.mode}" if self.phase == ARMED else self.phase


class KeeperAnswer(NamedTuple):
    """A keeper's answer to a command: why it was refused, if it was, and the zones in the way."""

    refusal: str | None = None
    zones: tuple[str, ...] = ()


class PanelMachine:
    """The state machine. Feed it with `sense` and `command`, and call `tick` by `until`."""

    def __init__(self, rules: PanelConfig) -> None:
        self.rules, self.state, self.until = rules, PanelState(), math.inf
        #: What has happened, for the caller to collect.
        self.entries: list[LogEntry] = []
        self._zones: Mapping[str, Value] = {}

    def sense(self, zones: Mapping[str, Value], now: float) -> None:
        """Take the level of every zone. Unknown sets off nothing."""
        self._zones = zones
        if closed := {zone for zone in self.state.bypassed if zones.get(zone, False) is False}:
            self.state = self.state._replace(bypassed=self.state.bypassed - closed)
            self.entries.append(LogEntry("restored", None, tuple(sorted(closed))))
        self.tick(now)

    def tick(self, now: float) -> None:
        while self._step(now):
            pass

    def command(self, command: str, who: str | None, now: float) -> KeeperAnswer:
        """Carry out one of `COMMANDS`. Asking for what already holds does nothing."""
        self.tick(now)
        state, name = self.state, command.removeprefix("arm_")
        if command == "disarm":
            # What it was sounding for is quiet until it has closed, or smoke could not be silenced.
            hushed = (state.causes | state.bypassed).intersection(self.rules.always)
            self._move(On.DISARM, PanelState(bypassed=self._unclosed(hushed)), now, who)
            return KeeperAnswer()
        if state.mode == name and state.phase in (ARMING, ARMED):
            return KeeperAnswer()
        if (answer := self._may_arm(name)).refusal:
            self.entries.append(LogEntry(f"refused {command}", who, answer.zones))
        else:
            self._move(On.ARM, PanelState(mode=name, bypassed=self._in_the_way(name)), now, who)
            self.tick(now)
        return answer

    def resume(self, state: PanelState, now: float, left: float | None = None) -> None:
        """Take up a state from elsewhere. A delay that it is in has `left` to run, or all of it."""
        timers = {ARMING: Timer.EXIT, PENDING: Timer.ENTRY}
        timer = Timer.SIREN if state.siren else timers.get(state.phase, Timer.STOP)
        seconds = self._seconds(timer, state.mode)
        if left is not None and timer is not Timer.STOP:
            self.until = now + min(left, seconds)
        elif state[:3] != self.state[:3]:
            self.until = now + seconds
        self.state = state

    def _step(self, now: float) -> bool:
        state, mode = self.state, self.rules.mode(self.state.mode)
        if now >= self.until:
            left_open = self._in_the_way(state.mode).intersection(self.rules.bypass)
            bypassed = state.bypassed | left_open if state.phase == ARMING else state.bypassed
            return self._move(On.TIMEOUT, state._replace(bypassed=bypassed), now)
        kinds = {On.ALWAYS: self.rules.always, On.INSTANT: mode.instant, On.DELAYED: mode.delayed}
        for event, zones in kinds.items():
            new = {zone for zone in zones if self._zones.get(zone)} - state.bypassed - state.causes
            if new and self._move(event, state._replace(causes=state.causes | new), now):
                return True
        return False

    def _move(self, event: On, state: PanelState, now: float, who: str | None = None) -> bool:
        """Follow the table, if it has a row; `state` has the mode and zones that are to hold."""
        if (row := TRANSITIONS.get((self.state.phase, event))) is None:
            return False
        before, (phase, timer) = self.state, row
        self.state = state._replace(phase=phase, siren=timer is Timer.SIREN)
        if timer is not Timer.KEEP:
            self.until = now + self._seconds(timer, state.mode)
        if phase == TRIGGERED and event is On.TIMEOUT and before.siren:
            self.entries.append(LogEntry("siren stopped"))
        else:
            word = f"arming {state.mode}" if phase == ARMING else self.state.word
            self.entries.append(LogEntry(word, who, tuple(sorted(state.causes))))
        if passed := state.bypassed - before.bypassed:
            self.entries.append(LogEntry("bypassed", who, tuple(sorted(passed))))
        return True

    def _seconds(self, timer: Timer, name: str | None) -> float:
        mode, siren = self.rules.mode(name), self.rules.siren_time
        lengths = {Timer.EXIT: mode.exit_delay, Timer.ENTRY: mode.entry_delay, Timer.SIREN: siren}
        return lengths.get(timer, math.inf)

    def _may_arm(self, name: str) -> KeeperAnswer:
        if name not in self.rules.modes:
            return KeeperAnswer(
                f"this site has no mode {name}; it has {listing([*self.rules.modes])}"
            )
        if (self.state.phase, On.ARM) not in TRANSITIONS:
            return KeeperAnswer(f"the panel is {self.state.phase}; disarm it first")
        zones = tuple(sorted(self._in_the_way(name).difference(self.rules.bypass)))
        said = [f"{zone} is {'open' if self._zones.get(zone) else 'unknown'}" for zone in zones]
        return KeeperAnswer(listing(said, 20) or None, zones)

    def _in_the_way(self, name: str | None) -> frozenset[str]:
        mode = self.rules.mode(name)
        return self._unclosed({*mode.instant, *mode.delayed, *self.rules.always})

    def _unclosed(self, zones: Collection[str]) -> frozenset[str]:
        return frozenset(zone for zone in zones if self._zones.get(zone) is not False)
