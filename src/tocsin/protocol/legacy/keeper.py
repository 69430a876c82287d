"""A keeper: one copy of the panel, which follows the zones, and the others when it falls behind."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

from tocsin.logic import parse
from tocsin.protocol.legacy.machine import (
    ARMED,
    ARMING,
    PENDING,
    TRIGGERED,
    KeeperAnswer,
    PanelMachine,
    PanelState,
)
from tocsin.protocol.legacy.signals import raised, voted
from tocsin.protocol.panel_config import VotedPanelConfig
from tocsin.protocol.results import LogEntry
from tocsin.protocol.rules.decider import Decider
from tocsin.protocol.rules.rule import Value
from tocsin.timing import Timing

#: Commands that are remembered, so that a repeat of one does nothing.
_REMEMBERED = 64
#: The most seconds of a running delay that a power cut makes it run again.
_CHECKPOINT = 5.0
_LOST = "\t"


class VotingKeeper:
    """One copy of the panel. Store `record` whenever `unsaved`, and give it back as `memory` at
    the next start.

    A keeper that is not `sure` of its state, having lost its memory or come late, casts no vote
    until it has the others' state or a command.
    """

    def __init__(
        self,
        config: VotedPanelConfig,
        timing: Timing,
        now: float,
        memory: Mapping[str, Any] | None = None,
        sure: bool = True,
    ) -> None:
        self.panel, self.sure, self.unsaved = PanelMachine(config), sure, False
        self._zones: list[str] = list(config.zones)
        rules = {zone: parse(text) for zone, text in config.zones.items()}
        rules |= {_LOST + zone: parse(f"lost({text})") for zone, text in config.zones.items()}
        self._decider = Decider(rules, timing, now)
        self._switch = config.key_switch
        self._turned: Value = None
        self._done: deque[tuple[str, KeeperAnswer]] = deque(maxlen=_REMEMBERED)
        self._settle, self._patience = timing.settle, config.patience
        #: Until then, the vote may not show that the others have made this keeper's last move too.
        self._ahead_until = -math.inf
        self._outvoted: tuple[PanelState, float] | None = None
        self._save_at = math.inf
        if memory:
            self._recall(memory, now)

    @property
    def deadline(self) -> float:
        yields = max(self._outvoted[1], self._ahead_until) if self._outvoted else math.inf
        return min(self.panel.until, self._decider.deadline, self._save_at, yields)

    def signals(self, trouble: bool) -> set[str] | None:
        """Those that it votes for, or None if it casts no vote."""
        lost = any(self._decider.decided[_LOST + zone].value for zone in self._zones)
        return raised(self.panel.state, trouble or lost) if self.sure else None

    def take(self, estimates: Mapping[str, Value], now: float) -> None:
        """Take what the agent believes of the inputs and of the keepers' vote; let time pass."""
        self._decider.take(estimates, now)
        self._decider.tick(now)
        self._decider.changes.clear()
        self._follow(voted(estimates, self.panel.state), now)
        before = self.panel.state
        self.panel.sense({zone: self._decider.decided[zone].value for zone in self._zones}, now)
        self._moved_from(before, now)
        if self._switch and (turned := estimates.get(self._switch.input)) is not None:
            was, self._turned = self._turned, turned
            self.unsaved |= was != turned
            if was is (not turned):
                command = f"arm_{self._switch.mode}" if turned else "disarm"
                self.command(command, "the key switch", None, now)
        self.unsaved |= now >= self._save_at

    def command(self, command: str, who: str | None, token: str | None, now: float) -> KeeperAnswer:
        """A command with the `token` of an earlier one gets that one's answer, and does nothing."""
        if earlier := next((answer for known, answer in self._done if known == token), None):
            return earlier
        before, answer = self.panel.state, self.panel.command(command, who, now)
        if token is not None:
            self._done.append((token, answer))
        if not answer.refusal:
            self.sure, self._outvoted, self._ahead_until = True, None, now + self._patience
        self._moved_from(before, now)
        self.unsaved = True
        return answer

    def record(self, now: float) -> dict[str, Any]:
        """Plain data. Times are what is left of them, since no clock outlasts a power cut."""
        state, left, ahead = self.panel.state, self.panel.until - now, self._ahead_until - now
        self.unsaved, self._save_at = False, self._ahead_until if ahead > 0 else math.inf
        if left < math.inf:
            self._save_at = min(self._save_at, now + min(max(left / 4, 0.5), _CHECKPOINT))
        return {
            **state._asdict(),
            "causes": sorted(state.causes),
            "bypassed": sorted(state.bypassed),
            "left": left if left < math.inf else None,
            "ahead": max(ahead, 0),
            "sure": self.sure,
            "turned": self._turned,
            "done": list(self._done),
        }

    def _recall(self, memory: Mapping[str, Any], now: float) -> None:
        modes, mode = self.panel.rules.modes, memory["mode"]
        mode = mode if mode is None or mode in modes else next(iter(modes), None)
        causes, bypassed = (frozenset(memory[key]) for key in ("causes", "bypassed"))
        state = PanelState(memory["phase"], mode, memory["siren"], causes, bypassed)
        self.panel.resume(
            state if mode or state.phase != ARMED else PanelState(), now, memory["left"]
        )
        self.sure, self._turned = memory["sure"], memory["turned"]
        self._ahead_until = now + memory["ahead"]
        self._done.extend(
            (known, KeeperAnswer(why, tuple(zones))) for known, (why, zones) in memory["done"]
        )
        self.record(now)

    def _moved_from(self, before: PanelState, now: float) -> None:
        if self.panel.state != before:
            self.sure |= self.panel.state.phase == TRIGGERED
            self.unsaved, self._ahead_until = True, now + self._patience

    def _follow(self, vote: PanelState | None, now: float) -> None:
        """Take the state that outvotes this one, once it is neither in passing nor old news."""
        own = self.panel.state
        if vote is None or (self.sure and (vote == own or _comes_before(vote, own))):
            self._outvoted = None
            return
        if self._outvoted is None or self._outvoted[0] != vote:
            self._outvoted = vote, now + self._settle
        if now >= max(self._outvoted[1], self._ahead_until):
            self.panel.resume(vote, now)
            if vote.word != own.word:
                self.panel.entries.append(
                    LogEntry(f"caught up: {vote.word}", None, (*sorted(vote.causes),))
                )
            self.sure, self.unsaved, self._outvoted = True, True, None


def stored_state(memory: object) -> PanelState | None:
    """The state in a keeper's `record`, unless it was not sure of it."""
    if not (isinstance(memory, dict) and memory["sure"]):
        return None
    causes, bypassed = (frozenset(memory[key]) for key in ("causes", "bypassed"))
    return PanelState(memory["phase"], memory["mode"], memory["siren"], causes, bypassed)


def _comes_before(vote: PanelState, own: PanelState) -> bool:
    """Whether time alone will bring the others here. Going back would run a delay twice."""
    if vote.mode != own.mode:
        return False
    if vote.phase == own.phase == TRIGGERED:
        return vote.siren and not own.siren and vote.causes == own.causes
    return (vote.phase, own.phase) in ((ARMING, ARMED), (PENDING, TRIGGERED))
