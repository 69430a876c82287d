"""Real keepers and issuers as finite automata, so that each step of theirs is run only once.

Signatures are real. A nonce is shown to the issuer as its command's id, and never expires. A keeper
that has none for a draft is first given the command again, as a replay could do.
"""

from dataclasses import is_dataclass, replace
from functools import cache

from tocsin.protocol.events import Stored
from tocsin.protocol.panel.alarm import Alarm, PanelMemory
from tocsin.protocol.panel.commands import CommandRouter
from tocsin.protocol.panel.issuer import Issuer
from tocsin.protocol.panel_config import MAIN, ModeRules, PanelConfig, PanelRules
from tocsin.protocol.results import Command
from tocsin.protocol.signed.ledger import Ledger
from tocsin.protocol.signed.orders import FIRST, Certificate, Order, OrderBook, Quorums, to_text
from tocsin.protocol.signed.requests import Offer, SignRequest
from tocsin.protocol.signed.signing import SigningKey
from tocsin.protocol.storage import ALARM, Storage
from tocsin.timing import Timing

NAMES = "abc"
KEYS = {name: SigningKey(name.encode() * 32) for name in NAMES}
for _key in KEYS.values():
    _key.sign = cache(_key.sign)
RULES = PanelRules(NAMES, {}, {MAIN: {"away": ModeRules()}}, siren_time=1, hush_time=1)
CONFIG = PanelConfig(RULES, {name: key.public for name, key in KEYS.items()})
TIMING = Timing.of()
FIRST_ORDER = Certificate(to_text(Order(FIRST, FIRST)))


def frozen(value):
    """A hashable copy. A certificate keeps only the number of its signatures."""
    if isinstance(value, Certificate):
        return value.text, len(value.signatures)
    if isinstance(value, dict):
        return frozenset((key, frozen(member)) for key, member in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(frozen, value))
    if isinstance(value, set):
        return frozenset(value)
    if isinstance(value, OrderBook):
        return frozen(value.certificates)
    if is_dataclass(value):
        return type(value), *map(frozen, vars(value).values())
    return None if isinstance(value, Quorums) else value


class Numbering:
    """A number for each distinct value, with the first value that was given it."""

    def __init__(self):
        self.values, self._numbers = [], {}

    def number(self, value, key=None):
        found = self._numbers.setdefault(frozen(value) if key is None else key, len(self.values))
        if found == len(self.values):
            self.values.append(value)
        return found

    def __getitem__(self, number):
        return self.values[number]


class KeeperParty:
    """A keeper of a new site, behind its router, with a disk that is never late."""

    def __init__(self, name):
        self.name, self.history, self._nonces = name, (), {}
        self._ledger = ledger = Ledger(name, CONFIG, KEYS[name])
        ledger.recall(FIRST_ORDER, 0)
        memory = PanelMemory()
        self._alarm = Alarm(name, CONFIG, TIMING, ledger, memory, 0)
        self._router = CommandRouter(
            name, CONFIG, KEYS[name], ledger, self._alarm.machines, memory.keeper, None, None, 1
        )
        self.book = ledger.books[MAIN]

    def anew(self):
        return KeeperParty(self.name)

    def take(self, message):
        """Take a certificate from a peer, or answer a request."""
        responses, storage = [], Storage({}, lambda _: None)
        if isinstance(message, SignRequest):
            order = message.draft.order
            if order.id not in self._nonces:
                self.take(Command(f"arm_{order.mode}" if order.mode else "disarm", id=order.id))
            message = replace(message, nonce=self._nonces.get(message.nonce, ""))
        if isinstance(message, Certificate):
            self._ledger.take(message, 0)
        else:
            self._router.serve(None, message, lambda one, _: responses.append(one), 0)
        self._alarm.step({}, {}, True, True, 0)
        self._router.answer(0)
        storage.take(Stored(ALARM, 0), 0)
        self._router.release(storage, 0)
        if responses and isinstance(offer := responses[0], Offer):
            id = self._router.keeper._tickets[offer.nonce].command.id
            self._nonces[id] = offer.nonce
            return replace(offer, nonce=id)
        return responses[0] if responses else None

    def key(self):
        keeper = self._router.keeper
        tickets = {(t.command.id, t.signed, t.objected) for t in keeper._tickets.values()}
        tickets = {ticket for ticket in tickets if any(ticket[1:])}
        return self.name, frozen([keeper.memory, tickets, self.book])


class IssuerParty:
    """An issuer. Its messages are a keeper with its response, or None when it loses patience."""

    def __init__(self, command, time):
        self.history, self._time = (), time
        self.issuer = Issuer(command, Quorums(CONFIG.keeper_sets), NAMES, time)

    def anew(self):
        return IssuerParty(self.issuer.command, self._time)

    def take(self, message):
        if message:
            self.issuer.take(*message)
        else:
            self.issuer.hurry()

    def key(self):
        """It leaves out what can change only the wording of the result."""
        issuer = self.issuer
        if issuer.result:
            return self._time, issuer.command, issuer.result.refusal is None
        if issuer.certificate:
            return self._time, frozen([issuer.certificate, issuer.requests, {*issuer.stored}])
        return frozen(vars(issuer) | {"answered": None, "refused": {*issuer.refused}})


def after(party, message):
    """A copy of a party that has taken one more message, and its answer."""
    copy = party.anew()
    copy.history = (*party.history, message)
    return copy, [copy.take(one) for one in copy.history][-1]
