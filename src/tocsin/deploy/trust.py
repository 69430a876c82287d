"""How the operator's commands know an agent over TLS."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace

from tocsin.live.config.https import HttpsConfig


@dataclass(frozen=True)
class Trust:
    """An agent is whoever has one of these keys, certified by one of these authorities.

    The first of each is in its folder. The rest are what its node may have until it gets that.
    """

    authorities: list[str]
    key_ids: list[str]
    #: Whether the node may speak plain HTTP, since https is being turned on or off.
    plain: bool = False

    @classmethod
    def of(cls, https: HttpsConfig) -> Trust:
        return cls([https.authority], [https.key_id])

    @property
    def settled(self) -> Trust:
        return Trust(self.authorities[:1], self.key_ids[:1])


def trust_during(new: HttpsConfig | None, old: Trust | None) -> Trust | None:
    """For a node that is to get `new` and may still run as before. None stands for plain HTTP."""
    if new is None:
        return old and replace(old, plain=True)
    if old is None:
        return replace(Trust.of(new), plain=True)
    authorities, key_ids = [new.authority, *old.authorities], [new.key_id, *old.key_ids]
    return Trust([*dict.fromkeys(authorities)], [*dict.fromkeys(key_ids)], old.plain)


class Urls(list[str]):
    """Where one agent answers, and how it is known there."""

    def __init__(self, urls: Iterable[str], trust: Trust | None) -> None:
        super().__init__(urls)
        self.trust = trust


def fingerprint(certificate: str) -> str:
    """The SHA-256 of a PEM certificate as Android shows it. An iPhone has spaces for the colons."""
    import ssl

    return hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate)).digest().hex(":").upper()
