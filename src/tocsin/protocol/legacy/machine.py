"""The state machine of a voted panel. Every change of its state is in `TRANSITIONS`."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from enum import Enum, auto
from typing import NamedTuple

from tocsin.errors import listing
from tocsin.protocol.panel_config import VotedPanelConfig
from tocsin.protocol.results import LogEntry
from tocsin.protocol.rules.rule import Value

DISARMED, ARMING, ARMED, PENDING, TRIGGERED = "disarmed", "arming", "armed", "pending", "triggered"


class VotedEvent(Enum):
    """What can happen to a panel: a command, the end of its timer, or a zone of some kind."""

    ARM = auto()
    DISARM = auto()
    TIMEOUT = auto()
    DELAYED = auto()
    INSTANT = auto()
    ALWAYS = auto()


class VotedTimer(Enum):
    """What a transition does with the one timer."""

    STOP = auto()
    KEEP = auto()
    EXIT = auto()
    ENTRY = auto()
    SIREN = auto()


#: An event that has no row does nothing, and such a command is refused.
TRANSITIONS: dict[tuple[str, VotedEvent], tuple[str, VotedTimer]] = {
    (DISARMED, VotedEvent.ARM): (ARMING, VotedTimer.EXIT),
    (DISARMED, VotedEvent.ALWAYS): (TRIGGERED, VotedTimer.SIREN),
    (ARMING, VotedEvent.ARM): (ARMING, VotedTimer.EXIT),
    (ARMING, VotedEvent.DISARM): (DISARMED, VotedTimer.STOP),
    (ARMING, VotedEvent.TIMEOUT): (ARMED, VotedTimer.STOP),
    (ARMING, VotedEvent.ALWAYS): (TRIGGERED, VotedTimer.SIREN),
    (ARMED, VotedEvent.ARM): (ARMING, VotedTimer.EXIT),
    (ARMED, VotedEvent.DISARM): (DISARMED, VotedTimer.STOP),
    (ARMED, VotedEvent.DELAYED): (PENDING, VotedTimer.ENTRY),
    (ARMED, VotedEvent.INSTANT): (TRIGGERED, VotedTimer.SIREN),
    (ARMED, VotedEvent.ALWAYS): (TRIGGERED, VotedTimer.SIREN),
    (PENDING, VotedEvent.DISARM): (DISARMED, VotedTimer.STOP),
    (PENDING, VotedEvent.TIMEOUT): (TRIGGERED, VotedTimer.SIREN),
    (PENDING, VotedEvent.DELAYED): (PENDING, VotedTimer.KEEP),
    (PENDING, VotedEvent.INSTANT): (TRIGGERED, VotedTimer.SIREN),
    (PENDING, VotedEvent.ALWAYS): (TRIGGERED, VotedTimer.SIREN),
    (TRIGGERED, VotedEvent.DISARM): (DISARMED, VotedTimer.STOP),
    (TRIGGERED, VotedEvent.TIMEOUT): (TRIGGERED, VotedTimer.STOP),
    (TRIGGERED, VotedEvent.DELAYED): (TRIGGERED, VotedTimer.SIREN),
    (TRIGGERED, VotedEvent.INSTANT): (TRIGGERED, VotedTimer.SIREN),
    (TRIGGERED, VotedEvent.ALWAYS): (TRIGGERED, VotedTimer.SIREN),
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

    def __init__(self, rules: VotedPanelConfig) -> None:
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
        """Carry out a command. Asking for what already holds does nothing."""
        self.tick(now)
        state, name = self.state, command.removeprefix("arm_")
        if command == "disarm":
            # What it was sounding for is quiet until it has closed, or smoke could not be silenced.
            hushed = (state.causes | state.bypassed).intersection(self.rules.always)
            self._move(VotedEvent.DISARM, PanelState(bypassed=self._unclosed(hushed)), now, who)
            return KeeperAnswer()
        if state.mode == name and state.phase in (ARMING, ARMED):
            return KeeperAnswer()
        if (answer := self._may_arm(name)).refusal:
            self.entries.append(LogEntry(f"refused {command}", who, answer.zones))
        else:
            self._move(
                VotedEvent.ARM, PanelState(mode=name, bypassed=self._in_the_way(name)), now, who
            )
            self.tick(now)
        return answer

    def resume(self, state: PanelState, now: float, left: float | None = None) -> None:
        """Take up a state from elsewhere. A delay that it is in has `left` to run, or all of it."""
        timers = {ARMING: VotedTimer.EXIT, PENDING: VotedTimer.ENTRY}
        timer = VotedTimer.SIREN if state.siren else timers.get(state.phase, VotedTimer.STOP)
        seconds = self._seconds(timer, state.mode)
        if left is not None and timer is not VotedTimer.STOP:
            self.until = now + min(left, seconds)
        elif state[:3] != self.state[:3]:
            self.until = now + seconds
        self.state = state

    def _step(self, now: float) -> bool:
        state, mode = self.state, self.rules.mode(self.state.mode)
        if now >= self.until:
            left_open = self._in_the_way(state.mode).intersection(self.rules.bypass)
            bypassed = state.bypassed | left_open if state.phase == ARMING else state.bypassed
            return self._move(VotedEvent.TIMEOUT, state._replace(bypassed=bypassed), now)
        kinds = {
            VotedEvent.ALWAYS: self.rules.always,
            VotedEvent.INSTANT: mode.instant,
            VotedEvent.DELAYED: mode.delayed,
        }
        for event, zones in kinds.items():
            new = {zone for zone in zones if self._zones.get(zone)} - state.bypassed - state.causes
            if new and self._move(event, state._replace(causes=state.causes | new), now):
                return True
        return False

    def _move(
        self, event: VotedEvent, state: PanelState, now: float, who: str | None = None
    ) -> bool:
        """Follow the table, if it has a row; `state` has the mode and zones that are to hold."""
        if (row := TRANSITIONS.get((self.state.phase, event))) is None:
            return False
        before, (phase, timer) = self.state, row
        self.state = state._replace(phase=phase, siren=timer is VotedTimer.SIREN)
        if timer is not VotedTimer.KEEP:
            self.until = now + self._seconds(timer, state.mode)
        if phase == TRIGGERED and event is VotedEvent.TIMEOUT and before.siren:
            self.entries.append(LogEntry("siren stopped"))
        else:
            word = f"arming {state.mode}" if phase == ARMING else self.state.word
            self.entries.append(LogEntry(word, who, tuple(sorted(state.causes))))
        if passed := state.bypassed - before.bypassed:
            self.entries.append(LogEntry("bypassed", who, tuple(sorted(passed))))
        return True

    def _seconds(self, timer: VotedTimer, name: str | None) -> float:
        mode, siren = self.rules.mode(name), self.rules.siren_time
        lengths = {
            VotedTimer.EXIT: mode.exit_delay,
            VotedTimer.ENTRY: mode.entry_delay,
            VotedTimer.SIREN: siren,
        }
        return lengths.get(timer, math.inf)

    def _may_arm(self, name: str) -> KeeperAnswer:
        if name not in self.rules.modes:
            return KeeperAnswer(
                f"this site has no mode {name}; it has {listing([*self.rules.modes])}"
            )
        if (self.state.phase, VotedEvent.ARM) not in TRANSITIONS:
            return KeeperAnswer(f"the panel is {self.state.phase}; disarm it first")
        zones = tuple(sorted(self._in_the_way(name).difference(self.rules.bypass)))
        said = [f"{zone} is {'open' if self._zones.get(zone) else 'unknown'}" for zone in zones]
        return KeeperAnswer(listing(said, 20) or None, zones)

    def _in_the_way(self, name: str | None) -> frozenset[str]:
        mode = self.rules.mode(name)
        return self._unclosed({*mode.instant, *mode.delayed, *self.rules.always})

    def _unclosed(self, zones: Collection[str]) -> frozenset[str]:
        return frozenset(zone for zone in zones if self._zones.get(zone) is not False)
