"""A listener's part: how old each observer's reading can be at the most, by no wall clock.

An observer answers the listener's challenge with the time on its own clock at which that came. The
listener knows when it made the challenge, so it knows a moment before any later time on that clock.
"""

from __future__ import annotations

import math
import os
from typing import NamedTuple

from tocsin.protocol.frames.outcomes import RateLimit
from tocsin.protocol.readings.ledger import ReadingLedger
from tocsin.protocol.readings.observer import BURST
from tocsin.protocol.readings.records import (
    CHAIN,
    ECHO,
    NONCE,
    NUMBER,
    READING,
    Kind,
    Record,
    Renewal,
    earlier,
)
from tocsin.timing import DRIFT, Timing

#: The challenges that it remembers, and the heartbeats after which it asks to better a loose bound.
_MOST_NONCES, _PATIENCE = 16, 30


class _ClockBound(NamedTuple):
    """That `theirs`, in seconds of one `run` of an observer, was no earlier than `ours`."""

    run: bytes
    theirs: float
    ours: float

    def earliest(self, theirs: float) -> float:
        """The listener's time before which a time on the observer's clock cannot have been."""
        return self.ours + (later := theirs - self.theirs) - DRIFT * abs(later)


class Listener:
    """It is given the others' records and renewals. Call `step` after them and by `deadline`."""

    def __init__(self, ledger: ReadingLedger, timing: Timing, now: float) -> None:
        self._ledger, self._timing = ledger, timing
        self.readings: dict[int, Record] = {}
        #: The furthest link that it has of each reading's chain.
        self.renewals: dict[int, Renewal] = {}
        self._bounds: dict[int, _ClockBound] = {}
        #: When it made each of its latest nonces.
        self._nonces: dict[bytes, float] = {}
        #: The observers that are to answer at once, and when each was last asked to.
        self._wanted: set[int] = set()
        self._asked_at: dict[int, float] = {}
        self._challenges = RateLimit(now, 1 / timing.heartbeat, BURST)
        self._ask_at = self._refresh_at = math.inf
        self._doubted: dict[tuple[str, int], float] = {}

    @property
    def deadline(self) -> float:
        return min(self._ask_at, self._refresh_at)

    def take_reading(self, reading: Record) -> None:
        _, first = READING.unpack_from(reading.body)
        self.readings[reading.signer] = reading
        self.renewals[reading.signer] = Renewal(reading.signer, first[0], 0, first)

    def take_renewal(self, renewal: Renewal, sender: str, now: float) -> bool:
        """True if it is news. A false one costs many hashes, so its sender must then wait."""
        held = self.renewals.get(renewal.signer)
        if not held or renewal.chain != held.chain or not held.place < renewal.place <= CHAIN:
            return False
        if now < self._doubted.get((sender, renewal.signer), now):
            return False
        if earlier(renewal.link, renewal.place - held.place) != held.link:
            self._doubted[sender, renewal.signer] = now + self._timing.heartbeat / 2
            return False
        self.renewals[renewal.signer] = renewal
        return True

    def take_answer(self, answer: Record) -> bool:
        """True if it answers one of this agent's challenges."""
        for number, nonce, waited in ECHO.iter_unpack(answer.body):
            if number == self._ledger.number and nonce in self._nonces:
                theirs, ours = answer.time / 1e6 - waited / 1000, self._nonces[nonce]
                held = self._bounds.get(answer.signer)
                if not held or held.run != answer.run or held.earliest(theirs) < ours:
                    self._bounds[answer.signer] = _ClockBound(answer.run, theirs, ours)
                self._wanted.discard(answer.signer)
                return True
        return False

    def age(self, observer: int, now: float) -> float:
        """The most seconds since the observer last stood by its reading. It is asked of news, so
        a great age may only show that the bound on its clock is loose, and that is then mended."""
        reading, bound, age = self.readings[observer], self._bounds.get(observer), math.inf
        if bound and bound.run == reading.run:
            period, _ = READING.unpack_from(reading.body)
            renewed = reading.time / 1e6 + self.renewals[observer].place * period / 1000
            age = max(now - bound.earliest(renewed), 0)
        heartbeat = self._timing.heartbeat
        spare = self._timing.timeout - heartbeat
        pause = heartbeat * (1 if age > spare else _PATIENCE)
        if age > spare / 2 and now >= self._asked_at.get(observer, -math.inf) + pause:
            self._asked_at[observer] = now
            self._wanted.add(observer)
            self.challenge_soon(now)
        return age

    def challenge_soon(self, now: float) -> None:
        if self._ask_at == math.inf:
            self._ask_at = self._challenges.reserve(now)

    def step(self, now: float) -> None:
        if now >= self.deadline:
            self._nonces = dict([*self._nonces.items()][1 - _MOST_NONCES :])
            self._nonces[nonce := os.urandom(NONCE)] = now
            wanted = b"".join(map(NUMBER.pack, sorted(self._wanted)))
            self._ledger.sign(Kind.CHALLENGE, nonce + wanted, now)
            self._ask_at, self._refresh_at = math.inf, now + CHAIN * self._timing.heartbeat
