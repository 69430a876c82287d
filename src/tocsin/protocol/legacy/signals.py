"""A panel's state as yes/no signals, each of which travels and is voted on like a sensor.

There is a signal for each state, not a number in binary, so that no vote can mix two keepers'
states into a third.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from tocsin.protocol.legacy.machine import ARMED, ARMING, DISARMED, PENDING, TRIGGERED, PanelState
from tocsin.protocol.results import PanelStatus
from tocsin.protocol.rules.rule import Value
from tocsin.timing import Timing

#: No name in a site can hold a tab, so no input can be taken for one of these.
_STATE, _MODE, _CAUSE, _BYPASSED = "\tstate ", "\tmode ", "\tcause ", "\tbypassed "


def raised(state: PanelState, trouble: bool) -> set[str]:
    """The signals that are true in a state."""
    decisions = {
        "armed": state.mode is not None and state.phase != ARMING,
        "triggered": state.phase == TRIGGERED,
        "siren": state.siren,
        "trouble": trouble,
    }
    return {
        *(name for name, value in decisions.items() if value),
        _STATE + state.word,
        f"{_MODE}{state.mode}",
        *(_CAUSE + zone for zone in state.causes),
        *(_BYPASSED + zone for zone in state.bypassed),
    }


def _having(kind: str, value: Value, estimates: Mapping[str, Value]) -> list[str]:
    return sorted(n[len(kind) :] for n, v in estimates.items() if v is value and n.startswith(kind))


def voted(estimates: Mapping[str, Value], own: PanelState) -> PanelState | None:
    """The state that the vote gives, with `own` where it gives none; None if it has no sense."""

    def among(kind: str, mine: Iterable[str]) -> frozenset[str]:
        open_ = set(mine).intersection(_having(kind, None, estimates))
        return frozenset({*_having(kind, True, estimates), *open_})

    words = _having(_STATE, True, estimates)
    modes = _having(_MODE, True, estimates) or sorted(among(_MODE, [own.mode or ""]))
    if len(words) != 1 or len(modes) > 1:
        return None
    phase, mode = words[0], modes[0] if modes and words[0] != DISARMED else None
    if phase.startswith("armed_"):
        phase, mode = ARMED, phase.removeprefix("armed_")
    if mode is None and phase in (ARMING, PENDING):
        return None
    siren = phase == TRIGGERED and estimates.get("siren") is not False
    causes = among(_CAUSE, own.causes) if phase in (PENDING, TRIGGERED) else frozenset()
    return PanelState(phase, mode, siren, causes, among(_BYPASSED, own.bypassed))


class Display:
    """The state that the vote gives. Keepers move one by one, so the last stands for `settle`
    while the vote is between two."""

    def __init__(self, timing: Timing) -> None:
        self._timing, self.shown, self.deadline = timing, PanelStatus(None, [], []), math.inf
        self._last_ran = -math.inf

    def take(self, estimates: Mapping[str, Value], now: float) -> None:
        words = _having(_STATE, True, estimates)
        state = words[0] if len(words) == 1 else None
        thawed = now - self._last_ran > self._timing.heartbeat + self._timing.settle
        self._last_ran = now
        if state is None and self.shown.state is not None and not thawed:
            self.deadline = min(self.deadline, now + self._timing.settle)
            if now < self.deadline:
                return
        causes = _having(_CAUSE, True, estimates) if state in (PENDING, TRIGGERED) else []
        self.shown = PanelStatus(state, causes, _having(_BYPASSED, True, estimates))
        self.deadline = math.inf
