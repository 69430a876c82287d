"""Frame version 2, for the links with devices: frames in, frames out, and no I/O.

docs/wire.md gives the format. It judges frames as `channel` does, in milliseconds.
"""

from __future__ import annotations

import hashlib
import hmac
import json
from collections.abc import Callable
from typing import NamedTuple

from nacl.bindings import crypto_aead_chacha20poly1305_ietf_decrypt as _decrypt
from nacl.bindings import crypto_aead_chacha20poly1305_ietf_encrypt as _encrypt
from nacl.exceptions import CryptoError

from tocsin.protocol.frames.outcomes import Accepted, RateLimit, Refused, Stamp
from tocsin.protocol.frames.sizes import MAGIC, OVERHEAD, PLAN_BYTES, payload_bytes

_LABEL, _PLAN, _RUN, _NONCE = slice(2, 6), slice(6, 12), slice(12, 20), slice(12, 24)
_HEADER, _STAMPS, _MOST_32 = 24, 24, 2**32 - 1


def label(sender: str, receiver: str) -> bytes:
    """What tells a frame's link and direction, in the open."""
    return hashlib.sha256(json.dumps([sender, receiver]).encode()).digest()[:4]


def label_of(frame: bytes) -> bytes:
    return frame[_LABEL]


def plan_of(frame: bytes) -> bytes:
    """The start of the fingerprint of the plan that a frame claims to be for."""
    return frame[_PLAN]


def one_way_key(key: bytes, sender: str, receiver: str) -> bytes:
    """Each direction has its own, so that the two ends can never share a nonce."""
    return hmac.digest(key, json.dumps(["frame 2", sender, receiver]).encode(), "sha256")


def packed(codes: bytes) -> bytes:
    """Four values to a byte, the first in its lowest bits.

    >>> packed(bytes([1, 0, 2, 3, 1])).hex()
    'e101'
    """
    return sum(code << 2 * at for at, code in enumerate(codes)).to_bytes(
        payload_bytes(len(codes)), "little"
    )


class Terms(NamedTuple):
    """What both ends agree on, and how many values of what `most` code the peer sends."""

    plan: bytes
    timeout: float
    values: int
    most: int


class _Opened(NamedTuple):
    stamp: Stamp
    serial: int
    echoed: Stamp
    age: int
    payload: bytes


class DatagramChannel:
    """`new_run` gives eight bytes that no other channel of this agent to this peer has ever had."""

    def __init__(
        self, me: str, peer: str, key: bytes, terms: Terms, new_run: Callable[[], bytes], now: float
    ) -> None:
        self._terms, self._timeout, self._epoch = terms, round(1000 * terms.timeout), now
        self._start = MAGIC + label(me, peer) + terms.plan[:PLAN_BYTES]
        self._expected = MAGIC + label(peer, me)
        self._outward, self._inward = one_way_key(key, me, peer), one_way_key(key, peer, me)
        self._new_run, self._run, self._serial = new_run, b"", _MOST_32
        self._peer, self._peer_serial = Stamp(bytes(8), 0), 0
        self._accepted_at = self._adopted_at = 0
        self._answers = RateLimit(now)

    def seal(self, payload: bytes, now: float, answer: Stamp | None = None) -> bytes:
        if self._serial == _MOST_32:
            self._run, self._serial = self._new_run(), 0
        self._serial += 1
        time, echo = self._clock(now), answer or self._peer
        since = 0 if answer else min(time - self._accepted_at, _MOST_32)
        header = self._start + self._run + self._serial.to_bytes(4)
        stamps = time.to_bytes(6) + echo.run + echo.time.to_bytes(6) + since.to_bytes(4)
        return header + _encrypt(stamps + packed(payload), header, header[_NONCE], self._outward)

    def open(self, frame: bytes, now: float) -> Accepted | Refused:
        """Judge a frame. One that is refused changes nothing here but the budget for answers."""
        if isinstance(opened := self._unseal(frame, now), Refused):
            return opened
        if plan_of(frame) != plan_of(self._start):
            return Refused("other_plan")
        same_run, clock = opened.stamp.run == self._peer.run, self._clock(now)
        if same_run and opened.serial <= self._peer_serial:
            return Refused("replayed")
        if not self._is_fresh(opened) or (not same_run and opened.echoed.time < self._adopted_at):
            return Refused("stale", opened.stamp if self._answers.spend(now) else None)
        number = int.from_bytes(opened.payload, "little")
        codes = bytes(number >> 2 * at & 3 for at in range(self._terms.values))
        if packed(codes) != opened.payload or max(codes, default=0) > self._terms.most:
            return Refused("malformed")
        greet = not same_run or clock - self._accepted_at > self._timeout
        self._peer, self._peer_serial, self._accepted_at = opened.stamp, opened.serial, clock
        if not same_run:
            self._adopted_at = clock + 1
        return Accepted(codes, opened.age / 1000, greet and self._answers.spend(now))

    def meet(self, frame: bytes, now: float) -> tuple[bool, Stamp | None]:
        """Whether a frame of another plan is fresh and, if it may not be, a stamp to answer."""
        if isinstance(opened := self._unseal(frame, now), Refused):
            return False, None
        if self._is_fresh(opened):
            return True, None
        return False, opened.stamp if self._answers.spend(now) else None

    def _is_fresh(self, opened: _Opened) -> bool:
        return opened.echoed.run == self._run and opened.age < self._timeout

    def _unseal(self, frame: bytes, now: float) -> _Opened | Refused:
        if len(frame) < OVERHEAD or not frame.startswith(self._expected):
            return Refused("malformed")
        try:
            plain = _decrypt(frame[_HEADER:], frame[:_HEADER], frame[_NONCE], self._inward)
        except CryptoError:
            return Refused("forged")
        time, echoed, since = map(int.from_bytes, (plain[:6], plain[14:20], plain[20:24]))
        age = max(self._clock(now) - (echoed + since - (since >> 9)), 0)
        stamp, serial = Stamp(frame[_RUN], time), int.from_bytes(frame[20:24])
        return _Opened(stamp, serial, Stamp(plain[6:14], echoed), age, plain[_STAMPS:])

    def _clock(self, now: float) -> int:
        return int(1000 * (now - self._epoch))
