"""An agent's outbox. Every agent queues every message, and sends it when its turn comes, unless
enough others have said by then, in their signed reports, that they have delivered it.

A covert message has queues of its own, of which no log, status or report tells. So every agent
that knows of one sends it at once.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

from tocsin.protocol.codec import DecodeError, decode, encode
from tocsin.protocol.events import Delivered, Effect, Emit, Fault, Log, Message, Notify
from tocsin.protocol.notify.heartbeat import Heartbeat
from tocsin.protocol.notify.messages import TROUBLE, digest
from tocsin.protocol.notify.news import Item, NewsFinder, NewsMemory
from tocsin.protocol.notify.peers import ReportExchange
from tocsin.protocol.notify.queue import ChannelQueue, Waiting, turn_of
from tocsin.protocol.notify_config import HEARTBEAT, NotifyConfig
from tocsin.protocol.runner import PlanRunner
from tocsin.protocol.signed.ledger import Report
from tocsin.protocol.storage import OUTBOX, Storage

if TYPE_CHECKING:
    from tocsin.protocol.panel.panel import SignedPanel

#: As many as fit a signed report.
_MOST_RECEIPTS, _MOST_SUBJECTS = 60, 100
#: Apprise takes seconds to start, so its turns are so many times longer.
_SLOW = 4
_NO_ALARMS = {TROUBLE, "armed", "disarmed"}


@dataclass(frozen=True)
class OutboxMemory:
    """All that an agent stores of its messages."""

    waiting: Mapping[str, Sequence[Message]] = field(default_factory=dict)
    news: NewsMemory = field(default_factory=NewsMemory)
    receipts: Sequence[str] = ()
    #: The time of its last call to ntfy's watcher, which counts against the day's allowance.
    called: float = 0.0


class Notifier:
    """Call `step` after every event. `source` has the reports, the trouble and perhaps an alarm."""

    def __init__(
        self,
        name: str,
        config: NotifyConfig,
        source: SignedPanel | ReportExchange,
        runner: PlanRunner,
        storage: Storage,
        emit: Emit,
        now: float,
    ) -> None:
        self._name, self._config, self._source, self._voter = name, config, source, runner.voter
        self._panel = None if isinstance(source, ReportExchange) else source
        self._storage, self._emit, self._timing = storage, emit, runner.plan.timing
        try:
            memory = decode(OutboxMemory, storage.found.get(OUTBOX) or {})
        except DecodeError:
            memory = OutboxMemory()
            emit(Log("its stored messages are damaged, and any that were waiting are lost", True))
        self._saved, self._receipts = encode(memory), tuple(memory.receipts)
        self._reports: dict[str, Report] = {}
        self._news = NewsFinder(config, self._timing, memory.news, self._reports, now)
        self._queues = {channel: ChannelQueue(channel, emit) for channel in config.kinds}
        self._covert = {channel: ChannelQueue(channel, self._unlogged) for channel in config.kinds}
        #: Until then it may yet hear that others have sent what it finds.
        self._listens_until = now + self._timing.timeout / 2
        for channel, messages in memory.waiting.items():
            for message in messages if channel in config.channels else ():
                self._enqueue(channel, message, now)
        self._heartbeat = config.heartbeat and Heartbeat(
            config,
            config.heartbeat.every,
            self._queues[HEARTBEAT],
            self._timing.timeout,
            memory.called,
        )
        #: The seconds since 1970 at which `now` was 0, and the ids whose times rest on that.
        self._epoch: float | None = None
        self._of_this_run: set[str] = set()
        self._failing: set[str] = set()
        self._seen: object = None
        self.deadline = self._review_at = now

    def set_clock(self, time: float, now: float) -> None:
        """A node with no clock of its own learns the time late, and its messages follow."""
        if self._epoch is not None and abs(jump := time - now - self._epoch) > 2:
            for entry in self._entries():
                if entry.message.id in self._of_this_run:
                    entry.message = replace(entry.message, time=entry.message.time + jump)
        self._epoch = time - now

    def take(self, report: Delivered, now: float) -> None:
        if report.message and report.message.covert:
            self._covert[report.channel].take(report, now)
        elif self._queues[report.channel].take(report, now) and (message := report.message):
            if self._heartbeat and report.channel == HEARTBEAT:
                self._heartbeat.called(now + (self._epoch or 0), now)
            else:
                receipts = *self._receipts, digest(report.channel, message.id)
                self._receipts = receipts[-_MOST_RECEIPTS:]
                self._emit(Log(f"sent by {report.channel}: {message.opening}"))
        self._seen = None

    def step(self, now: float) -> bool:
        """True if it has done anything that may have further effects."""
        ledger, decided = self._source.ledger, self._voter.decided
        machines = self._panel.alarm.machines.values() if self._panel else ()
        seen = (
            ledger.version,
            [decided[name].value for name in self._config.decisions],
            [machine.state for machine in machines],
            self._panel and self._panel.alarm.fire.burning,
        )
        due = now >= self.deadline or (self._panel and self._panel.router.duress.untold)
        if self._epoch is None or (seen == self._seen and not due):
            return False
        self._seen = seen
        self._reports.clear()
        self._reports |= {name: one for name, one in ledger.reports.items() if name != self._name}
        for message, held_until in self._find_news(now):
            opening = f"{self._config.site}: {message.opening}"
            message = replace(message, time=message.time + self._epoch, opening=opening)
            self._of_this_run = {message.id, *(self._of_this_run & self._waiting_ids())}
            for channel in self._config.channels_for(message.event):
                self._enqueue(channel, message, max(held_until, now))
        if self._heartbeat:
            self._heartbeat.step(self._is_able(), self._reports, now + self._epoch, now)
        self._send(now)
        self._report(now)
        self._save(now)
        beat = self._heartbeat.deadline if self._heartbeat else math.inf
        self.deadline = min(self._review_at, beat, *(one.deadline for one in self._every_queue))
        return True

    def status(self) -> dict[str, object]:
        return {
            name: {
                "ok": not queue.fails,
                "problem": queue.failure and queue.failure.failure,
                "waiting": len(queue.waiting),
            }
            for name, queue in self._queues.items()
        }

    @property
    def _every_queue(self) -> list[ChannelQueue]:
        return [*self._queues.values(), *self._covert.values()]

    def _unlogged(self, effect: Effect) -> None:
        if isinstance(effect, Notify):
            self._emit(effect)

    def _entries(self) -> Iterator[Waiting]:
        return (entry for queue in self._every_queue for entry in queue.waiting)

    def _waiting_ids(self) -> set[str]:
        return {entry.message.id for entry in self._entries()}

    def _find_news(self, now: float) -> Iterator[Item]:
        if panel := self._panel:
            yield from self._news.of_panel(panel.alarm, panel.config.rules.fire, now)
            while panel.router.duress.untold:
                command, time = panel.router.duress.untold.popleft(), now + (self._epoch or 0)
                yield self._news.of_duress(command, time, now)
        yield from self._news.of_decisions(self._voter.decided, now)
        if now >= self._review_at:
            self._review_at = now + self._timing.heartbeat
            if self._config.channels_for(TROUBLE):
                yield from self._news.of_trouble(self._source.trouble, now)

    def _enqueue(self, channel: str, message: Message, held_until: float) -> None:
        if message.covert:
            self._covert[channel].add(Waiting(message, held_until, 0.0))
            return
        config = self._config
        rank = config.decisions.get(message.event, config.rank)
        unit = self._timing.timeout * (_SLOW if config.kinds[channel] == "apprise" else 1)
        turn = turn_of(rank - config.gamma * message.urgent, unit)
        held_until = held_until if message.urgent else max(held_until, self._listens_until)
        self._queues[channel].add(Waiting(message, held_until, turn))

    def _send(self, now: float) -> None:
        gossip = self._source.gossip
        unheard = not any(gossip.hears(peer, now) for peer in gossip.peers)
        alone = unheard and now >= self._listens_until
        receipts: Counter[str] = Counter()
        for report in self._reports.values() if self._waiting_ids() else ():
            receipts.update(set(report.receipts))

        def is_done(channel: str, message: Message) -> bool:
            return receipts[digest(channel, message.id)] > self._config.gamma * message.urgent

        for channel, queue in self._queues.items():
            queue.discard(partial(is_done, channel))
            queue.step(alone and channel != HEARTBEAT, self._news.damping.is_stale, now)
            self._covert[channel].step(True, False, now)

    def _is_able(self) -> bool:
        """Whether the site, as this agent knows it, could raise an alarm."""
        config, trouble = self._config, self._source.trouble
        if self._panel:
            works = self._panel.alarm.is_watchful
        else:
            works = any(change.value is not None for change in self._voter.decided.values())
        mute = {one.agent for one in trouble if one.kind in ("silent", "missed")}
        mute |= {one.agent for one in trouble if (one.kind, one.subject) == ("output", "siren")}
        if channels := [n for n, one in config.channels.items() if {*one.events} - _NO_ALARMS]:
            return works and not self._failing.issuperset(channels)
        return works and not (config.sirens and mute.issuperset(config.sirens))

    def _report(self, now: float) -> None:
        failing = {name for name, queue in self._queues.items() if queue.fails}
        for channel in sorted(failing ^ self._failing):
            self._source.fault(Fault("channel", channel, channel in failing))
        self._failing = failing
        subjects = [*self._news.memory.subjects.items()] if self._config.is_sender else []
        self._source.ledger.report(
            now,
            receipts=self._receipts,
            subjects=dict(subjects[-_MOST_SUBJECTS:]),
            called=self._heartbeat.last if self._heartbeat else 0.0,
        )

    def _save(self, now: float) -> None:
        channels = self._config.channels
        queues = ((n, self._queues[n].waiting + self._covert[n].waiting) for n in channels)
        waiting = {name: [one.message for one in entries] for name, entries in queues if entries}
        is_ntfy = self._config.kinds.get(HEARTBEAT) == "ntfy"
        called = self._heartbeat.last if self._heartbeat and is_ntfy else 0.0
        data = encode(OutboxMemory(waiting, self._news.memory, self._receipts, called))
        if data != self._saved:
            self._saved = data
            self._storage.save(OUTBOX, data, now)
