"""What an issuer asks of a keeper, and its answers. Each is known by its first field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from tocsin.protocol.results import Command, CommandResult
from tocsin.protocol.signed.ledger import Endorsement
from tocsin.protocol.signed.orders import Certificate
from tocsin.protocol.signed.phones import SignedPhones


@dataclass(frozen=True)
class SignRequest:
    """An order to be signed, the `nonce` of the offer, and the orders that it builds on."""

    nonce: str
    draft: Certificate
    certificates: Sequence[Certificate] = ()


@dataclass(frozen=True)
class CommitRequest:
    """A valid order to be stored."""

    certificate: Certificate


@dataclass(frozen=True)
class Offer:
    """A keeper's terms for signing a command. It answers a draft that it will not sign, too."""

    nonce: str
    #: The lowest number that it will sign, and the last disarm that it knows of.
    least: int
    since: int
    who: str | None = None
    certificates: Sequence[Certificate] = ()
    #: What the order should name, as far as this keeper knows.
    bypass: Sequence[str] = ()
    silence: Sequence[str] = ()
    hush: Sequence[str] = ()
    warnings: Sequence[str] = ()
    #: Whether the command has been carried out before, and the area is still in its mode.
    done: bool = False
    #: Whether the order must name nothing under `silence` and `hush`.
    silences_nothing: bool = False


@dataclass(frozen=True)
class Receipt:
    """That the order with this number, or a later one for the same mode, is on a keeper's disk.
    Or the list of phones with this serial."""

    stored: int


KeeperRequest = Command | SignRequest | CommitRequest | SignedPhones
#: A `CommandResult` is a refusal.
KeeperResponse = Offer | Endorsement | Receipt | CommandResult
