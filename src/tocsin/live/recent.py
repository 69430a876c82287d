"""What an agent has lately seen change. It is kept in memory only, for the live page."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable, Mapping

from tocsin.protocol import Change, Trouble

MOST_EVENTS = 50


class RecentEvents:
    """The latest `events`, oldest first: a `time`, a `kind`, a `name` and its new `value`."""

    def __init__(self) -> None:
        self.events: deque[dict[str, object]] = deque(maxlen=MOST_EVENTS)
        self._panel: str | None = None
        self._neighbours: dict[str, str] = {}
        self._trouble: dict[tuple[str, str], str] = {}
        self._add("agent", None, "started")

    def decided(self, change: Change) -> None:
        """Only a yes keeps its causes, since a no may have every input of the site behind it."""
        causes = change.causes if change.value else {}
        self._add("decision", change.decision, change.value, causes=causes)

    def panel(self, state: str | None) -> None:
        if state != self._panel:
            self._panel = state
            self._add("panel", None, state)

    def neighbours(self, states: Mapping[str, str]) -> None:
        """Meeting a neighbour for the first time is no news."""
        for name, state in states.items():
            if self._neighbours.get(name, state) != state:
                self._add("neighbour", name, state)
            if state == "ok" or name in self._neighbours:
                self._neighbours[name] = state

    def trouble(self, troubles: Iterable[Trouble]) -> None:
        before, self._trouble = self._trouble, {(a, name): why for a, name, why in troubles}
        for agent, name in before | self._trouble:
            if (why := self._trouble.get((agent, name))) != before.get((agent, name)):
                self._add("sensor", name, why or "ok", agent=agent)

    def _add(self, kind: str, name: str | None, value: object, **more: object) -> None:
        self.events.append({"time": time.time(), "kind": kind, "name": name, "value": value} | more)
