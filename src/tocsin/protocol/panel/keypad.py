"""A keypad's queue of commands, each of which it issues as an order."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable
from itertools import count

from tocsin.protocol.panel.issuer import PATIENCE, Issuer
from tocsin.protocol.panel.keeper import NONCE_SECONDS
from tocsin.protocol.results import Command, CommandResult
from tocsin.protocol.signed.orders import Certificate, Quorums
from tocsin.protocol.signed.requests import KeeperRequest, KeeperResponse

#: Given a command's result, and the time.
Tell = Callable[[CommandResult, float], object]
#: The most seconds that one command takes once the keepers have answered, with slow disks.
_LONGEST = 15.0
_RESEND = 0.1


class KeypadIssuer:
    """It takes one command at a time. `call` is given a keeper, a serial, a request and the time;
    give the answer to `take`. Requests are sent again until they are answered."""

    def __init__(
        self,
        quorums: Quorums,
        keepers: Collection[str],
        timeout: float,
        call: Callable[[str, int, KeeperRequest, float], None],
    ) -> None:
        self._quorums, self._keepers, self._call = quorums, keepers, call
        self._timeout = min(timeout, NONCE_SECONDS / 2)
        self._queue: deque[tuple[Issuer, Tell, float]] = deque()
        self._serials = count()
        self._sent: dict[str, tuple[int, KeeperRequest]] = {}
        self.deadline = self._hurry_at = math.inf

    def issue(
        self, command: Command, time: float, known: Iterable[Certificate], tell: Tell, now: float
    ) -> None:
        """`known` are the orders that the keypad holds itself."""
        issuer = Issuer(command, self._quorums, self._keepers, time)
        for certificate in known:
            issuer.book.assume(certificate)
        self._queue.append((issuer, tell, now))

    def take(self, keeper: str, serial: int, response: KeeperResponse) -> None:
        sent, request = self._sent.get(keeper, (None, None))
        if sent == serial and self._queue[0][0].requests.get(keeper) is request:
            self._queue[0][0].take(keeper, response)

    def step(self, now: float) -> bool:
        """Send what is due. True if it did anything, so that there may be more to do."""
        if not self._queue:
            return False
        issuer, tell, began = self._queue[0]
        if (again := now >= self.deadline) and now >= self._hurry_at:
            self._hurry_at = now + PATIENCE
            issuer.hurry()
        if issuer.result or now >= began + (_LONGEST if issuer.draft else self._timeout):
            self._queue.popleft()
            self._sent, self.deadline = {}, math.inf
            tell(issuer.result or issuer.give_up(), now)
            return True
        if self.deadline == math.inf:
            self._hurry_at = now + PATIENCE
        if again or self.deadline == math.inf:
            self.deadline = now + _RESEND
        calls = []
        for keeper, request in issuer.requests.items():
            if is_new := self._sent.get(keeper, (0, None))[1] is not request:
                self._sent[keeper] = next(self._serials), request
            if is_new or again:
                calls.append(keeper)
        for keeper in calls:
            self._call(keeper, *self._sent[keeper], now)
        return bool(calls)
