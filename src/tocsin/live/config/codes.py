"""The panel's codes, as they are stored: salted and hashed."""

from __future__ import annotations

import hashlib
import hmac
import os
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

#: scrypt's N. With r = 8 it takes 16 MB, which the smallest Raspberry Pi can spare.
_COST = 2**14
_MOST_MEMORY = 64 << 20


@dataclass(frozen=True, repr=False)
class Codes:
    """All share one salt, so that an attempt costs one hash however many there are."""

    salt: bytes = field(default_factory=lambda: os.urandom(16))
    cost: int = _COST
    hashes: Mapping[str, bytes] = field(default_factory=dict)
    #: The names of those that are not all digits.
    lettered: frozenset[str] = frozenset()

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> Codes:
        hashes = {name: bytes.fromhex(text) for name, text in stored["hashes"].items()}
        cost = stored["scrypt_n"]
        if cost not in (_COST, 2 * _COST) or {len(one) for one in hashes.values()} != {32}:
            raise ValueError("its codes are not as they were written")
        return cls(bytes.fromhex(stored["salt"]), int(cost), hashes, frozenset(stored["lettered"]))

    def stored(self) -> dict[str, Any]:
        return {
            "salt": self.salt.hex(),
            "scrypt_n": self.cost,
            "hashes": {name: digest.hex() for name, digest in self.hashes.items()},
            "lettered": sorted(self.lettered),
        }

    def changed(self, name: str, code: str | None) -> Codes:
        """With this code under that name, or with none."""
        hashes = {other: digest for other, digest in self.hashes.items() if other != name}
        lettered = self.lettered - {name}
        if code is not None:
            hashes[name] = self._hash(code)
            lettered |= set() if code.isascii() and code.isdigit() else {name}
        return Codes(self.salt, self.cost, hashes, lettered)

    def owner(self, code: str) -> str | None:
        digest = self._hash(code)
        names = [name for name, own in self.hashes.items() if hmac.compare_digest(own, digest)]
        return names[0] if names else None

    def _hash(self, code: str) -> bytes:
        text = unicodedata.normalize("NFC", code).encode(errors="surrogatepass")
        return hashlib.scrypt(
            text, salt=self.salt, n=self.cost, r=8, p=1, maxmem=_MOST_MEMORY, dklen=32
        )
