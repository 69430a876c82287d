"""The voted panel: every agent shows it, keepers keep it, and keypads command it."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from tocsin.errors import TocsinError, listing
from tocsin.protocol.config import CoreConfig
from tocsin.protocol.events import Emit, Fault, KeeperCall, Log, PanelCommand, Reply
from tocsin.protocol.legacy.commands import COMMAND_PLAN, CommandLink, KeypadCommand
from tocsin.protocol.legacy.keeper import VotingKeeper
from tocsin.protocol.legacy.machine import KeeperAnswer, PanelState
from tocsin.protocol.legacy.signals import Display, voted
from tocsin.protocol.results import CommandResult, LogEntry, Refusal
from tocsin.protocol.rules.monitor import Trouble
from tocsin.protocol.runner import PlanRunner
from tocsin.protocol.storage import DAMAGED, Storage

TAKES_NO_ORDERS = CommandResult(Refusal.VOTED, "its panel is a voted one, which takes no orders")


class VotedPanel:
    """The panel on which keepers vote. Only an answer waits for the disk, never a vote."""

    def __init__(
        self,
        agent: CoreConfig,
        runners: Sequence[PlanRunner],
        storage: Storage,
        send: Callable[[str, bytes], None],
        emit: Emit,
        now: float,
    ) -> None:
        self._name, self._storage, self._emit = agent.name, storage, emit
        #: The plans that have a panel, the newest first, and those of them in which it is a keeper.
        self._panels = {runner: own for runner in runners if (own := runner.plan.voted_panel)}
        self._kept = {r: panel for r, panel in self._panels.items() if agent.name in panel.keepers}
        self._newest, self.config = next(iter(self._panels.items()))
        timing = self._newest.plan.timing
        self._warm, self.display = now + timing.warmup, Display(timing)
        self.is_keypad = agent.name in self.config.keypads
        self.link = CommandLink(agent, self.config.keypads, send, self._obey_keypad, now)
        self.receivers, self.is_keeper = {COMMAND_PLAN: self.link.receive}, bool(self._kept)
        self.takes_commands = self.is_keypad or self.is_keeper
        #: Whether it is the agent's only panel.
        self._speaks = not any(plan.panel for plan in agent.plans)
        if self._speaks:
            emit(Log("its panel can be made to forget an alarm; provision the site again", True))
        self._orders: dict[int, KeypadCommand] = {}
        #: Answers that wait for the write with that serial, by who is to have them and the token.
        self._unstored: dict[tuple[object, str], tuple[int, Callable[[float], object]]] = {}
        self._cast: set[str] | None = None
        self._taken: Mapping[str, object] = {}
        self.keeper: VotingKeeper | None = None
        if self._kept:
            runner, panel = next(iter(self._kept.items()))
            lost = (memory := storage.found.get("panel")) is DAMAGED
            self._voter, sure = runner.voter, not (lost or panel.joins)
            self.keeper = VotingKeeper(
                panel, runner.plan.timing, now, None if lost else memory, sure
            )
            storage.save("panel", self.keeper.record(now), now)  # so that a bad disk shows at once
            if self._speaks:
                emit(LogEntry("lost its state" if lost else "started"))

    @property
    def deadline(self) -> float:
        keeper = self.keeper.deadline if self.keeper else math.inf
        return min(keeper, self.link.deadline, self.display.deadline)

    @property
    def state(self) -> PanelState | None:
        """That which the vote gives."""
        return voted(self._newest.voter.estimates, PanelState())

    def command(self, event: PanelCommand, now: float) -> None:
        """A keypad passes a command on to every keeper; any other keeper applies it alone."""
        ticket, asked = event.ticket, event.command
        if not self.takes_commands:
            takers = listing(sorted({*self.config.keypads, *self.config.keepers}), joint="or")
            raise TocsinError(f"{self._name} is neither a keypad nor a keeper; ask {takers}")
        if asked.area or asked.force:
            why = "its folder knows no areas and no force; provision the site again"
            self._emit(Reply(ticket, CommandResult(Refusal.CONFLICT, why)))
            return
        if asked.codeless or asked.until is not None or asked.areas is not None:
            why = "until the panel's upgrade is complete, it takes a code of the household"
            self._emit(Reply(ticket, CommandResult(Refusal.FORBIDDEN, why)))
            return
        order = KeypadCommand(asked.command, asked.who, asked.id or os.urandom(12).hex())
        self._orders[ticket] = order
        if self.keeper:
            here = f"{asked.who} at {self._name}" if asked.who else self._name
            own = KeypadCommand(asked.command, here if self.is_keypad else asked.who, order.token)
            self._obey(ticket, own, lambda a, _: order.answers.update({self._name: a}), now)
        if self.is_keypad:
            keepers = {name for panel in self._panels.values() for name in panel.keepers}
            order.waiting = keepers.intersection(self.link.channels)
            self.link.dispatch(order, now)

    def serve(self, call: KeeperCall, now: float) -> None:
        self._emit(Reply(call.ticket, TAKES_NO_ORDERS))

    def greet(self, neighbour: str, now: float) -> None:
        """Its keypad's link makes its handshake when there is a command."""

    def fault(self, fault: Fault) -> None:
        """Its trouble has no place for an output or a full disk."""

    def follow_up(self, sensors: Sequence[Trouble], now: float) -> bool:
        """After anything has happened. True if the agent's own vote changed."""
        if self.keeper and self._vote(self.keeper, bool(sensors), now):
            return True
        self._reply(now)
        before = self.display.shown
        self.display.take(self._newest.voter.estimates, now)
        if self._speaks and (shown := self.display.shown) != before:
            self._emit(shown)
            if shown.state != before.state:
                causes = f", because of {listing(shown.causes)}" * bool(shown.causes)
                self._emit(Log(f"the panel is {shown.state or 'unknown'}{causes}"))
        return False

    def retire(self, obey: Callable[[str, KeypadCommand, float], None]) -> None:
        """Leave the state to the signed panel, and give it what keypads send."""
        self.keeper, self.link.obey, self.display.deadline = None, obey, math.inf

    def vote_for(self, signals: set[str] | None, now: float) -> bool:
        """Cast a vote, or none. True if it is not the last one."""
        if changed := signals != self._cast:
            self._cast = signals
            for runner, panel in self._kept.items():
                votes = {n: None if signals is None else n in signals for n in panel.signals}
                runner.voter.read(votes, now)
                runner.flush(now)
        if not self.keeper:
            self._reply(now)
        return changed

    def _reply(self, now: float) -> None:
        self.link.tick(now)
        for key, (serial, answer) in list(self._unstored.items()):
            if self._storage.outcome("panel", serial):
                del self._unstored[key]
                answer(now)
        for ticket, order in list(self._orders.items()):
            if result := self._result(order, (ticket, order.token) in self._unstored):
                del self._orders[ticket]
                self._emit(Reply(ticket, result))

    def status(self) -> dict[str, object]:
        """`keeper` is this agent's own copy, which is only one vote."""
        own = None
        if self.keeper:
            state = self.keeper.panel.state.word if self.keeper.sure else None
            own = {"state": state, "failure": self._storage.failure}
        return {"panel": self.display.shown.document(), "keeper": own, "keypad": self.is_keypad}

    def _obey_keypad(self, keypad: str, order: KeypadCommand, now: float) -> None:
        self._obey(keypad, order, partial(self.link.answer, keypad, order), now)

    def _obey(
        self,
        asker: object,
        order: KeypadCommand,
        tell: Callable[[KeeperAnswer, float], object],
        now: float,
    ) -> None:
        if self.keeper is None:
            tell(KeeperAnswer("it is no keeper"), now)
        elif (asker, order.token) not in self._unstored:
            self.keeper.take(self._voter.estimates, now)
            answer = self.keeper.command(order.command, order.who, order.token, now)
            serial = self._storage.serial("panel") + self.keeper.unsaved
            self._unstored[asker, order.token] = serial, partial(tell, answer)

    def _result(self, order: KeypadCommand, unstored: bool) -> CommandResult | None:
        """None while more answers could change it. At a keypad, it takes γ + 1 keepers to carry a
        command, and as many to refuse it."""
        enough = len(self.config.keepers) // 2 + 1 if self.is_keypad else 1
        accepted = sorted(name for name, answer in order.answers.items() if not answer.refusal)
        refusals = [answer for answer in order.answers.values() if answer.refusal]
        if len(accepted) >= enough:
            return CommandResult(keepers=accepted)
        if (order.waiting or unstored) and len(refusals) < enough:
            return None
        if not refusals:
            too_few = f"only {len(accepted)} of the {enough} keepers that it takes have answered"
            return CommandResult(Refusal.UNAVAILABLE, too_few, accepted)
        why, zones = max(refusals, key=refusals.count)
        return CommandResult(Refusal.CONFLICT, why or "", accepted, zones)

    def _vote(self, keeper: VotingKeeper, trouble: bool, now: float) -> bool:
        """Let the keeper see the latest, and cast its vote. True if that changed."""
        if (estimates := self._voter.estimates) != self._taken or now >= keeper.deadline:
            self._taken = estimates
            keeper.take(estimates, now)
        trouble = trouble or bool(self._storage.failure) or self._misses_a_keeper(now)
        changed = self.vote_for(keeper.signals(trouble), now)
        if keeper.unsaved:
            self._storage.save("panel", keeper.record(now), now)
        while keeper.panel.entries:
            self._emit(keeper.panel.entries.pop(0))
        return changed

    def _misses_a_keeper(self, now: float) -> bool:
        oldest, panel = next(reversed(self._panels.items()))
        near = (name for name in panel.keepers if name in oldest.channels)
        heard = (any(runner.hears(name, now) for runner in self._panels) for name in near)
        return now >= self._warm and not all(heard)
