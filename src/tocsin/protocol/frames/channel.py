"""The secure channel with one neighbour: frames in, frames out, and no I/O.

docs/wire.md gives the wire format and the reasons for it. Every frame echoes a time on the
*receiver's* clock, which lets the receiver bound the frame's age with no clocks in step.

Agents do not pass ages on. One frame carries many values, so one slow or lying source could then
make all of a sound relay's values expire.
"""

from __future__ import annotations

import json
import os
import struct

from nacl.bindings import crypto_aead_xchacha20poly1305_ietf_decrypt as _decrypt
from nacl.bindings import crypto_aead_xchacha20poly1305_ietf_encrypt as _encrypt
from nacl.exceptions import CryptoError

from tocsin.protocol.frames import datagram, sizes
from tocsin.protocol.frames.outcomes import Accepted, RateLimit, Refused, Stamp
from tocsin.timing import DRIFT

VERSION = 1
MOST_BYTES = 1 << 20

_MAGIC = b"TC"
_HEADER = struct.Struct("!2sB16s")  # magic, version, plan
_STAMPS = struct.Struct("!8sQ8sQQ")  # own run and time; the echoed run and time; time since then
_NONCE, _TAG = 24, 16
#: The bytes that a frame adds to its payload.
OVERHEAD = _HEADER.size + _NONCE + _STAMPS.size + _TAG


def plan_of(frame: bytes) -> bytes:
    """The start of the fingerprint of the plan that a frame of either version claims to be for."""
    if frame.startswith(sizes.MAGIC):
        return datagram.plan_of(frame)
    return frame[len(_MAGIC) + 1 :][: sizes.PLAN_BYTES]


class Channel:
    """Times are seconds on any clock that never goes back."""

    def __init__(
        self, me: str, peer: str, key: bytes, plan: bytes, timeout: float, now: float
    ) -> None:
        self._key, self._timeout, self._epoch = key, timeout, now
        self._header = _HEADER.pack(_MAGIC, VERSION, plan)
        self._outward, self._inward = (
            json.dumps(ends).encode() for ends in ([me, peer], [peer, me])
        )
        self._own = Stamp(os.urandom(8), 0)
        self._peer = Stamp(bytes(8), 0)  # from the last frame accepted
        self._accepted_at = self._adopted_at = 0
        self._answers = RateLimit(now)

    def seal(self, payload: bytes, now: float, answer: Stamp | None = None) -> bytes:
        time = self._clock(now)
        self._own = Stamp(self._own.run, max(time, self._own.time + 1))
        echo = (*answer, 0) if answer else (*self._peer, max(time - self._accepted_at, 0))
        nonce, plain = os.urandom(_NONCE), _STAMPS.pack(*self._own, *echo) + payload
        return (
            self._header + nonce + _encrypt(plain, self._header + self._outward, nonce, self._key)
        )

    def open(self, frame: bytes, now: float) -> Accepted | Refused:
        """Judge a frame. One that is refused changes nothing here but the budget for answers."""
        if isinstance(plain := self._unseal(frame), Refused):
            return plain
        if not frame.startswith(self._header):
            return Refused("other_plan" if frame[len(_MAGIC)] == VERSION else "other_version")

        run, time, echoed_run, echoed_time, since = _STAMPS.unpack_from(plain)
        same_run, clock = run == self._peer.run, self._clock(now)
        if same_run and time <= self._peer.time:
            return Refused("replayed")
        age = _age(clock, echoed_time, since)
        # A run that ended before the present one was adopted cannot have heard anything later.
        earlier_run = not same_run and echoed_time < self._adopted_at
        if echoed_run != self._own.run or age >= self._timeout or earlier_run:
            return Refused("stale", Stamp(run, time) if self._answers.spend(now) else None)

        greet = not same_run or clock - self._accepted_at > self._timeout * 1e6
        self._peer, self._accepted_at = Stamp(run, time), clock
        if not same_run:
            self._adopted_at = max(clock, self._own.time + 1)
        return Accepted(plain[_STAMPS.size :], age, greet and self._answers.spend(now))

    def meet(self, frame: bytes, now: float) -> tuple[bool, Stamp | None]:
        """Whether a frame of another plan is fresh and, if it may not be, a stamp to answer."""
        if isinstance(plain := self._unseal(frame), Refused):
            return False, None
        run, time, echoed_run, echoed_time, since = _STAMPS.unpack_from(plain)
        age = _age(self._clock(now), echoed_time, since)
        if echoed_run == self._own.run and age < self._timeout:
            return True, None
        return False, Stamp(run, time) if self._answers.spend(now) else None

    def _unseal(self, frame: bytes) -> bytes | Refused:
        if not OVERHEAD <= len(frame) <= MOST_BYTES or not frame.startswith(_MAGIC):
            return Refused("malformed")
        header, nonce = frame[: _HEADER.size], frame[_HEADER.size : _HEADER.size + _NONCE]
        try:
            return _decrypt(frame[_HEADER.size + _NONCE :], header + self._inward, nonce, self._key)
        except CryptoError:
            return Refused("forged")

    def _clock(self, now: float) -> int:
        return int((now - self._epoch) * 1e6)


def _age(clock: int, echoed_time: int, since: int) -> float:
    """The most seconds that can have passed since a frame was written."""
    return max(clock - echoed_time - since * (1 - DRIFT), 0) / 1e6
