"""One plan as an agent runs it: a voter, and a paced channel to each neighbour."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from tocsin.protocol.config import CoreConfig, PlanConfig
from tocsin.protocol.frames.channel import Channel
from tocsin.protocol.frames.datagram import DatagramChannel, Terms
from tocsin.protocol.frames.outcomes import Refused, Stamp
from tocsin.protocol.rules.monitor import Trouble
from tocsin.protocol.rules.planned import PlannedRule
from tocsin.protocol.rules.rule import MalformedError
from tocsin.protocol.rules.selfrouting import SelfRule
from tocsin.protocol.rules.voter import Voter

#: The frames of news that a link carries in a second, and in one burst. Under self-routing one
#: change can set off many rounds of levels, so news is gathered up sooner there.
PLANNED_PACE, SELF_PACE = (500, 50), (10, 20)


class PlanRunner:
    """One of an agent's plans, running."""

    def __init__(
        self,
        agent: CoreConfig,
        own: PlanConfig,
        send: Callable[[str, bytes], None],
        now: float,
        new_run: Callable[[], bytes],
    ) -> None:
        self.plan, self._transmit = own, send
        sensing = own.sensing._replace(newcomers=own.inputs - agent.plans[-1].inputs)
        self.voter = Voter(own.rule, own.sees, own.decisions, own.timing, now, sensing)
        self._connect(agent, new_run, now)

    def _connect(self, agent: CoreConfig, new_run: Callable[[], bytes], now: float) -> None:
        own = self.plan
        self.channels = {n: _channel(agent, own, n, new_run, now) for n in own.neighbours}
        rate, burst = SELF_PACE if isinstance(own.rule, SelfRule) else PLANNED_PACE
        self._step, self._credit = 1 / rate, (burst - 1) / rate
        #: For each link, when it will have paid for the news that it has carried.
        self._busy_until = dict.fromkeys(own.neighbours, now)
        self._waiting: dict[str, float] = {}
        self._heard_at = dict.fromkeys(own.neighbours, -math.inf)

    @property
    def deadline(self) -> float:
        return min((self.voter.deadline, *self._waiting.values()))

    @property
    def trouble(self) -> list[Trouble]:
        return self.voter.trouble

    def status(self, now: float) -> dict[str, Any]:
        return self.voter.status(now)

    def hears(self, neighbour: str, now: float) -> bool:
        return now - self._heard_at.get(neighbour, -math.inf) < self.plan.timing.timeout

    def receive(self, sender: str, frame: bytes, now: float) -> str:
        """Take a frame, and give ``accepted`` or the reason for refusing it."""
        opened = self.channels[sender].open(frame, now)
        if isinstance(opened, Refused):
            if opened.answer:
                self.send(sender, now, opened.answer)
            return opened.why
        try:
            self.voter.receive(sender, opened.payload, now, opened.age)
        except MalformedError:
            return "malformed"
        self._heard_at[sender] = now
        self.flush(now)
        if opened.greet:
            self.send(sender, now)
        return "accepted"

    def tick(self, now: float) -> None:
        if self.voter.tick(now):
            self.voter.outbox()
            for neighbour in self.channels:
                self.send(neighbour, now)
        self.flush(now)

    def flush(self, now: float) -> None:
        """Send the news. On a link that has used up its pace, it waits, and later news joins it."""
        for neighbour in self.voter.outbox():
            self._waiting[neighbour] = self._busy_until[neighbour] - self._credit
        for neighbour in [name for name, when in self._waiting.items() if when <= now]:
            self._busy_until[neighbour] = max(self._busy_until[neighbour], now) + self._step
            self.send(neighbour, now)

    def send(self, neighbour: str, now: float, answer: Stamp | None = None) -> None:
        self._waiting.pop(neighbour, None)
        frame = self.channels[neighbour].seal(self.voter.payload(neighbour), now, answer)
        self._transmit(neighbour, frame)


def _channel(
    agent: CoreConfig, own: PlanConfig, peer: str, new_run: Callable[[], bytes], now: float
) -> Channel | DatagramChannel:
    key, timeout = agent.keys[peer], own.timing.timeout
    if peer in own.devices and isinstance(own.rule, PlannedRule):
        terms = Terms(own.fingerprint, timeout, *own.rule.expects(peer))
        return DatagramChannel(agent.name, peer, key, terms, new_run, now)
    return Channel(agent.name, peer, key, own.fingerprint, timeout, now)
