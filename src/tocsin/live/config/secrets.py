"""An agent's keys and tokens."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path

from tocsin.live.config.codec import reading
from tocsin.live.config.codes import Codes

SECRETS = "keys.json"


@dataclass(frozen=True)
class Secrets:
    """The HTTP token, the key of the link with each neighbour, a token that only reads, and at a
    keeper or keypad the panel's codes."""

    token: str = field(repr=False)
    keys: dict[str, bytes] = field(repr=False)
    read_token: str | None = field(default=None, repr=False)
    codes: Codes | None = field(default=None, repr=False)

    @classmethod
    def read(cls, folder: Path) -> Secrets:
        with reading(folder / SECRETS) as data:
            keys = {name: bytes.fromhex(key) for name, key in data["keys"].items()}
            token, read_token = data["token"], data.get("read_token")
            tokens = [token] if read_token is None else [token, read_token]
            if any(len(key) != 32 for key in keys.values()):
                raise ValueError("a key is not 32 bytes long")
            if any(len(one.encode()) < 16 for one in tokens):
                raise ValueError("a token is too short")
            return cls(
                token, keys, read_token, Codes.of(data["codes"]) if "codes" in data else None
            )

    def text(self) -> str:
        keys = {name: key.hex() for name, key in self.keys.items()}
        document = {"token": self.token, "read_token": self.read_token, "keys": keys}
        codes = {"codes": self.codes.stored()} if self.codes else {}
        return json.dumps({**document, **codes}, indent=2) + "\n"
