"""The links over which agents pass on signed records, and keypads call keepers.

They stand apart from every plan, so that they work throughout an upgrade. Each end sends what its
ledger has gained since the version that the other has acknowledged, at a bounded pace.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from tocsin.protocol.codec import decode
from tocsin.protocol.frames.channel import Channel
from tocsin.protocol.frames.outcomes import RateLimit, Refused, Stamp
from tocsin.protocol.signed.ledger import SignedRecord
from tocsin.protocol.signed.orders import to_text
from tocsin.protocol.signed.requests import KeeperRequest, KeeperResponse
from tocsin.timing import Timing

GOSSIP_PLAN = b"orders, claims 1"
#: The messages with news that a link sends in a second, and that it takes.
_SENT, _TAKEN = 25, 60
#: The records in one message, and the bytes.
_MOST_RECORDS, _MOST_BYTES = 12, 500_000
_RETRY = 0.25


@dataclass(frozen=True)
class GossipMessage:
    """The `records` that the sender's ledger gained from version `after` to `upto`."""

    #: The name of the sender's present run, which its versions belong to.
    run: str
    #: The receiver's run, and the version up to which the sender has its records.
    has: tuple[str, int]
    after: int = 0
    upto: int = 0
    records: Sequence[SignedRecord] = ()
    #: Each with the serial that joins the two.
    request: tuple[int, KeeperRequest] | None = None
    response: tuple[int, KeeperResponse] | None = None


class RecordStore(Protocol):
    """What gossip asks of a ledger. `Ledger` describes it."""

    version: int

    def after(self, version: int) -> Iterable[tuple[int, Sequence[Any]]]: ...

    def take(self, record: Any, now: float) -> None: ...


class _Peer:
    def __init__(self, channel: Channel, now: float) -> None:
        self.channel, self.heard_at = channel, -math.inf
        self.has = "", 0
        self.sent = self.acknowledged = 0
        #: When the next message is due, news or no news, and before when none may go.
        self.due, self.paced_until = now, -math.inf
        self.sending, self.taking = RateLimit(now, _SENT), RateLimit(now, _TAKEN)


class Gossip:
    """An agent's links with its `peers`. Call `flush` after any news, and by `deadline`.

    `called` is given each message that has a request or a response, with its sender and the time.
    """

    def __init__(
        self,
        name: str,
        peers: Iterable[str],
        keys: Mapping[str, bytes],
        timing: Timing,
        ledger: RecordStore,
        send: Callable[[str, bytes], None],
        called: Callable[[str, GossipMessage, float], None],
        now: float,
        plan: bytes = GOSSIP_PLAN,
    ) -> None:
        self._timing, self._ledger, self._transmit, self._called = timing, ledger, send, called
        self._run = os.urandom(4).hex()
        self.peers = {
            peer: _Peer(Channel(name, peer, keys[peer], plan, timing.timeout, now), now)
            for peer in peers
        }
        self.deadline = now

    def hears(self, name: str, now: float) -> bool:
        return name in self.peers and now - self.peers[name].heard_at < self._timing.timeout

    def greet(self, name: str, now: float) -> None:
        """A peer may have come into reach."""
        if name in self.peers:
            self.peers[name].due = now

    def receive(self, sender: str, frame: bytes, now: float) -> str:
        """Take a frame, and give ``accepted`` or the reason for refusing it."""
        if (peer := self.peers.get(sender)) is None or len(frame) > _MOST_BYTES:
            return "malformed"
        if isinstance(opened := peer.channel.open(frame, now), Refused):
            if opened.answer:
                self.send(sender, now, opened.answer)
            return opened.why
        if not peer.taking.spend(now):
            return "accepted"  # and as good as lost, which a sound peer mends
        try:
            message = self._decode(opened.payload)
        except (ValueError, RecursionError):
            return "malformed"
        if len(message.records) > _MOST_RECORDS or len(message.run) > 32:
            return "malformed"
        peer.heard_at = now
        peer.acknowledged = message.has[1] if message.has[0] == self._run else 0
        if message.run != peer.has[0] or opened.greet:
            peer.sent, peer.due = peer.acknowledged, now
        has = peer.has[1] if message.run == peer.has[0] else 0
        peer.has = message.run, max(has, message.upto) if message.after <= has else has
        if message.records:
            peer.due = min(peer.due, now + _RETRY / 5)  # news may be going back by then
        self._take(sender, message, now)
        return "accepted"

    def call(
        self,
        name: str,
        now: float,
        request: tuple[int, KeeperRequest] | None = None,
        response: tuple[int, KeeperResponse] | None = None,
    ) -> None:
        peer = self.peers[name]
        message = GossipMessage(self._run, peer.has, request=request, response=response)
        self._transmit(name, peer.channel.seal(to_text(message).encode(), now))

    def flush(self, now: float) -> None:
        deadline = math.inf
        for name, peer in self.peers.items():
            while (due := self._due(peer, now)) <= now:
                if peer.sending.spend(now):
                    self.send(name, now)
                else:
                    peer.paced_until = now + 1 / _SENT
            if due < deadline:
                deadline = due
        self.deadline = deadline

    def send(self, name: str, now: float, answer: Stamp | None = None) -> None:
        """A message that is due repeats all that has not been acknowledged."""
        peer, version = self.peers[name], self._ledger.version
        after = upto = min(peer.acknowledged if now >= peer.due else peer.sent, version)
        records: list[SignedRecord] = []
        if self.hears(name, now) and not answer:
            upto = version
            for came, more in self._ledger.after(after):
                if len(records) + len(more) > _MOST_RECORDS:
                    upto = came - 1
                    break
                records += more
            peer.sent = upto
        message = GossipMessage(self._run, peer.has, after, upto, records)
        self._transmit(name, peer.channel.seal(self._encode(name, message, now), now, answer))
        if records:
            soon = now + min(_RETRY, self._timing.heartbeat)
            peer.due = soon if peer.due <= now else min(peer.due, soon)
        elif peer.due <= now:
            peer.due = now + self._timing.heartbeat

    def _due(self, peer: _Peer, now: float) -> float:
        has_news = peer.sent < self._ledger.version and now - peer.heard_at < self._timing.timeout
        due = now if has_news else peer.due
        return due if due > peer.paced_until else peer.paced_until

    def _take(self, sender: str, message: GossipMessage, now: float) -> None:
        for record in message.records:
            self._ledger.take(record, now)
        if message.request or message.response:
            self._called(sender, message, now)

    def _encode(self, name: str, message: GossipMessage, now: float) -> bytes:
        return to_text(message).encode()

    def _decode(self, payload: bytes) -> GossipMessage:
        """Raises `ValueError`."""
        return decode(GossipMessage, json.loads(payload))
