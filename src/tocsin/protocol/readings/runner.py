"""A plan of method `signed` as an agent runs it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from tocsin.errors import listing
from tocsin.protocol.config import CoreConfig
from tocsin.protocol.frames.outcomes import Stamp
from tocsin.protocol.readings.gossip import ReadingGossip, ReadingMessage
from tocsin.protocol.readings.ledger import ReadingLedger
from tocsin.protocol.readings.listener import Listener
from tocsin.protocol.readings.observer import Observer
from tocsin.protocol.readings.records import Kind, Record
from tocsin.protocol.rules.monitor import Trouble
from tocsin.protocol.rules.signed import SignedRule
from tocsin.protocol.runner import PlanRunner
from tocsin.protocol.signed.gossip import GossipMessage
from tocsin.protocol.signed.signing import SigningKey


class SignedRunner(PlanRunner):
    """The voter is given each observer's reading with its age, as if from a neighbour."""

    def _connect(self, agent: CoreConfig, new_run: Callable[[], bytes], now: float) -> None:
        plan, timing, key = self.plan, self.plan.timing, SigningKey(agent.signing_key)
        assert isinstance(plan.rule, SignedRule)
        self._name, self._rule = agent.name, plan.rule
        self.ledger = ledger = ReadingLedger(
            agent.name, plan.rule, plan.fingerprint, key, plan.public_keys, now
        )
        self.listener = Listener(ledger, timing, now)
        self.observer = Observer(ledger, timing.heartbeat, now) if self._sees else None
        self.gossip = ReadingGossip(
            agent.name,
            plan.neighbours,
            agent.keys,
            timing,
            ledger,
            self._transmit,
            self._hear,
            now,
            plan.fingerprint,
        )
        self.channels = {name: peer.channel for name, peer in self.gossip.peers.items()}

    @property
    def deadline(self) -> float:
        own = self.observer.deadline if self.observer else math.inf
        return min(own, self.voter.deadline, self.listener.deadline, self.gossip.deadline)

    @property
    def trouble(self) -> list[Trouble]:
        if not self.ledger.proofs:
            return self.voter.trouble
        named = (Trouble(agent, names[0], "two-faced") for agent, names, _ in self._two_faced())
        return sorted([*self.voter.trouble, *named])

    def status(self, now: float) -> dict[str, Any]:
        status = self.voter.status(now)
        status["proofs"] = {}
        for agent, names, both in self._two_faced():
            status["reasons"].setdefault(agent, []).append(f"signed two values of {listing(names)}")
            status["proofs"][agent] = [
                {"text": (self.ledger.purpose + one.text).hex(), "signature": one.signature.hex()}
                for one in both
            ]
        return status

    def hears(self, neighbour: str, now: float) -> bool:
        return self.gossip.hears(neighbour, now)

    def receive(self, sender: str, frame: bytes, now: float) -> str:
        outcome = self.gossip.receive(sender, frame, now)
        if outcome == "accepted":
            self.flush(now)
        return outcome

    def tick(self, now: float) -> None:
        self.voter.tick(now)
        self.flush(now)

    def flush(self, now: float) -> None:
        if self.observer and (renewal := self.observer.step(self.voter.payload(self._name), now)):
            self.gossip.pass_on(renewal, now)
        self.listener.step(now)
        self.gossip.flush(now)

    def send(self, neighbour: str, now: float, answer: Stamp | None = None) -> None:
        self.gossip.send(neighbour, now, answer)

    @property
    def _sees(self) -> bool:
        return self._name in self._rule.sees

    def _hear(self, sender: str, message: GossipMessage, now: float) -> None:
        assert isinstance(message, ReadingMessage)
        ledger, listener, renewed = self.ledger, self.listener, set()
        news, ledger.news = ledger.news, []
        for record in news:
            if record.kind == Kind.READING:
                listener.take_reading(record)
                renewed.add(record.signer)
            elif record.kind == Kind.ANSWER and listener.take_answer(record):
                renewed.add(record.signer)
            elif record.kind == Kind.CHALLENGE and self.observer:
                self.observer.hear(record, now)
        for renewal in message.renewals:
            if listener.take_renewal(renewal, sender, now):
                self.gossip.pass_on(renewal, now, sender)
                renewed.add(renewal.signer)
        for number in sorted(renewed & listener.readings.keys()):
            if (age := listener.age(number, now)) < self.plan.timing.timeout:
                self.voter.receive(
                    self._rule.agents[number], listener.readings[number].payload, now, age
                )
        if ledger.overtaken:
            ledger.overtaken = False
            listener.challenge_soon(now)
            if self.observer:
                self.observer.sign_again(now)

    def _two_faced(self) -> list[tuple[str, list[str], tuple[Record, Record]]]:
        """Each such observer, with the inputs on which its two readings differ."""
        found = []
        for number, (one, other) in sorted(self.ledger.proofs.items()):
            agent = self._rule.agents[number]
            values = zip(self._rule.sees[agent], one.payload, other.payload, strict=True)
            found.append((agent, [name.strip() for name, a, b in values if a != b], (one, other)))
        return found
