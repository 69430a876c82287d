"""An observer's part: it signs its readings, renews them, and answers challenges."""

from __future__ import annotations

import math

from tocsin.protocol.frames.outcomes import RateLimit
from tocsin.protocol.readings.ledger import ReadingLedger
from tocsin.protocol.readings.records import (
    CHAIN,
    ECHO,
    NONCE,
    NUMBER,
    READING,
    Kind,
    Record,
    Renewal,
    new_chain,
)

#: The answers, and the challenges, that an agent may sign at once. After that, one a heartbeat.
BURST = 4


class Observer:
    """Call `step` after any news and by `deadline`."""

    def __init__(self, ledger: ReadingLedger, heartbeat: float, now: float) -> None:
        self._ledger, self._period = ledger, int(1000 * heartbeat)
        self._payload: bytes | None = None
        self._chain: list[bytes] = []
        #: Made beforehand, so that no detection waits for it.
        self._next_chain: list[bytes] = []
        self._signed_at, self._place = now, 0
        #: Each agent's latest nonce and when that came, and when some asked for a quick answer.
        self._nonces: dict[int, tuple[bytes, float]] = {}
        self._urgent: dict[int, float] = {}
        self._answers = RateLimit(now, 1 / heartbeat, BURST)
        self._answer_at, self._answer_all_at = math.inf, now + CHAIN * heartbeat

    @property
    def deadline(self) -> float:
        return min(self._renew_at, self._answer_at, self._answer_all_at)

    def hear(self, challenge: Record, now: float) -> None:
        self._nonces[challenge.signer] = challenge.body[:NONCE], now
        if (self._ledger.number,) in NUMBER.iter_unpack(challenge.body[NONCE:]):
            self._urgent[challenge.signer] = now
            self._answer_soon(now)
        else:
            self._urgent.pop(challenge.signer, None)

    def sign_again(self, now: float) -> None:
        self._payload = None
        self._answer_soon(now)

    def step(self, payload: bytes, now: float) -> Renewal | None:
        """Sign what is due, and give the reading's renewal if it has a new one."""
        if now >= min(self._answer_at, self._answer_all_at):
            self._answer(now)
        if payload == self._payload and now < self._renew_at:
            return None
        self._place = max(self._place + 1, int(1000 * (now - self._signed_at) / self._period))
        if payload == self._payload and self._place <= CHAIN:
            self._next_chain = self._next_chain or new_chain()
            own = self._chain[0][0], self._place, self._chain[self._place]
            return Renewal(self._ledger.number, *own)
        self._chain, self._next_chain = self._next_chain or new_chain(), []
        self._payload, self._signed_at, self._place = payload, now, 0
        self._ledger.sign(Kind.READING, READING.pack(self._period, self._chain[0]) + payload, now)
        return None

    @property
    def _renew_at(self) -> float:
        return self._signed_at + (self._place + 1) * self._period / 1000

    def _answer_soon(self, now: float) -> None:
        if self._answer_at == math.inf:
            self._answer_at = self._answers.reserve(now)

    def _answer(self, now: float) -> None:
        """An answer replaces the last, so it repeats those that may still be on their way."""
        lately = now - BURST * self._period / 1000
        challengers = [number for number, when in self._urgent.items() if when >= lately]
        if now >= self._answer_all_at:
            challengers, self._answer_all_at = [*self._nonces], now + CHAIN * self._period / 1000
        echoes = ((number, *self._nonces[number]) for number in challengers)
        body = (ECHO.pack(n, one, min(int(1000 * (now - at)), 2**32 - 1)) for n, one, at in echoes)
        self._ledger.sign(Kind.ANSWER, b"".join(body), now)
        self._answer_at = math.inf
