"""The calls to a watcher outside the house: one in each period, for the whole site."""

from __future__ import annotations

import math
from collections.abc import Mapping

from tocsin.protocol.events import Message
from tocsin.protocol.notify.messages import digest
from tocsin.protocol.notify.queue import ChannelQueue, Waiting, turn_of
from tocsin.protocol.notify_config import HEARTBEAT, NotifyConfig
from tocsin.protocol.signed.ledger import Report


class Heartbeat:
    """An agent calls once a period, and then its turn, have passed with no call from anyone.

    Each reports the time of its `last` call. That clock is relied on only to spare a call after a
    restart, so a wrong one cannot keep the watcher waiting for more than a period.
    """

    def __init__(
        self, config: NotifyConfig, every: float, queue: ChannelQueue, unit: float, last: float
    ) -> None:
        self._id, self._every, self._queue = digest(config.site, HEARTBEAT), every, queue
        self._turn, self._unit = turn_of(config.rank, unit), unit
        self.last = last
        self._heard: dict[str, float] = {}
        self.deadline = math.inf
        self._due = -math.inf

    def called(self, time: float, now: float) -> None:
        self.last, self._due = time, now + self._every

    def step(self, able: bool, reports: Mapping[str, Report], time: float, now: float) -> None:
        """`time` is in seconds since 1970, and `reports` are the other agents'."""
        if self._due == -math.inf:  # it listens for a moment first
            self._due = now + self._unit / 2
            self._note_old(self.last, time, now)
        for signer, report in reports.items():
            if signer not in self._heard:
                self._note_old(report.called, time, now)
            elif report.called > self._heard[signer]:
                self._due = now + self._every
            self._heard[signer] = report.called or self._heard.get(signer, 0.0)
        if not able:
            self._queue.waiting.clear()
            self._due = max(self._due, now)
        elif now < self._due and not self._queue.refused:
            self._queue.discard(lambda _: True)
        elif not self._queue.waiting:
            message = Message(HEARTBEAT, self._id, time, "")
            self._queue.add(Waiting(message, now, self._turn))
        self.deadline = self._due if now < self._due else math.inf

    def _note_old(self, called: float, time: float, now: float) -> None:
        if -self._unit < (age := time - called) < self._every:
            self._due = max(self._due, now + self._every - max(age, 0))
