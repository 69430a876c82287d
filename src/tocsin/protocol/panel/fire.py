"""Fire, which follows its detectors and needs no order, keeper or arming."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Mapping

from tocsin.protocol.panel_config import PanelRules
from tocsin.protocol.results import LogEntry
from tocsin.protocol.rules.rule import Value

#: The seconds after which a token is replaced. The one before it still counts.
_TOKEN_SECONDS = 20.0


class FireAlarm:
    """The zones that are `burning` at one agent, and their hush, which no restart keeps.

    While there is a fire the agent has a random `token`, which each new opening and each hush
    replaces. A disarm hushes only if it names that token, so that it works once, soon, and for the
    openings that its issuer was shown.
    """

    def __init__(self, rules: PanelRules, burning: Collection[str] = ()) -> None:
        self._rules = rules
        self.burning = frozenset(burning).intersection(rules.fire)
        self.entries: list[LogEntry] = []
        self._tokens: list[str] = []
        self._renew_at = self._hushed_until = math.inf
        self._silent: frozenset[str] = frozenset()

    @property
    def hushed(self) -> bool:
        return self._hushed_until < math.inf

    @property
    def token(self) -> str | None:
        return self._tokens[-1] if self._tokens else None

    @property
    def deadline(self) -> float:
        return min(self._renew_at, self._hushed_until)

    def step(self, zones: Mapping[str, Value], now: float) -> None:
        """Take each zone's level. One that goes silent while it burns goes on burning."""
        before = self.burning
        self._silent = frozenset(zone for zone in before if zones.get(zone) is None)
        self.burning = self._silent | {zone for zone in self._rules.fire if zones.get(zone)}
        if self.burning - before or (self.burning and now >= self._hushed_until):
            self._start_afresh(math.inf)
            self.entries.append(LogEntry("fire", None, tuple(sorted(self.burning))))
        elif before and not self.burning:
            self._start_afresh(math.inf)
            self.entries.append(LogEntry("fire is over"))
        if self.burning and (now >= self._renew_at or not self._tokens):
            self._tokens = [*self._tokens[-1:], os.urandom(6).hex()]
            self._renew_at = now + _TOKEN_SECONDS

    def is_named_by(self, tokens: Collection[str]) -> bool:
        return any(token in tokens for token in self._tokens)

    def hush(self, who: str | None, now: float) -> None:
        """Be quiet for `hush_time`, and forget the detectors that have gone silent."""
        self.entries.append(LogEntry("fire hushed", who, tuple(sorted(self.burning))))
        self.burning -= self._silent
        self._start_afresh(now + self._rules.hush_time if self.burning else math.inf)

    def _start_afresh(self, hushed_until: float) -> None:
        self._tokens, self._renew_at, self._hushed_until = [], math.inf, hushed_until
