"""The upgrade from a voted panel to a signed one, which keeps an armed site armed.

An upgraded agent runs the voted panel until it has an order. The keepers make the first one by
signing the state of the vote. From then on the agent votes as its own copy says, for the agents
that have yet to be upgraded.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from tocsin.protocol.events import Emit, Fault, KeeperCall, PanelCommand, Reply
from tocsin.protocol.legacy.commands import KeypadCommand
from tocsin.protocol.legacy.keeper import stored_state
from tocsin.protocol.legacy.machine import ARMING, TRIGGERED, KeeperAnswer, PanelState
from tocsin.protocol.legacy.panel import TAKES_NO_ORDERS, VotedPanel
from tocsin.protocol.legacy.signals import raised
from tocsin.protocol.panel.panel import SignedPanel
from tocsin.protocol.panel_config import MAIN
from tocsin.protocol.results import Command, CommandResult, Refusal
from tocsin.protocol.rules.monitor import Trouble
from tocsin.protocol.signed.orders import FIRST, HANDED_OVER, Certificate, Order, to_text
from tocsin.protocol.storage import Storage


def inherit(signed: SignedPanel, storage: Storage, now: float) -> None:
    """With no voted plan left to run, a keeper's stored state stands until there is an order."""
    state = stored_state(storage.found.get("panel"))
    if state and signed.config.inherits and not signed.ledger.books[MAIN].latest:
        signed.ledger.recall(_as_order(state), now)
        _carry_alarm(signed, state, now)


def _as_order(state: PanelState) -> Certificate:
    since, open_ = FIRST if state.mode else HANDED_OVER, tuple(sorted(state.bypassed))
    order = Order(HANDED_OVER, since, state.mode, bypass=open_ if state.mode else (), silence=open_)
    return Certificate(to_text(order))


def _carry_alarm(signed: SignedPanel, state: PanelState, now: float) -> None:
    book, machine = signed.ledger.books[MAIN], signed.alarm.machines[MAIN]
    if book.latest and book.number == HANDED_OVER:
        machine.follow(book.latest.order, book.since, {}, now)
        stopped = state.phase == TRIGGERED and not state.siren
        for zone in sorted(state.causes.intersection(signed.config.rules.zones)):
            machine.trip(zone, claim=not stopped)
        if stopped:  # it stays latched, and quiet
            machine.hush({}, None, now)


class Handover:
    """Both panels of an agent that keeps a voted plan. It stands in for either."""

    def __init__(self, voted: VotedPanel, signed: SignedPanel, emit: Emit) -> None:
        self._voted, self._signed, self._emit = voted, signed, emit
        self.is_keeper = voted.is_keeper or signed.is_keeper
        self.takes_commands = voted.takes_commands or signed.takes_commands
        self.receivers, self.greet = voted.receivers | signed.receivers, signed.greet
        signed.alarm.dormant = True
        self._take_over(None, 0.0)

    @property
    def deadline(self) -> float:
        return min(self._voted.deadline, self._signed.deadline)

    def command(self, asked: PanelCommand, now: float) -> None:
        voting = self._signed.alarm.dormant and self._voted.takes_commands
        (self._voted if voting else self._signed).command(asked, now)

    def serve(self, call: KeeperCall, now: float) -> None:
        if self._signed.alarm.dormant:
            self._emit(Reply(call.ticket, TAKES_NO_ORDERS))
        else:
            self._signed.serve(call, now)

    def fault(self, fault: Fault) -> None:
        self._signed.fault(fault)

    def follow_up(self, sensors: Sequence[Trouble], now: float) -> bool:
        voted, signed = self._voted, self._signed
        if signed.alarm.dormant:
            state = voted.state
            self._take_over(state, now)
            ready = state and state.phase != ARMING and signed.alarm.dormant
            signed.propose(_as_order(state) if state and ready else None)
        again = signed.follow_up(sensors, now)
        if not signed.alarm.dormant:
            return voted.vote_for(self._votes(), now) or again
        again |= voted.follow_up(sensors, now)
        own, shown = signed.alarm.status([]), voted.display.shown
        signed.show(replace(shown, fire=own.fire, hushed=own.hushed))
        return again

    def status(self) -> dict[str, object]:
        signed = self._signed.status()
        if not self._signed.alarm.dormant:
            return signed
        return self._voted.status() | {"panel": signed["panel"]}

    def _take_over(self, state: PanelState | None, now: float) -> None:
        if self._signed.ledger.books[MAIN].latest:
            self._signed.alarm.dormant = False
            self._voted.retire(self._obey_keypad)
            if state:
                _carry_alarm(self._signed, state, now)

    def _votes(self) -> set[str] | None:
        signals, machine = self._signed.signals, self._signed.alarm.machines[MAIN]
        if signals.get("armed") is None:
            return None
        _, causes, bypassed = machine.status
        zones = frozenset(causes), frozenset(bypassed)
        state = PanelState(machine.state.phase, machine.mode, bool(signals["siren"]), *zones)
        return raised(state, bool(signals["trouble"]))

    def _obey_keypad(self, keypad: str, asked: KeypadCommand, now: float) -> None:
        """A keypad that has yet to be upgraded gives its command to each keeper."""

        def tell(result: CommandResult, now: float) -> None:
            if result.refusal is not Refusal.UNAVAILABLE:
                answer = KeeperAnswer(result.error or None, tuple(result.zones))
                self._voted.link.answer(keypad, asked, answer, now)

        command = Command(asked.command, (asked.who or "")[:200] or None, asked.token[:200])
        self._signed.approve(command, keypad, tell, now)
