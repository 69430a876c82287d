"""The panel's codes, as they are stored: salted and hashed."""

from __future__ import annotations

import hmac
import os
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

#: scrypt's N. With r = 8 it takes 16 MB, which the smallest Raspberry Pi can spare.
_COST = 2**14
_MOST_MEMORY = 64 << 20
#: What follows its owner's name in that of a duress code. No other name can have brackets.
DURESS = " (duress)"


@dataclass(frozen=True)
class GuestLimits:
    """The end of a guest's code, in seconds since 1970, and its areas. None is no limit."""

    until: float | None = None
    areas: Sequence[str] | None = None


@dataclass(frozen=True, repr=False)
class Codes:
    """The hashed codes. All share one salt, so that an attempt costs one hash however many."""

    salt: bytes
    scrypt_n: int
    hashes: Mapping[str, bytes]
    #: The names of those that are not all digits.
    lettered: frozenset[str]
    guests: Mapping[str, GuestLimits] = field(default_factory=dict)
    #: Whether a disarmed area may be armed with none of them.
    arms_freely: bool = False

    def __post_init__(self) -> None:
        if self.scrypt_n not in (_COST, 2 * _COST) or {*map(len, self.hashes.values())} - {32}:
            raise ValueError("they are not as they were written")

    @classmethod
    def empty(cls) -> Codes:
        return cls(os.urandom(16), _COST, {}, frozenset())

    def changed(self, name: str, code: str | None) -> Codes:
        """With this code under that name, or with none."""
        hashes = {other: digest for other, digest in self.hashes.items() if other != name}
        lettered = self.lettered - {name}
        if code is not None:
            hashes[name] = self._hash(code)
            lettered |= set() if code.isascii() and code.isdigit() else {name}
        return replace(self, hashes=hashes, lettered=lettered)

    def owner(self, code: str) -> str | None:
        digest = self._hash(code)
        names = [name for name, own in self.hashes.items() if hmac.compare_digest(own, digest)]
        return names[0] if names else None

    def _hash(self, code: str) -> bytes:
        """libsodium gives its memory back. With `hashlib`, each thread's arena would keep it."""
        from nacl.hashlib import scrypt

        text = unicodedata.normalize("NFC", code).encode(errors="surrogatepass")
        return scrypt(text, self.salt, n=self.scrypt_n, r=8, p=1, maxmem=_MOST_MEMORY, dklen=32)
