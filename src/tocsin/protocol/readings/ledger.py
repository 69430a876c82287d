"""The newest signed record of each kind and signer, which is all that an agent holds of them."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterable, Mapping, Sequence

from tocsin.protocol.readings.records import ECHO, HEAD, NONCE, NUMBER, READING, Kind, Record
from tocsin.protocol.rules.rule import MalformedError
from tocsin.protocol.rules.signed import SignedRule
from tocsin.protocol.signed.signing import SigningKey, is_signed

_MOST_EPOCH = 2**32 - 1


class ReadingLedger:
    """The records, each under the `version` at which it came. Collect the `news` after `take`."""

    def __init__(
        self,
        name: str,
        rule: SignedRule,
        plan: bytes,
        key: SigningKey,
        keys: Mapping[str, str],
        now: float,
    ) -> None:
        self._rule, self._key, self._keys, self._began = rule, key, keys, now
        #: What every signature covers before a record's text, so that it counts on no other plan.
        self.purpose = b"tocsin reading 1\n" + plan
        self.number = rule.agents.index(name)
        self._epoch, self._run, self._time = 0, os.urandom(8), 0
        self._entries: dict[tuple[int, int], tuple[int, Record]] = {}
        self.version = 0
        #: The records of others that have come since they were last collected.
        self.news: list[Record] = []
        #: Whether a record of an earlier run outranked its own, so that it must sign them again.
        self.overtaken = False
        #: For each observer that has signed two readings for one moment, those two.
        self.proofs: dict[int, tuple[Record, Record]] = {}

    def after(self, version: int) -> Iterable[tuple[int, Sequence[Record]]]:
        """Oldest first."""
        found = []
        for came, record in reversed(self._entries.values()):
            if came <= version:
                break
            found.append((came, [record]))
        return reversed(found)

    def sign(self, kind: Kind, body: bytes, now: float) -> None:
        self._time = max(int((now - self._began) * 1e6), self._time + 1)
        text = HEAD.pack(kind, self.number, self._epoch, self._run, self._time) + body
        self._enter(Record.of(text + self._key.sign(self.purpose, text)))

    def take(self, record: Record, now: float) -> None:
        """Hold a record if it is news and genuine. Only news costs a check of its signature."""
        _, held = self._entries.get(record[:2], (0, None))
        if record.kind == Kind.PROOF:
            self._take_proof(record)
        elif record.signer == self.number:
            earlier = record.run != self._run and self._epoch <= record.epoch < _MOST_EPOCH
            if earlier and self._is_genuine(record):
                self._epoch, self.overtaken = record.epoch + 1, True
        elif held and record.contradicts(held):
            self._take_proof(Record.of(HEAD.pack(Kind.PROOF, *held[1:5]) + held.raw + record.raw))
        elif (held is None or record.rank > held.rank) and self._is_genuine(record):
            self._enter(record)
            self.news.append(record)

    def _take_proof(self, proof: Record) -> None:
        """Each agent goes on counting whichever reading came first, as its observer's one vote."""
        both = proof.raw[HEAD.size :]
        try:
            one, other = Record.of(both[: len(both) // 2]), Record.of(both[len(both) // 2 :])
        except struct.error:
            return
        is_news = proof.signer not in self.proofs and one.signer == proof.signer
        if is_news and one.contradicts(other) and all(map(self._is_genuine, (one, other))):
            self.proofs[proof.signer] = one, other
            self._enter(proof)

    def _is_genuine(self, record: Record) -> bool:
        if record.signer >= len(self._rule.agents):
            return False
        name = self._rule.agents[record.signer]
        return self._is_well_formed(record, name) and is_signed(
            self._keys[name], self.purpose, record.text, record.signature
        )

    def _is_well_formed(self, record: Record, name: str) -> bool:
        size, agents = len(record.body), len(self._rule.agents)
        if record.kind == Kind.CHALLENGE:
            return size in range(NONCE, NONCE + NUMBER.size * agents + 1, NUMBER.size)
        if name not in self._rule.sees:
            return False
        if record.kind == Kind.ANSWER:
            return size in range(0, ECHO.size * agents + 1, ECHO.size)
        try:
            self._rule.check(name, record.payload)
        except MalformedError:
            return False
        return record.kind == Kind.READING and size > READING.size

    def _enter(self, record: Record) -> None:
        self.version += 1
        self._entries.pop(record[:2], None)
        self._entries[record[:2]] = self.version, record
