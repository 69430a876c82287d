"""The list of paired phones, which the operator signs with the keepers' keys.

Every agent stores the newest list and passes it on, so a keeper that was away learns of a
revocation from any other. A phone has another token for each keeper, and the list has only their
digests, so no keeper can pass for the phone at another.
"""

from __future__ import annotations

import hashlib
import hmac
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from tocsin.protocol.signed.orders import from_text

PHONES = b"tocsin phones 1\n"


def token_digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()[:16]


@dataclass(frozen=True)
class Phone:
    """A paired phone: the `origin` of its page, and the digest of its token for each keeper."""

    name: str
    origin: str
    digests: Mapping[str, bytes]


@dataclass(frozen=True)
class KeeperAddress:
    """Where a phone finds a keeper, and the public `key` under which its signatures go."""

    key: str
    urls: Sequence[str]


@dataclass(frozen=True)
class PhoneList:
    """The phones that may command the panel. The highest `serial` counts."""

    serial: int = 0
    phones: Sequence[Phone] = ()
    keepers: Mapping[str, KeeperAddress] = field(default_factory=dict)

    @property
    def origins(self) -> set[str]:
        """Those of the site's own pages."""
        urls = (url.lower() for keeper in self.keepers.values() for url in keeper.urls)
        return {*urls, *(phone.origin for phone in self.phones)}

    def holder(self, keeper: str, token: str) -> Phone | None:
        """The phone that has this token for that keeper."""
        digest = token_digest(token)
        fitting = (
            p for p in self.phones if hmac.compare_digest(p.digests.get(keeper, b""), digest)
        )
        return next(fitting, None)


@dataclass(frozen=True)
class SignedPhones:
    """The text of a `PhoneList`, and the keepers' signatures on it by public key."""

    phones: str
    signatures: Mapping[str, bytes]

    def __post_init__(self) -> None:
        _ = self.content

    @cached_property
    def content(self) -> PhoneList:
        return from_text(PhoneList, self.phones)
