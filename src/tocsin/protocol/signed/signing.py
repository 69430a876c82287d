"""Ed25519 signatures on texts. The `purpose` keeps one kind of text from passing for another."""

from __future__ import annotations

from nacl.bindings import crypto_sign, crypto_sign_open, crypto_sign_seed_keypair
from nacl.exceptions import CryptoError

_SIGNATURE_BYTES = 64


class SigningKey:
    """The key that a seed of 32 bytes gives. `public` is in hexadecimal."""

    def __init__(self, seed: bytes) -> None:
        public, self._secret = crypto_sign_seed_keypair(seed)
        self.public = public.hex()

    def sign(self, purpose: bytes, text: str | bytes) -> bytes:
        return crypto_sign(purpose + _bytes(text), self._secret)[:_SIGNATURE_BYTES]


def is_signed(public: str, purpose: bytes, text: str | bytes, signature: bytes) -> bool:
    if len(signature) != _SIGNATURE_BYTES or len(public) != 64:
        return False
    try:
        crypto_sign_open(signature + purpose + _bytes(text), bytes.fromhex(public))
    except (CryptoError, ValueError):
        return False
    return True


def _bytes(text: str | bytes) -> bytes:
    return text.encode() if isinstance(text, str) else text
