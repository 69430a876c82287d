"""An agent's keys and tokens: the content of ``keys.json``."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tocsin.live.config.codes import Codes
from tocsin.live.config.reading import reading
from tocsin.protocol.codec import decode, encode

SECRETS = "keys.json"


@dataclass(frozen=True, repr=False)
class Destination:
    """Where the messages of one channel go."""

    url: str
    token: str | None = None


@dataclass(frozen=True, repr=False)
class Secrets:
    """An agent's tokens, the key of each link and, with a panel, its own key and the codes."""

    token: str
    keys: Mapping[str, bytes]
    read_token: str | None = None
    codes: Codes | None = None
    #: The seed of the Ed25519 key with which it signs orders, claims and reports.
    signing_key: bytes | None = None
    destinations: Mapping[str, Destination] = field(default_factory=dict)
    #: What the destinations took from the environment, for the next provisioning.
    variables: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> Secrets:
        with reading(folder / SECRETS) as data:
            own = decode(cls, data)
            if any(len(key) != 32 for key in (*own.keys.values(), own.signing_key or bytes(32))):
                raise ValueError("a key is not 32 bytes long")
            if any(
                len(one.encode()) < 16 for one in (own.token, own.read_token) if one is not None
            ):
                raise ValueError("a token is too short")
            if own.codes and not own.codes.hashes:
                raise ValueError("codes.hashes is empty")
            return own

    def text(self) -> str:
        return json.dumps(encode(self), indent=2) + "\n"
