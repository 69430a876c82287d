"""The panel's gossip with messages of bytes, on which renewals ride along."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tocsin.protocol.readings.records import RENEWAL, Kind, Record, Renewal
from tocsin.protocol.signed.gossip import Gossip, GossipMessage
from tocsin.timing import RENEWAL_FRAMES

_HEAD = struct.Struct("!4s4sQQQB")  # as `GossipMessage`, with the number of records
_SIZE = struct.Struct("!H")


@dataclass(frozen=True)
class ReadingMessage(GossipMessage):
    """A message and its `renewals`. They are never sent again, since the next soon replace them."""

    renewals: Sequence[Renewal] = ()


class ReadingGossip(Gossip):
    """`called` is given every message, once its records are in the ledger."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        #: The furthest renewal of each observer, and those that each peer may lack.
        self._renewals: dict[int, Renewal] = {}
        self._lacking: dict[str, set[int]] = {name: set() for name in self.peers}
        self._sent_at = dict.fromkeys(self.peers, -math.inf)

    def pass_on(self, renewal: Renewal, now: float, sender: str = "") -> None:
        self._renewals[renewal.signer] = renewal
        gap = self._timing.heartbeat / RENEWAL_FRAMES
        for name, peer in self.peers.items():
            if name != sender:
                self._lacking[name].add(renewal.signer)
                if self.hears(name, now):
                    peer.due = min(peer.due, self._sent_at[name] + gap)

    def _take(self, sender: str, message: GossipMessage, now: float) -> None:
        assert isinstance(message, ReadingMessage)
        peer, before = self.peers[sender], self._ledger.version
        for record in message.records:
            self._ledger.take(record, now)
        if peer.sent == before:  # or what it has just sent would go back to it ahead of the rest
            peer.sent = self._ledger.version
        self._called(sender, message, now)
        held = (one for one in message.renewals if self._renewals.get(one.signer) == one)
        self._lacking[sender].difference_update(one.signer for one in held)

    def _encode(self, name: str, message: GossipMessage, now: float) -> bytes:
        records: Sequence[Any] = message.records
        runs = bytes.fromhex(message.run), bytes.fromhex(message.has[0])
        parts = [_HEAD.pack(*runs, message.has[1], message.after, message.upto, len(records))]
        parts += (_SIZE.pack(len(record.raw)) + record.raw for record in records)
        if self.hears(name, now):
            signers = self._lacking[name] | {r.signer for r in records if r.kind == Kind.READING}
            parts += (RENEWAL.pack(*self._renewals[n]) for n in signers & self._renewals.keys())
            self._lacking[name], self._sent_at[name] = set(), now
        return b"".join(parts)

    def _decode(self, payload: bytes) -> GossipMessage:
        records: list[Any] = []
        try:
            run, known, has, after, upto, count = _HEAD.unpack_from(payload)
            at = _HEAD.size
            for _ in range(count):
                (size,) = _SIZE.unpack_from(payload, at)
                at += _SIZE.size + size
                records.append(Record.of(payload[at - size : at]))
            renewals = [*map(Renewal._make, RENEWAL.iter_unpack(payload[at:]))]
        except struct.error as error:
            raise ValueError(error) from None
        head = run.hex(), (known.hex(), has), after, upto
        return ReadingMessage(*head, records, renewals=renewals)
