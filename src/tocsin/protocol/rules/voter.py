"""The agent as a state machine.

Feed it with `read`, `receive` and `tick`, each told the time; then collect what it wants sent
from `outbox` and what it has decided from `changes`, and call `tick` again by `deadline`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from tocsin.errors import InputError, listing, of_kind, truth_value, unknown
from tocsin.logic import Expr
from tocsin.protocol.rules.decider import Change, Decider, expire
from tocsin.protocol.rules.monitor import SensorMonitor, Trouble, Watch
from tocsin.protocol.rules.rule import UNKNOWN, VALUES, Rule, Source, Value
from tocsin.timing import Timing


class Sensing(NamedTuple):
    """An agent's `name`, the inputs with `holds` of their own, and the sensors that it watches.

    The `newcomers` among the inputs are not `lost` until they have once been known. A reading
    of an input in `lasts` is taken for false until it has been true for so many seconds.
    """

    name: str = ""
    holds: Mapping[str, float] = {}
    watches: Mapping[str, Watch] = {}
    newcomers: Collection[str] = ()
    lasts: Mapping[str, float] = {}


class Voter:
    """One agent. It starts out knowing nothing."""

    def __init__(
        self,
        rule: Rule,
        sees: Collection[str],
        decisions: Mapping[str, Expr],
        timing: Timing,
        now: float,
        sensing: Sensing | None = None,
    ) -> None:
        self._rule, self._timing, self._sensing = rule, timing, sensing or Sensing()
        self._readings: dict[str, Value] = dict.fromkeys(sees)
        self._trips = dict.fromkeys(sees, 0)
        self._held_until: dict[str, float] = {}
        self._counts_at: dict[str, float] = {}
        self._heard: dict[str, bytes] = {}
        self._fresh_until: dict[str, float] = {}
        self._started = self._next_heartbeat = self._last_ran = now
        self._woke = -math.inf
        self._outcome = rule.apply(self._readings, {})
        self._outvoted_since: dict[tuple[str, Source], float] = {}
        self._decider = Decider(decisions, timing, now, self._sensing.newcomers)
        self._fallback: dict[str, Value] = {}
        self._overruled: dict[str, Value] = {}
        self._monitor = SensorMonitor(self._sensing.name, self._sensing.watches, timing, now)
        self._outbox: dict[str, bytes] = {}
        #: The time of estimates that have yet to be weighed.
        self._unweighed: float | None = None

    def read(self, readings: Mapping[str, Value], now: float) -> None:
        """Take new levels from the agent's own sensors. Each stands until the next."""
        checked = checked_readings(readings, self._readings)
        self._count_lasting(now)
        for name, value in checked.items():
            if value and not self._readings[name] and (lasts := self._sensing.lasts.get(name)):
                self._counts_at.setdefault(name, now + lasts)
                self._readings[name] = False
                continue
            self._counts_at.pop(name, None)
            if self._readings[name] and not value:
                self._held_until[name] = now + self._sensing.holds.get(name, self._timing.hold)
            self._trips[name] += bool(value and not self._readings[name])
            self._readings[name] = value
        self._advance(now, True)

    def receive(self, sender: str, payload: bytes, now: float, age: float = 0.0) -> None:
        """Take a neighbour's state, written at most `age` ago. A repeat only keeps it fresh."""
        news = self._heard.get(sender) != payload
        if news:
            self._rule.check(sender, payload)
        self._heard[sender] = payload
        self._fresh_until[sender] = now - age + self._timing.timeout
        self._advance(now, news)

    def tick(self, now: float) -> bool:
        """Let time pass. True means a heartbeat: `payload` is due to every neighbour."""
        self._advance(now, False)
        if now < self._next_heartbeat:
            return False
        self._next_heartbeat = now + self._timing.heartbeat
        return True

    def fall_back_on(self, older: Voter, now: float) -> None:
        """Believe what the machine of an older plan now does, wherever this one knows nothing."""
        older._catch_up()
        self._catch_up()
        if older.estimates != self._fallback:
            self._fallback, self._unweighed = older.estimates, now
            self._catch_up()
        self._decider.fall_back_on(older._decider.decided, now, thawed=now == self._woke)

    def overrule(self, known: Mapping[str, Value], now: float) -> None:
        """Believe these of some inputs, whatever the vote says, unless they are None."""
        if (overruled := {n: v for n, v in known.items() if v is not None}) != self._overruled:
            self._catch_up()
            self._overruled, self._unweighed = dict(overruled), now

    @property
    def estimates(self) -> dict[str, Value]:
        """What it believes of each input."""
        return self.votes | self._overruled if self._overruled else self.votes

    @property
    def readings(self) -> Mapping[str, Value]:
        return self._readings

    @property
    def votes(self) -> dict[str, Value]:
        """What its plans' votes give for each input."""
        own, older = self._outcome.estimates, self._fallback
        return {n: older.get(n) if v is None else v for n, v in own.items()} if older else own

    @property
    def deadline(self) -> float:
        """When `tick` next has something to do."""
        self._catch_up()
        return min(
            (
                self._next_heartbeat,
                *self._fresh_until.values(),
                *self._held_until.values(),
                *self._counts_at.values(),
                self._decider.deadline,
                self._monitor.deadline,
            )
        )

    def payload(self, neighbour: str) -> bytes:
        """The whole state that a neighbour needs; empty if it reads nothing from this agent."""
        return self._outcome.payloads.get(neighbour, b"")

    def outbox(self) -> dict[str, bytes]:
        """The payloads that changed since the last call."""
        outbox, self._outbox = self._outbox, {}
        return outbox

    def changes(self) -> list[Change]:
        """The decisions that changed since the last call, in order."""
        self._catch_up()
        changes, self._decider.changes = self._decider.changes, []
        return changes

    @property
    def decided(self) -> Mapping[str, Change]:
        """What it last announced of each decision."""
        return self._decider.decided

    @property
    def trouble(self) -> list[Trouble]:
        """The sensors that it knows to be dead or stuck."""
        self._catch_up()
        return self._monitor.trouble

    def status(self, now: float) -> dict[str, Any]:
        """All that the agent knows, as of the last call that told it the time."""
        self._catch_up()
        outvoted: dict[str, set[str]] = defaultdict(set)
        reasons: dict[str, list[str]] = defaultdict(list)
        for (name, source), since in sorted(self._outvoted_since.items()):
            outvoted[name].update(source)
            for agent in source if now - since >= self._timing.suspect else ():
                way = f", on the path through {listing(source)}" if len(source) > 1 else ""
                reasons[agent].append(f"outvoted on {name} for {now - since:.0f} s{way}")
        for name, watch in self._sensing.watches.items():  # a trip that lacks its quorum
            unconfirmed = watch.backing and self._outcome.estimates.get(name) is False
            if tripped := unconfirmed and self._monitor.tripped(name):
                outvoted[name].update(tripped)
        decided = self._decider.decided
        for sender in self._rule.sources if now - self._started >= self._timing.timeout else ():
            if sender not in self._heard:
                reasons[sender].append("silent")
        return {
            "decisions": {name: change.value for name, change in decided.items()},
            "causes": {name: dict(change.causes) for name, change in decided.items()},
            "inputs": dict(self.estimates),
            "readings": dict(self._readings),
            "trips": dict(self._trips),
            "outvoted": {name: sorted(agents) for name, agents in outvoted.items()},
            "suspects": sorted(reasons),
            "reasons": dict(reasons),
            "trouble": [trouble._asdict() for trouble in self._monitor.trouble],
        }

    def _advance(self, now: float, news: bool) -> None:
        self._catch_up()
        if now - self._last_ran > self._timing.heartbeat + self._timing.settle:
            self._woke = now
        self._last_ran = now
        for sender in expire(self._fresh_until, now):
            del self._heard[sender]
            news = True
        if self._counts_at and self._count_lasting(now):
            news = True
        if expire(self._held_until, now) or news:
            self._compute(now)
        if now >= min(self._decider.deadline, self._monitor.deadline):
            self._catch_up()
            self._decider.tick(now)
            self._monitor.tick(now)

    def _count_lasting(self, now: float) -> bool:
        """Make true the readings that have lasted, and say whether there were any."""
        lasted = expire(self._counts_at, now)
        for name in lasted:
            self._readings[name] = True
            self._trips[name] += 1
        return bool(lasted)

    def _compute(self, now: float) -> None:
        before, held = self._outcome, [n for n in self._held_until if not self._readings[n]]
        self._outcome = outcome = self._rule.apply(self._readings, self._heard, held)
        for listener, payload in outcome.payloads.items():
            if payload != before.payloads[listener]:
                self._outbox[listener] = payload
        self._outvoted_since = {key: self._outvoted_since.get(key, now) for key in outcome.outvoted}
        self._unweighed = now

    def _catch_up(self) -> None:
        """Decide on the latest estimates. This can wait until the news has been passed on."""
        if (now := self._unweighed) is not None:
            self._unweighed = None
            self._decider.take(self.estimates, now, thawed=now == self._woke)
            self._monitor.look(self._code_of, self._outcome.estimates, now)

    def _code_of(self, agent: str, name: str, place: int) -> int:
        if agent == self._sensing.name:
            return VALUES.index(self._readings[name])
        return self._rule.reading(self._heard[agent], place) if agent in self._heard else UNKNOWN


def checked_readings(readings: Mapping[str, Value], sees: Collection[str]) -> dict[str, Value]:
    of_kind("readings", readings, Mapping, "a mapping such as {'hall': True}")
    if strange := [name for name in readings if name not in sees]:
        raise InputError(f"this agent has no such sensor: {unknown('input', strange[0], sees)}")
    return {n: None if v is None else truth_value(n, v) for n, v in readings.items()}
