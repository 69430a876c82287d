"""The issuer of one order, which may be a keypad or the command line. It has no socket or clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from tocsin.errors import shorten
from tocsin.protocol.results import Command, CommandResult, Refusal
from tocsin.protocol.signed.ledger import Endorsement
from tocsin.protocol.signed.orders import (
    MOST_CHARACTERS,
    STEP,
    Certificate,
    Order,
    OrderBook,
    Quorums,
    to_text,
)
from tocsin.protocol.signed.requests import (
    CommitRequest,
    KeeperRequest,
    KeeperResponse,
    Offer,
    Receipt,
    SignRequest,
)
from tocsin.protocol.signed.trouble import MOST_TROUBLE

#: The seconds between calls of `Issuer.hurry`.
PATIENCE = 0.5
#: How often one keeper can make the issuer write its order again.
_REDRAFTS = 3
#: The milliseconds by which clocks may differ without a warning.
_SKEW = 60_000
_CLOCK_BEHIND = "this clock is behind the one that gave an earlier command; set both right"


class Issuer:
    """The three rounds of a command: offers, signatures, and receipts for the stored order.

    Send each keeper its entry of `requests` whenever that is new, and give the answer to `take`.
    It is over once there is a `result`. `time` is the issuer's own, in seconds since 1970.
    """

    def __init__(
        self, command: Command, quorums: Quorums, keepers: Collection[str], time: float
    ) -> None:
        self.command, self._quorums, self._keepers = command, quorums, keepers
        self._clock = int(1000 * time)
        self.requests: dict[str, KeeperRequest] = dict.fromkeys(keepers, command)
        self.result: CommandResult | None = None
        #: The order as it was last written, and once it is valid.
        self.draft: Certificate | None = None
        self.certificate: Certificate | None = None
        self.stored: list[str] = []
        self.refused: dict[str, CommandResult] = {}
        self.answered: set[str] = set()
        #: The latest orders that it has been shown.
        self.book = OrderBook(quorums)
        self.offers: dict[str, Offer] = {}
        self._signatures: dict[str, bytes] = {}
        self._objections: Counter[str] = Counter()
        self._objected = False

    def take(self, keeper: str, response: KeeperResponse | None) -> None:
        """Take a keeper's answer to its present request, or None if it cannot be reached."""
        request = self.requests.pop(keeper, None)
        self.answered |= {keeper} if response is not None else set()
        match response, request:
            case Offer() as offer, Command() | SignRequest():
                self._take_offer(keeper, offer, objects=isinstance(request, SignRequest))
            case Endorsement(signature), SignRequest(_, draft):
                keys = {one[keeper]: signature for one in self._quorums.sets if keeper in one}
                self._signatures |= self._quorums.genuine(draft.text, keys)
            case Receipt(number), CommitRequest(certificate) if number == certificate.order.number:
                self.stored.append(keeper)
            case CommandResult(Refusal() as kind, error, _, zones, seconds), _:
                why = shorten(error, 1000) if error.isprintable() else "it gives no reason"
                refusal = CommandResult(kind, why, (), _most_named([zones]), seconds)
                self.refused.setdefault(keeper, refusal)
                self.offers.pop(keeper, None)
        self._advance(hurried=False)

    def hurry(self) -> None:
        """Go on without the keepers that have yet to answer, if the others are enough."""
        self._advance(hurried=True)

    def give_up(self) -> CommandResult:
        """The result as things stand."""
        stored, enough = sorted(self.stored), self._quorums.enough
        if self.certificate and self._quorums.met_by(stored):
            warnings = _most_named(offer.warnings for offer in self.offers.values())[:MOST_TROUBLE]
            if self.certificate.order.number > self._clock + _SKEW:
                warnings += (_CLOCK_BEHIND,)
            bypassed = self.certificate.order.bypass
            return CommandResult(None, "", stored, bypassed, warnings=warnings)
        refusals = [one for name, one in self.refused.items() if name not in stored]
        firm = [one for one in refusals if one.refusal is not Refusal.UNAVAILABLE]
        if firm and (not self.certificate or len(firm) >= enough):
            return max(firm, key=firm.count)._replace(keepers=stored)
        if self.certificate:
            why = f"the order is made, but only {len(stored)} of the {enough} keepers that it "
            why += "takes have it on their disks"
        elif self._quorums.met_by(self.offers):
            why = "too few keepers have signed; try again"
        else:
            why = f"only {len(self.offers)} of the {enough} keepers that it takes have answered"
        return CommandResult(Refusal.UNAVAILABLE, why, stored)

    def _take_offer(self, keeper: str, offer: Offer, objects: bool) -> None:
        self.offers[keeper] = offer
        for certificate in offer.certificates[:2]:
            if certificate.order.area == self.command.area:
                self.book.take(certificate)
        if objects:
            self._objections[keeper] += 1
            self._objected |= self._objections[keeper] <= _REDRAFTS
        elif self.draft:
            self._ask_to_sign(keeper, self.draft)

    def _advance(self, hurried: bool) -> None:
        waited = hurried or not self.requests
        if not self.certificate:
            if certificate := self._valid_order(waited):
                self.certificate = certificate
                self.requests = dict.fromkeys(self._keepers, CommitRequest(certificate))
            elif self._quorums.met_by(self.offers) and (
                not self.draft or (self._objected and waited)
            ):
                self._write()
        hopeful = self._keepers if self.certificate else {*self._keepers} - {*self.refused}
        if not (self.requests and self._quorums.met_by(hopeful)) or self._quorums.met_by(
            self.stored
        ):
            self.result = self.give_up()

    def _valid_order(self, waited: bool) -> Certificate | None:
        """While keepers are being changed, it is worth a wait for both sets to have signed."""
        latest, done = self.book.latest, [name for name, one in self.offers.items() if one.done]
        made = latest and (latest.order.id == self.command.id or self._quorums.met_by(done))
        if latest and made and latest.order.mode == self.command.mode:
            return latest
        met = self._quorums.met_by_keys(self._signatures)
        if self.draft and (all(met) or (any(met) and waited)):
            return Certificate(self.draft.text, self._signatures)
        return None

    def _write(self) -> None:
        """Number the order by the clock, or else above what γ + 1 keepers have signed. One
        keeper's word never takes it past the clock, since that keeper may be lying."""
        command, book, offers = self.command, self.book, list(self.offers.values())

        def attested(numbers: Iterable[int]) -> int:
            return sorted(numbers, reverse=True)[: self._quorums.enough][-1]

        number = max(
            min(self._clock, book.number + STEP // 2),
            book.number + 1,
            attested(offer.least for offer in offers),
            self.draft.order.number + 1 if self.draft else 0,
        )
        since = min(max(book.since, attested(offer.since for offer in offers)), number - 1)
        again = (
            book.latest.order if book.latest and book.latest.order.mode == command.mode else None
        )
        bypass = [offer.bypass for offer in offers if command.force and command.mode]
        who = Counter(offer.who for offer in offers if len(offer.who or "") <= 200).most_common(1)
        limited = self._quorums.met_by([n for n, o in self.offers.items() if o.silences_nothing])
        silencing = [] if limited else offers
        order = Order(
            number,
            since if command.mode else number,
            command.mode,
            command.area,
            who[0][0] if who else None,
            command.id,
            _most_named([*bypass, again.bypass if again else ()]),
            _most_named(offer.silence for offer in silencing),
            _most_named(offer.hush for offer in silencing if not command.mode),
        )
        self.draft, self._signatures, self._objected = Certificate(to_text(order)), {}, False
        for keeper in self.offers:
            self._ask_to_sign(keeper, self.draft)

    def _ask_to_sign(self, keeper: str, draft: Certificate) -> None:
        nonce = self.offers[keeper].nonce
        self.requests[keeper] = SignRequest(nonce, draft, tuple(self.book.certificates))


def _most_named(lists: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """All that the keepers name, as far as an order has room. The shortest lists go in first, so
    that a liar's long one cannot crowd out a sound keeper's."""
    found: dict[str, None] = {}
    room = MOST_CHARACTERS // 4
    for names in sorted(lists, key=lambda names: len(to_text(names))):
        for name in names:
            if (
                name not in found
                and name.isprintable()
                and (size := len(to_text(name)) + 1) <= room
            ):
                found[name], room = None, room - size
    return tuple(found)
