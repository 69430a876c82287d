"""From estimates to announced decisions: `lost`, and the time that a decision needs to settle."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from tocsin.logic import Expr, Op, evaluate, split_lost
from tocsin.logic.evaluate import causes
from tocsin.protocol.rules.rule import Value
from tocsin.timing import Timing


class Change(NamedTuple):
    """A decision has a new value, None being unknown; `causes` are the inputs behind it."""

    decision: str
    value: Value
    causes: dict[str, Value]


class Decider:
    """`decided` holds what was last announced, and `changes` what has yet to be collected."""

    def __init__(
        self,
        decisions: Mapping[str, Expr],
        timing: Timing,
        now: float,
        newcomers: Collection[str] = (),
    ) -> None:
        self._timing = timing
        self._rules: dict[str, Expr] = {}
        self._calls: dict[str, Expr] = {}
        self._users = defaultdict(list)
        for name, expr in decisions.items():
            self._rules[name], calls = split_lost(expr)
            self._calls |= calls
            for needed in self._rules[name].names:
                self._users[needed].append(name)
        self._values: dict[str, Value] = {}
        #: When each `lost(x)` turns true, unless x becomes known first.
        self._lost_at = dict.fromkeys(self._calls, now + max(timing.warmup, timing.timeout))
        for call, argument in self._calls.items():
            if evaluate(argument, {}) is not None:
                self._values[call] = False
                del self._lost_at[call]
            elif any(name in newcomers for name in argument.names):
                self._lost_at[call] = math.inf
        self._fallback: dict[str, Change] = {}
        self._settling: dict[str, tuple[float, Change]] = {}
        self.decided = {name: self._weigh(name) for name in decisions}
        self.changes: list[Change] = []

    @property
    def deadline(self) -> float:
        if not (self._settling or self._lost_at):
            return math.inf
        settled = (when for when, _ in self._settling.values())
        return min((math.inf, *settled, *self._lost_at.values()))

    def take(self, estimates: Mapping[str, Value], now: float, thawed: bool = False) -> None:
        """Weigh new estimates. If `thawed`, what was last announced is too old to stand."""
        news = dict(estimates)
        for call, argument in self._calls.items():
            if evaluate(argument, estimates) is not None:
                news[call] = False
                self._lost_at.pop(call, None)
            elif not self._values.get(call):  # a restart, or a vote in passing, is not a loss
                self._lost_at.setdefault(call, now + self._timing.timeout)
        self._adopt(news, now, thawed)

    def fall_back_on(self, decided: Mapping[str, Change], now: float, thawed: bool) -> None:
        """Where a decision is unknown, give that of the same name in `decided`."""
        for name, change in decided.items():
            if name in self._rules and change != self._fallback.get(name):
                self._fallback[name] = change
                self._decide(self._weigh(name), now, thawed)

    def tick(self, now: float) -> None:
        if self._lost_at:
            self._adopt(dict.fromkeys(expire(self._lost_at, now), True), now, False)
        for name in [name for name, (when, _) in self._settling.items() if when <= now]:
            self._announce(self._settling.pop(name)[1])

    def _adopt(self, news: Mapping[str, Value], now: float, thawed: bool) -> None:
        moved = [name for name, value in news.items() if value != self._values.get(name)]
        self._values |= news
        for name in self._affected(moved):
            self._decide(self._weigh(name), now, thawed)

    def _affected(self, moved: Iterable[str]) -> Iterable[str]:
        return dict.fromkeys(user for needed in moved for user in self._users[needed])

    def _weigh(self, name: str) -> Change:
        rule = self._rules[name]
        older, only = self._fallback.get(name), rule.nodes[0]
        bare = len(rule.nodes) == 1 and only.op is Op.VAR  # the commonest rule, on every hop
        value = self._values.get(only.name) if bare else evaluate(rule, self._values)
        if value is None and older and older.value is not None:
            return older
        return Change(name, value, {only.name: value} if bare else causes(rule, self._values))

    def _decide(self, change: Change, now: float, thawed: bool) -> None:
        """Inputs that change together arrive apart, so what they cause must first stand a while."""
        name = change.decision
        when, waiting = self._settling.pop(name, (math.inf, None))
        at_once = cannot_blip(self._rules[name], change.value)
        if at_once or change.value in (None, self.decided[name].value):
            self._announce(change)
            return
        if thawed:
            self._announce(Change(name, None, dict.fromkeys(change.causes)))
        same = waiting is not None and waiting.value == change.value
        self._settling[name] = (when if same else now + self._timing.settle, change)

    def _announce(self, change: Change) -> None:
        if change.value != self.decided[change.decision].value:
            self.changes.append(change)
        self.decided[change.decision] = change


def expire(deadlines: dict[str, float], now: float) -> list[str]:
    """Remove the deadlines that have passed, and give their keys."""
    over = [key for key, when in deadlines.items() if when <= now]
    for key in over:
        del deadlines[key]
    return over


def cannot_blip(rule: Expr, value: Value) -> bool:
    """One input alone decides a rule of one input, and a plain OR that turns true."""
    return len(rule.names) == 1 or (
        value is True and all(n.op in (Op.VAR, Op.OR) for n in rule.nodes)
    )
