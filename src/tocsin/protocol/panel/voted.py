"""An agent's part in the panel: every agent shows it, keepers keep it, and keypads command it."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Callable, Sequence
from typing import Any

from tocsin.errors import InputError, TocsinError, listing, unknown
from tocsin.live.keeping import Keeping
from tocsin.live.store.records import Disk
from tocsin.protocol.panel.commands import Courier, Order
from tocsin.protocol.panel.machine import COMMANDS, Answer
from tocsin.protocol.panel.signals import Display
from tocsin.protocol.runner import PlanRunner

log = logging.getLogger("tocsin")

#: How the error ends when no keeper refused a command, but too few were heard.
TOO_FEW = "keepers that it takes have answered"


class NoKeypadError(TocsinError):
    """This agent takes no commands."""


class Desk:
    """`lanes` are those whose plans have a panel, the newest first."""

    def __init__(
        self,
        lanes: Sequence[PlanRunner],
        send: Callable[[str, bytes], None],
        disk: Disk,
        now: float,
    ) -> None:
        self._lanes, own = lanes, lanes[0].folder
        panels = [lane.folder.panel or {} for lane in lanes]
        self._name, self._panel, self._warm = own.name, panels[0], now + own.timing.warmup
        self._keepers = {name for panel in panels for name in panel["keepers"]}
        self.is_keypad = own.name in self._panel["keypads"]
        kept = [lane for lane, p in zip(lanes, panels, strict=True) if own.name in p["keepers"]]
        self.keeping = Keeping(kept, disk, now) if kept else None
        self.courier = Courier(own, self._panel["keypads"], send, self._obey, now)
        self.display = Display(own.timing)

    @property
    def deadline(self) -> float:
        keeper = self.keeping.keeper.deadline if self.keeping else math.inf
        return min(keeper, self.courier.deadline, self.display.deadline)

    def command(self, command: str, who: str | None, token: str | None, now: float) -> Order:
        """A keypad passes a command on to every keeper; any other keeper applies it alone."""
        if not (self.is_keypad or self.keeping):
            takers = listing(sorted({*self._panel["keypads"], *self._panel["keepers"]}), joint="or")
            raise NoKeypadError(f"{self._name} is neither a keypad nor a keeper; ask {takers}")
        if command not in COMMANDS:
            raise InputError(unknown("command", command, COMMANDS))
        order = Order(command, who, token or os.urandom(12).hex())
        if self.keeping:
            here = f"{who} at {self._name}" if who else self._name
            own = Order(command, here if self.is_keypad else who, order.token)
            order.answers[self._name] = self.keeping.obey(own, now)
        if self.is_keypad:
            order.waiting = self._keepers.intersection(self.courier.channels)
            self.courier.dispatch(order, now)
        return order

    def outcome(self, order: Order) -> dict[str, Any] | None:
        """What ``POST /api/panel`` answers; None while more answers could change it.

        At a keypad, it takes γ + 1 keepers to carry a command, and as many to refuse it.
        """
        enough = len(self._panel["keepers"]) // 2 + 1 if self.is_keypad else 1
        accepted = sorted(name for name, answer in order.answers.items() if not answer.refusal)
        refusals = [answer for answer in order.answers.values() if answer.refusal]
        if len(accepted) >= enough:
            return {"ok": True, "keepers": accepted}
        if order.waiting and len(refusals) < enough:
            return None
        too_few = f"only {len(accepted)} of the {enough} {TOO_FEW}"
        refusal, zones = max(refusals, key=refusals.count, default=Answer(too_few))
        return {"ok": False, "keepers": accepted, "error": refusal, "zones": list(zones)}

    def follow_up(self, trouble: bool, now: float) -> bool:
        """After anything has happened. True if the agent's own vote changed."""
        self.courier.tick(now)
        if self.keeping and self.keeping.follow_up(trouble or self._misses_a_keeper(now), now):
            return True
        before = self.display.shown
        self.display.take(self._lanes[0].machine.estimates, now)
        if (shown := self.display.shown).state != before.state:
            causes = f", because of {listing(shown.causes)}" * bool(shown.causes)
            log.info("%s: the panel is %s%s", self._name, shown.state or "unknown", causes)
        return False

    def status(self) -> dict[str, Any]:
        """`keeper` is this agent's own copy, which is only one vote."""
        own = None
        if keeping := self.keeping:
            state = keeping.keeper.panel.state.word if keeping.keeper.sure else None
            own = {"state": state, "failure": keeping.failure}
        return {"panel": self.display.shown._asdict(), "keeper": own, "keypad": self.is_keypad}

    def _obey(self, order: Order, now: float) -> Answer:
        return self.keeping.obey(order, now) if self.keeping else Answer("it is no keeper")

    def _misses_a_keeper(self, now: float) -> bool:
        oldest = self._lanes[-1]
        near = (name for name in (oldest.folder.panel or {})["keepers"] if name in oldest.channels)
        heard = (any(lane.hears(name, now) for lane in self._lanes) for name in near)
        return now >= self._warm and not all(heard)
