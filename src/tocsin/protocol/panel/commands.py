"""The way of a command through an agent: to its keypad's issuer, to its keeper, or to a hush."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace

from tocsin.errors import listing
from tocsin.protocol.panel.agreement import Agreement
from tocsin.protocol.panel.duress import DuressRecord
from tocsin.protocol.panel.keeper import Keeper, KeeperMemory, replaced
from tocsin.protocol.panel.keypad import KeypadIssuer, Tell
from tocsin.protocol.panel.machine import AreaMachine
from tocsin.protocol.panel_config import PanelConfig
from tocsin.protocol.results import Command, CommandResult, Refusal
from tocsin.protocol.signed.gossip import Gossip, GossipMessage
from tocsin.protocol.signed.ledger import Endorsement, Ledger
from tocsin.protocol.signed.phones import SignedPhones
from tocsin.protocol.signed.requests import (
    CommitRequest,
    KeeperRequest,
    KeeperResponse,
    Receipt,
    SignRequest,
)
from tocsin.protocol.signed.signing import SigningKey
from tocsin.protocol.storage import ALARM, Storage

#: Given a keeper's response, and the time.
Respond = Callable[[KeeperResponse, float], object]


class CommandRouter:
    """An agent's roles in making orders. Call `answer` once the machines have seen the latest
    records, and `release` once what that changed has been given to the storage."""

    def __init__(
        self,
        name: str,
        config: PanelConfig,
        key: SigningKey,
        ledger: Ledger,
        machines: Mapping[str, AreaMachine],
        memory: KeeperMemory,
        gossip: Gossip,
        duress: DuressRecord,
        timeout: float,
    ) -> None:
        self._name, self._rules, self._ledger, self._gossip = name, config.rules, ledger, gossip
        self._machines, self._memory, self.duress = machines, memory, duress
        self.keeper = self.agreement = self.keypad = None
        if key.public in ledger.quorums.keys:
            self.keeper = Keeper(config.rules, key, ledger, machines, memory)
            self.agreement = Agreement(name, config.keys, self.keeper, ledger, machines)
        if name in config.rules.keypads:
            named = {keeper for keepers in config.keeper_sets for keeper in keepers}
            keepers = sorted(named & {name, *gossip.peers})
            self.keypad = KeypadIssuer(ledger.quorums, keepers, timeout, self._call)
        #: Requests that have yet to be answered, by who asked.
        self.requests: dict[object, tuple[KeeperRequest, Respond]] = {}
        #: Responses that promise durability, each with the serial of the write that it waits for.
        self._unstored: dict[object, tuple[KeeperResponse, Respond, int | None]] = {}

    @property
    def deadline(self) -> float:
        return min((math.inf, *(part.deadline for part in (self.keypad, self.agreement) if part)))

    def command(self, command: Command, time: float, asker: object, tell: Tell, now: float) -> None:
        """A keypad issues the order. A keeper signs it, and waits for others to do the same."""
        book, machine = self._ledger.books.get(command.area), self._machines.get(command.area)
        retried = book and self._memory.is_over(command.id, book)
        if retried and machine and machine.mode != command.mode:
            tell(replaced(machine), now)
        elif self.keypad:
            who = f"{command.who[:120]} at {self._name}" if command.who else self._name
            own = command if command.located else replace(command, who=who[:200])
            own = replace(own, id=command.id or os.urandom(12).hex())
            self.keypad.issue(own, time, book.certificates if book else (), tell, now)
        elif self.agreement:
            self.agreement.approve(command, asker, tell, now)
        else:
            takers = listing(sorted({*self._rules.keypads, *self._rules.keepers}), joint="or")
            why = f"{self._name} is neither a keypad nor a keeper; ask {takers}"
            tell(CommandResult(Refusal.FORBIDDEN, why), now)

    def serve(self, asker: object, request: KeeperRequest, respond: Respond, now: float) -> None:
        """Take an issuer's request. The orders that come with it count before it is answered."""
        if isinstance(request, CommitRequest):
            self._ledger.take(request.certificate, now)
        elif isinstance(request, SignedPhones):
            self._ledger.take(request, now)
        elif isinstance(request, SignRequest):
            for certificate in request.certificates[:2]:
                self._ledger.take(certificate, now)
        self.requests[asker] = request, respond

    def hear(self, sender: str, message: GossipMessage, now: float) -> None:
        """Take a keypad's request, or a keeper's response. No other peer may ask anything."""
        if message.request and sender in self._rules.keypads:
            serial, request = message.request
            if isinstance(request, Command):
                request = self.duress.opened(request, sender, now)

            def respond(response: KeeperResponse, now: float) -> None:
                self._gossip.call(sender, now, response=(serial, response))

            self.serve((sender, type(request)), request, respond, now)
        if message.response and self.keypad:
            self.keypad.take(sender, *message.response)

    def answer(self, now: float) -> None:
        for book in self._ledger.books.values():  # any agent may be made a keeper later
            for order in (certificate.order for certificate in book.certificates):
                self._memory.remember(order.id, order.number)
        requests, self.requests = self.requests, {}
        for asker, (request, respond) in requests.items():
            response = self._response(request, now)
            if not isinstance(response, Endorsement | Receipt):
                respond(response, now)
            elif asker not in self._unstored or self._unstored[asker][0] != response:
                self._unstored[asker] = response, respond, None

    def release(self, storage: Storage, now: float) -> None:
        """A keeper whose disk fails still signs, so that the owner can disarm."""
        for asker, (response, respond, serial) in list(self._unstored.items()):
            serial = storage.serial(ALARM) if serial is None else serial
            self._unstored[asker] = response, respond, serial
            if outcome := storage.outcome(ALARM, serial):
                del self._unstored[asker]
                if outcome.failure and isinstance(response, Receipt):
                    response = CommandResult(Refusal.UNAVAILABLE, "it cannot write to its disk")
                respond(response, now)

    def _response(self, request: KeeperRequest, now: float) -> KeeperResponse:
        if self.keeper is None:
            return CommandResult(Refusal.FORBIDDEN, f"{self._name} is no keeper")
        if isinstance(request, Command):
            return self.keeper.offer(request, now)
        if isinstance(request, SignRequest):
            return self.keeper.sign(request, now)
        if isinstance(request, SignedPhones):
            if (held := self._ledger.phones) == request.content:
                return Receipt(held.serial)
            newer = held.serial >= request.content.serial
            why = "it has a later one; check this clock" if newer else "it has other keys"
            return CommandResult(Refusal.CONFLICT, why)
        return self.keeper.receipt(request.certificate.order)

    def _call(self, keeper: str, serial: int, request: KeeperRequest, now: float) -> None:
        if keeper != self._name:
            if isinstance(request, Command):
                request = self.duress.sealed(request, keeper, now)
            self._gossip.call(keeper, now, request=(serial, request))
        elif keypad := self.keypad:
            self.serve(keeper, request, lambda one, _: keypad.take(keeper, serial, one), now)
