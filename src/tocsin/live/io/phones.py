"""What an agent serves to phones: the keypad's files, and each phone's credentials, once."""

from __future__ import annotations

import hashlib
import json
import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tocsin.protocol.codec import RawJson

KEYPAD = "/keypad/"
#: The seconds for which a pairing code is good.
PAIRING_SECONDS = 300
#: Crockford's base 32. Ten of its signs are too many to guess in that time.
SIGNS, CODE_LENGTH = "0123456789ABCDEFGHJKMNPQRSTVWXYZ", 10
_MOST_INVITATIONS = 16

#: The page speaks to keepers that were not yet known when it was stored on the phone.
POLICY = "default-src 'self'; connect-src http: https:; form-action 'none'; frame-ancestors 'none'"
_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".png": "image/png",
    ".webmanifest": "application/manifest+json",
}


@dataclass(frozen=True, repr=False)
class Invitation:
    """A pairing `code`, and the `credentials` for which a phone can trade it."""

    code: str
    credentials: RawJson


class Invitations:
    """The invitations that are open. They are never stored, and go by no wall clock."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._open: dict[bytes, tuple[float, Mapping[str, object]]] = {}

    def add(self, invitation: Invitation) -> None:
        with self._lock:
            self._drop_expired()
            self._open = dict([*self._open.items()][1 - _MOST_INVITATIONS :])
            ends = self._clock() + PAIRING_SECONDS
            self._open[_key(invitation.code)] = ends, invitation.credentials.data

    def redeem(self, code: str) -> Mapping[str, object] | None:
        with self._lock:
            self._drop_expired()
            return self._open.pop(_key(code), (0, None))[1]

    def _drop_expired(self) -> None:
        self._open = {key: one for key, one in self._open.items() if self._clock() < one[0]}


def _key(code: str) -> bytes:
    """The same however the code is spaced, and if a letter is typed for the digit it resembles."""
    plain = re.sub(r"[\W_]", "", code.upper()).translate(str.maketrans("OIL", "011"))
    return hashlib.sha256(plain.encode(errors="replace")).digest()


@cache
def keypad_files() -> dict[str, tuple[str, bytes]]:
    """The media type and the content at each path. They are the same on every site."""
    folder = Path(__file__).with_name("web")
    found = (file for file in sorted(folder.iterdir()) if file.suffix in _MEDIA_TYPES)
    files = {
        KEYPAD + file.name.removesuffix("index.html"): (
            _MEDIA_TYPES[file.suffix],
            file.read_bytes(),
        )
        for file in found
    }
    # A browser renews its copies when the service worker changes, so that names their digest.
    digest = hashlib.sha256(b"".join(content for _, content in files.values())).hexdigest()[:16]
    kind, worker = files[f"{KEYPAD}worker.js"]
    heading = f"const VERSION = {json.dumps(digest)}, FILES = {json.dumps([*files])};\n"
    return files | {f"{KEYPAD}worker.js": (kind, heading.encode() + worker)}
