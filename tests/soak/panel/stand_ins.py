"""Cheap stand-ins for the cipher, for Ed25519, and for the JSON of gossip and of the stored record.

They refuse a wrong key or a wrong signature as the real ones do. Signed texts stay real JSON.
"""

import contextlib
import functools
import hashlib
import json
import os
import random
from dataclasses import replace
from types import SimpleNamespace

from nacl.exceptions import CryptoError

from tocsin.protocol.frames import channel
from tocsin.protocol.panel import panel
from tocsin.protocol.signed import gossip, signing

_keypair = functools.cache(signing.crypto_sign_seed_keypair)


@contextlib.contextmanager
def patched(changes):
    """Set each (owner, name, value) for a while."""
    before = [(owner, name, vars(owner)[name]) for owner, name, _ in changes]
    try:
        for change in changes:
            setattr(*change)
        yield
    finally:
        for change in reversed(before):
            setattr(*change)


def seeded_randomness(seed):
    return [(os, "urandom", random.Random(f"urandom {seed}").randbytes)]


def stand_ins():
    """Values are kept in a list, and travel or are stored as their place in it."""
    values, decode = [], panel.decode

    def place_of(value):
        values.append(value)
        return len(values) - 1

    def stored(memory):
        keeper = type(memory.keeper)(*map(_copy, vars(memory.keeper).values()))
        return place_of(replace(memory, keeper=keeper))

    def recalled(kind, data):
        return values[stored(values[data])] if isinstance(data, int) else decode(kind, data)

    return [
        (channel, "_encrypt", lambda plain, _, __, key: plain + key[:16]),
        (channel, "_decrypt", _decrypt),
        (signing, "crypto_sign_seed_keypair", _keypair),
        (signing, "crypto_sign", lambda message, secret: _signature(message, secret[32:])),
        (signing, "crypto_sign_open", _check_signature),
        (gossip, "to_text", lambda message: str(place_of(message))),
        (gossip, "json", SimpleNamespace(loads=_loads)),
        (
            gossip,
            "decode",
            lambda kind, data: values[data] if type(data) is int else decode(kind, data),
        ),
        (panel, "encode", stored),
        (panel, "decode", recalled),
    ]


def _loads(payload):
    """A liar may send real JSON."""
    return int(payload) if payload.isdigit() else json.loads(payload)


def _copy(member):
    return member.copy() if isinstance(member, dict | list | set) else member


def _decrypt(sealed, _, __, key):
    if sealed[-16:] != key[:16]:
        raise CryptoError
    return sealed[:-16]


def _signature(message, public):
    return hashlib.blake2b(public + message).digest()


def _check_signature(signed, public):
    if signed[:64] != _signature(signed[64:], public):
        raise CryptoError
