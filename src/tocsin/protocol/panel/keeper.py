"""A keeper: one of the 2γ + 1 agents that check commands, and sign them as orders."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tocsin.errors import listing, unknown
from tocsin.protocol.panel.machine import PENDING, TRIGGERED, AreaMachine
from tocsin.protocol.panel_config import PanelRules
from tocsin.protocol.results import Command, CommandResult, LogEntry, Refusal
from tocsin.protocol.signed.ledger import Endorsement, Ledger
from tocsin.protocol.signed.orders import ORDER, STEP, Certificate, Order, OrderBook
from tocsin.protocol.signed.requests import KeeperResponse, Offer, Receipt, SignRequest
from tocsin.protocol.signed.signing import SigningKey

#: The seconds for which a command that has been let in may be signed.
NONCE_SECONDS = 10.0
_MOST_NONCES, _MOST_IDS = 32, 64


@dataclass
class KeeperMemory:
    """What a keeper has signed, and the commands that an agent knows to be old."""

    #: For each area, the highest number that it has signed, and the highest of a disarm.
    signed: dict[str, int] = field(default_factory=dict)
    disarms: dict[str, int] = field(default_factory=dict)
    #: The number of each recent command, by its id.
    ids: dict[str, int] = field(default_factory=dict)

    def remember(self, id: str, number: int) -> None:
        if id and id not in self.ids:
            self.ids = dict([*self.ids.items(), (id, number)][-_MOST_IDS:])

    def is_over(self, id: str, book: OrderBook) -> bool:
        """A retry keeps its number, so it is over once any order has reached that."""
        return id in self.ids and book.number >= self.ids[id]


@dataclass
class _Ticket:
    command: Command
    expires: float
    #: The text that was last signed for it.
    signed: str = ""
    objected: bool = False


class Keeper:
    """The signer of orders. Store `memory` before an issuer is answered.

    It is given only commands whose code was right, or that came from a keypad.
    """

    def __init__(
        self,
        rules: PanelRules,
        key: SigningKey,
        ledger: Ledger,
        machines: Mapping[str, AreaMachine],
        memory: KeeperMemory,
    ) -> None:
        self._rules, self.key, self._ledger, self._machines = rules, key, ledger, machines
        self.memory = memory
        self.entries: list[LogEntry] = []
        #: The trouble of which an arming warns.
        self.warnings: Sequence[str] = ()
        #: The seconds since 1970 at the last tick. Only a guest's code is judged by it.
        self.time = math.inf
        self._tickets: dict[str, _Ticket] = {}

    @property
    def unfinished(self) -> list[str]:
        """The armed areas for which it has signed a disarm that a liar could yet complete."""
        return [
            area
            for area, book in self._ledger.books.items()
            if self._machines[area].mode and self.memory.disarms.get(area, 0) > book.number
        ]

    def offer(self, command: Command, now: float) -> Offer | CommandResult:
        if refusal := self.refusal(command):
            return refusal
        live = [(nonce, one) for nonce, one in self._tickets.items() if now < one.expires]
        self._tickets = dict(live[-_MOST_NONCES:])
        again = (nonce for nonce, ticket in self._tickets.items() if ticket.command == command)
        nonce = next(again, None) or os.urandom(12).hex()
        self._tickets.setdefault(nonce, _Ticket(command, now + NONCE_SECONDS))
        return self.terms(command, nonce)

    def sign(self, request: SignRequest, now: float) -> KeeperResponse:
        """Sign only a number above the order that it holds, and not too far above.

        It objects to one that is not above all that it has signed, but only once. Or an order that
        was never completed would lock out every issuer with a slower clock while a keeper is dead.
        """
        ticket, draft = self._tickets.get(request.nonce), request.draft
        if ticket is None or now >= ticket.expires:
            return CommandResult(Refusal.UNAVAILABLE, "the command took too long; give it again")
        command, order = ticket.command, draft.order
        if draft.text != ticket.signed:
            if refusal := self.refusal(command):
                return refusal
            terms, held = (
                self.terms(command, request.nonce),
                self._ledger.books[command.area].number,
            )
            least, ticket.objected = held + 1 if ticket.objected else terms.least, True
            in_turn = least <= order.number <= held + STEP and not terms.done
            if not (in_turn and order.id == command.id and self.fits(order, command)):
                return terms
            ticket.signed, ticket.objected = draft.text, False
        return self.endorse(draft)

    def receipt(self, order: Order) -> Receipt | CommandResult:
        """The answer to a `CommitRequest`, whose certificate the ledger has been given."""
        book = self._ledger.books.get(order.area)
        if not (book and book.latest and book.number >= order.number):
            return CommandResult(Refusal.FORBIDDEN, "it does not know the keepers that signed")
        if book.latest.order.mode != order.mode:
            return replaced(self._machines[order.area])
        return Receipt(order.number)

    def endorse(self, draft: Certificate) -> Endorsement:
        order, memory = draft.order, self.memory
        memory.signed[order.area] = max(memory.signed.get(order.area, 0), order.number)
        if order.mode is None:
            memory.disarms[order.area] = max(memory.disarms.get(order.area, 0), order.number)
        memory.remember(order.id, order.number)
        return Endorsement(self.key.sign(ORDER, draft.text), draft.text)

    def terms(self, command: Command, nonce: str = "") -> Offer:
        book, machine = self._ledger.books[command.area], self._machines[command.area]
        forced = machine.in_the_way(command.mode) if command.mode and command.force else ()
        signed = self.memory.signed.get(command.area, 0)
        reports = self._ledger.reports.values() if command.may_silence else ()
        tokens = (report.token for report in reports)
        always = machine.always if command.may_silence else ()
        return Offer(
            nonce,
            min(max(book.number, signed) + 1, book.number + STEP // 2),
            book.since,
            command.who,
            tuple(book.certificates),
            bypass=tuple(zone for zone in forced if zone not in machine.always),
            silence=tuple(sorted(machine.state.open.intersection(always))),
            hush=tuple(sorted(t for t in tokens if t and len(t) <= 32 and not command.mode)),
            warnings=tuple(self.warnings) if command.mode else (),
            done=self.memory.is_over(command.id, book),
            silences_nothing=not command.may_silence,
        )

    def fits(self, order: Order, command: Command) -> bool:
        """Whether an order says what was commanded and no more, whatever its number."""
        if (order.area, order.mode, order.who) != (command.area, command.mode, command.who):
            return False
        if (order.silence or order.hush) and not command.may_silence:
            return False
        book, machine = self._ledger.books[order.area], self._machines[order.area]
        if order.mode is None:
            return order.since == order.number and not order.bypass
        if order.since > book.since or order.hush:
            return False
        if book.latest and machine.mode == order.mode:
            return command.force or set(order.bypass) <= set(book.latest.order.bypass)
        if command.force:
            return set(machine.in_the_way(order.mode)) <= {*order.bypass, *machine.always}
        return not order.bypass

    def refusal(self, command: Command) -> CommandResult | None:
        """What stands in the way of a command, if anything does."""
        if (refusal := self._refusal(command)) and command.area in self._machines:
            zones = tuple(refusal.zones)
            entry = LogEntry(f"refused {command.command}", command.who, zones, command.area)
            self.entries.append(entry)
        return refusal

    def _refusal(self, command: Command) -> CommandResult | None:
        def conflict(why: str, *zones: str) -> CommandResult:
            return CommandResult(Refusal.CONFLICT, why, zones=zones)

        if command.area not in self._machines:
            return conflict(unknown("area", command.area, [*filter(None, self._machines)]))
        machine, mode = self._machines[command.area], command.mode
        if self.memory.is_over(command.id, self._ledger.books[command.area]):
            return None if machine.mode == mode else replaced(machine)
        if barred := command.beyond_limits(self.time):
            return barred
        if command.codeless and (machine.mode or not machine.state.order):
            return CommandResult(Refusal.FORBIDDEN, "a code is needed unless the panel is disarmed")
        if mode is None:
            return None
        if mode not in (modes := self._rules.areas[command.area]):
            place = f"the area {command.area}" if command.area else "this site"
            return conflict(f"{place} has no mode {mode}; it has {listing([*modes]) or 'none'}")
        if machine.state.phase in (PENDING, TRIGGERED):
            return conflict(f"the panel is {machine.state.phase}; disarm it first")
        zones = {} if command.force or machine.mode == mode else machine.in_the_way(mode)
        said = [f"{zone} is {'open' if level else 'unknown'}" for zone, level in zones.items()]
        return conflict(listing(said, 20), *zones) if zones else None


def replaced(machine: AreaMachine) -> CommandResult:
    why = f"a later command has replaced this one, and the panel is {machine.status.state}"
    return CommandResult(Refusal.CONFLICT, why)
