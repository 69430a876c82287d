"""The messages that wait for one channel, and the waits between tries."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from tocsin.protocol.events import Delivered, Emit, Log, Message, Notify
from tocsin.protocol.notify.messages import TROUBLE

MOST_WAITING = 50
#: The failures in a row after which a channel is trouble.
_PATIENCE = 3
#: The longest waits: between tries of an urgent message, of any other, and at a server's wish.
_URGENT_WAIT, _LONGEST_WAIT, _LONGEST_LIMIT = 30.0, 120.0, 3600.0


@dataclass(eq=False)
class Waiting:
    """A message that may go at `held_until`, and `turn` seconds later if others may send it."""

    message: Message
    held_until: float
    turn: float
    tries: int = 0


class ChannelQueue:
    """It has one urgent message and one other under way at most, so that neither waits for the
    other. Call `step` after any news and by `deadline`."""

    def __init__(self, name: str, emit: Emit) -> None:
        self._name, self._emit = name, emit
        self.waiting: list[Waiting] = []
        self._under_way: dict[bool, Waiting | None] = {}
        self._failures, self._failed_at, self._limited_until = 0, -math.inf, -math.inf
        #: The last try, if it failed.
        self.failure: Delivered | None = None
        self.deadline = math.inf

    @property
    def fails(self) -> bool:
        return self._failures >= _PATIENCE

    @property
    def refused(self) -> bool:
        """Whether only a message that gets through would show that the channel works again."""
        return bool(self.failure and self.failure.refused)

    def add(self, entry: Waiting) -> None:
        """Newer trouble replaces older. A full queue drops trouble first, and an alarm last."""
        if entry.message.event == TROUBLE:
            self.waiting = [one for one in self.waiting if one.message.event != TROUBLE]
        self.waiting.append(entry)
        if len(self.waiting) > MOST_WAITING:
            least = min(self.waiting, key=lambda w: (w.message.urgent, w.message.event != TROUBLE))
            self.waiting.remove(least)
            self._emit(Log(f"too much waits for {self._name}; dropped {least.message.event}", True))

    def discard(self, is_done: Callable[[Message], bool]) -> None:
        """While the server refuses this agent, one is kept, to learn when that has ended."""
        left = [one for one in self.waiting if not is_done(one.message)]
        self.waiting = left or (self.waiting[-1:] if self.refused else [])

    def step(self, alone: bool, stale_trouble: bool, now: float) -> None:
        """An agent that is `alone` waits for no turn. Trouble that may be over is not retried,
        unless the channel is `refused`."""
        self.deadline, refused = math.inf, self.refused
        waiting = [
            one
            for one in self.waiting
            if refused or not (stale_trouble and one.tries and one.message.event == TROUBLE)
        ]
        for urgent in (one for one in (True, False) if one not in self._under_way):
            wait = min(
                2.0 ** min(self._failures - 1, 10), _URGENT_WAIT if urgent else _LONGEST_WAIT
            )
            retry_at = self._failed_at + wait
            due: dict[Waiting | None, float] = {
                one: max(
                    one.held_until + one.turn * (not alone),
                    retry_at + one.turn if one.tries or not urgent else -math.inf,
                )
                for one in waiting
                if one.message.urgent == urgent
            }
            if (
                self.failure
                and not (urgent or refused)
                and all(w.held_until > now for w in waiting)
            ):
                due[None] = retry_at  # it has nothing to send for now, so it only tries to connect
            ready = [one for one, at in due.items() if now >= max(at, self._limited_until)]
            if ready:
                # Lesser ones keep their order, unless the server may object to the first alone.
                first = min(ready, key=lambda one: one.tries if one and (urgent or refused) else 0)
                self._under_way[urgent] = first
                self._emit(Notify(self._name, first.message if first else None))
            elif due:
                self.deadline = min(self.deadline, max(min(due.values()), self._limited_until))

    def take(self, report: Delivered, now: float) -> bool:
        """True if a message of its own has arrived. A test that fails is trouble at once."""
        urgent, entry = bool(report.message and report.message.urgent), None
        if not report.test:
            entry = self._under_way.pop(urgent)
        if report.failure:
            if not self.failure or self.failure.failure != report.failure:
                self._emit(Log(f"{self._name} fails: {report.failure}", True))
            self._failures = max(self._failures + 1, _PATIENCE * report.test)
            self.failure, self._failed_at = report, now
            self._limited_until = max(self._limited_until, now + min(report.wait, _LONGEST_LIMIT))
            if entry:
                entry.tries += 1
            return False
        if self.failure:
            self._emit(Log(f"{self._name} works now"))
        self._failures, self.failure, self._failed_at = 0, None, -math.inf
        self.waiting = [one for one in self.waiting if one is not entry]
        return entry is not None


def turn_of(place: int, unit: float) -> float:
    """The seconds that an agent leaves to those before it. No two agents' are the same.

    >>> [turn_of(place, 4.0) for place in (-1, 0, 1, 2, 997)]
    [0.0, 0.0, 4.0, 6.4, 15.952]
    """
    return unit * 4 * place / (place + 3) if place > 0 else 0.0
