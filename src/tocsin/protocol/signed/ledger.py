"""Every signed record that an agent holds and passes on: orders, claims, reports and phones.

It keeps one claim for each signer and zone, and one report for each signer, so that no liar can
make it grow.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

from tocsin.protocol.panel_config import MAIN, PanelConfig
from tocsin.protocol.signed.orders import Certificate, OrderBook, Quorums, from_text, to_text
from tocsin.protocol.signed.phones import PHONES, PhoneList, SignedPhones
from tocsin.protocol.signed.signing import SigningKey, is_signed
from tocsin.protocol.signed.trouble import PanelTrouble

_STATEMENT = b"tocsin statement 1\n"
#: The seconds after which a report that says anything is made again, and after which it lapses.
REFRESH, _LIFETIME = 20.0, 65.0


@dataclass(frozen=True)
class Claim:
    """That a zone tripped under an `order`, and for which time since the last disarm."""

    zone: str
    order: int
    count: int
    area: str = MAIN

    def __post_init__(self) -> None:
        if self.order < 0 or not 0 < self.count < 2**53:
            raise ValueError("a claim's numbers are out of range")


@dataclass(frozen=True)
class Endorsement:
    """One keeper's `signature` on the `text` of an order."""

    signature: bytes
    text: str


@dataclass(frozen=True)
class Report:
    """What an agent has to say for now. It is never stored."""

    serial: int
    trouble: Sequence[PanelTrouble] = ()
    #: What a disarm must name to hush the fire that it is sounding for.
    token: str | None = None
    #: A keeper's signatures that wait for those of others.
    endorsed: Sequence[Endorsement] = ()
    #: The areas of a keeper, each with the number of the order that is on its disk.
    stored: Sequence[tuple[str, int]] = ()
    #: The messages that it has delivered, and its count and value of each subject of messages.
    receipts: Sequence[str] = ()
    subjects: Mapping[str, tuple[int, str]] = field(default_factory=dict)
    #: The seconds since 1970 at which it last called the watcher.
    called: float = 0.0


@dataclass(frozen=True)
class Statement:
    """A claim or a report, as its `signer` signed it."""

    signer: str
    body: str
    signature: bytes

    def __post_init__(self) -> None:
        _ = self.content

    @cached_property
    def content(self) -> Claim | Report:
        return from_text(cast("type[Claim | Report]", Claim | Report), self.body)

    @property
    def rank(self) -> tuple[int, int, str]:
        said = self.content
        return (
            (said.order, said.count, "") if isinstance(said, Claim) else (said.serial, 0, self.body)
        )


SignedRecord = Certificate | Statement | SignedPhones
_EMPTY = Report(0)


class Ledger:
    """The records, each under the `version` at which it came. Peers ask for those `after` one."""

    def __init__(self, name: str, config: PanelConfig, key: SigningKey) -> None:
        self._name, self._config, self._key = name, config, key
        self.quorums = Quorums(config.keeper_sets)
        self.books = {area: OrderBook(self.quorums) for area in config.rules.areas}
        #: For each area and zone, each signer's highest claim.
        self.claims: dict[str, dict[str, dict[str, Claim]]] = {area: {} for area in self.books}
        self.reports: dict[str, Report] = {}
        self.phones = PhoneList()
        self.version = 0
        #: The version at which the last record came that a restart would need.
        self.lasting = 0
        self._entries: dict[tuple[str, ...], tuple[int, Sequence[SignedRecord]]] = {}
        self._lapses: dict[str, float] = {}
        self._refresh_at = math.inf
        self._own: dict[str, Any] = {}

    @property
    def deadline(self) -> float:
        return min((self._refresh_at, *self._lapses.values()))

    def after(self, version: int) -> Iterable[tuple[int, Sequence[SignedRecord]]]:
        """Oldest first."""
        return (entry for entry in self._entries.values() if entry[0] > version)

    def to_store(self) -> list[SignedRecord]:
        kept = (records for key, (_, records) in self._entries.items() if key[0] != "report")
        return [record for records in kept for record in records]

    def recall(self, record: SignedRecord, now: float) -> None:
        """Take a record from the agent's own disk. An order stands, whoever signed it, and the
        agent signs its own claims again, since its key may be new."""
        if isinstance(record, Statement) and record.signer == self._name:
            self._state(record.content, now)
        elif not isinstance(record, Certificate):
            self.take(record, now)
        elif book := self.books.get(record.order.area):
            book.assume(record)
            self._enter_orders(record.order.area)

    def take(self, record: SignedRecord, now: float) -> None:
        """Hold a record if it is news and genuine."""
        if isinstance(record, Certificate):
            if (book := self.books.get(record.order.area)) and book.take(record):
                self._enter_orders(record.order.area)
        elif isinstance(record, SignedPhones):
            self._take_phones(record)
        elif (key := self._place_of(record)) and is_signed(
            self._config.keys[record.signer], _STATEMENT, record.body, record.signature
        ):
            self._hold(key, record, now)

    def claim(self, claim: Claim, now: float) -> None:
        self._state(claim, now)

    def report(self, now: float, **members: Any) -> None:
        """Change these members of the agent's own report.

        A restarted agent learns its last serial from its peers, which pass its report back.
        """
        for signer in [signer for signer, when in self._lapses.items() if when <= now]:
            del self._lapses[signer], self.reports[signer], self._entries["report", signer]
        last = self.reports.get(self._name, _EMPTY)
        self._own |= members
        if (report := Report(last.serial, **self._own)) != last or now >= self._refresh_at:
            self._state(replace(report, serial=last.serial + 1), now)
            self._refresh_at = math.inf if report == Report(report.serial) else now + REFRESH

    def _take_phones(self, record: SignedPhones) -> None:
        if record.content.serial > self.phones.serial:
            signatures = self.quorums.genuine(record.phones, record.signatures, PHONES)
            if any(self.quorums.met_by_keys(signatures)):
                self.phones = record.content
                self._enter(("phones",), [replace(record, signatures=signatures)])

    def _state(self, content: Claim | Report, now: float) -> None:
        body = to_text(content)
        statement = Statement(self._name, body, self._key.sign(_STATEMENT, body))
        if key := self._place_of(statement):
            self._hold(key, statement, now)

    def _place_of(self, statement: Statement) -> tuple[str, ...] | None:
        """Where it would be held, if it is news."""
        said, signer = statement.content, statement.signer
        key: tuple[str, ...] = "report", signer
        if isinstance(said, Claim):
            book, key = self.books.get(said.area), ("claim", said.area, said.zone, signer)
            if not book or said.order < book.since or said.zone not in self._config.rules.zones:
                return None
        _, held = self._entries.get(key, (0, ()))
        is_news = all(statement.rank > one.rank for one in cast("Sequence[Statement]", held))
        return key if is_news and signer in self._config.keys else None

    def _hold(self, key: tuple[str, ...], statement: Statement, now: float) -> None:
        self._enter(key, [statement])
        if isinstance(said := statement.content, Claim):
            self.claims[said.area].setdefault(said.zone, {})[statement.signer] = said
            self.lasting = self.version
        else:
            self.reports[statement.signer], self._lapses[statement.signer] = said, now + _LIFETIME

    def _enter_orders(self, area: str) -> None:
        """A disarm ends the claims that were made before it."""
        book = self.books[area]
        self._enter(("orders", area), book.certificates)
        self.lasting = self.version
        for zone, claims in self.claims[area].items():
            for signer in [signer for signer, claim in claims.items() if claim.order < book.since]:
                del claims[signer], self._entries["claim", area, zone, signer]

    def _enter(self, key: tuple[str, ...], records: Sequence[SignedRecord]) -> None:
        self.version += 1
        self._entries.pop(key, None)
        self._entries[key] = self.version, records
