"""The state machine of one area, which every agent runs. Every change is in `TRANSITIONS`."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from tocsin.logic import parse
from tocsin.protocol.panel_config import MAIN, ModeRules, PanelRules
from tocsin.protocol.results import AreaStatus, LogEntry
from tocsin.protocol.rules.rule import Value
from tocsin.protocol.signed.orders import FIRST, HANDED_OVER, Order

DISARMED, ARMING, ARMED, PENDING, TRIGGERED = "disarmed", "arming", "armed", "pending", "triggered"
#: The seconds for which an agent that may have missed an order waits for it before it sounds.
GRACE = 3.0
#: How often one zone may sound the siren again after it has stopped, unless it is in `always`.
REPEATS = 3
#: How far an agent follows the count of others, which a liar may have pushed to its end.
_MOST_COUNT = 2**52


class On(Enum):
    """What can happen to an area: an order, the end of its timer, a trip, or a code given here."""

    ARM = auto()
    DISARM = auto()
    TIMEOUT = auto()
    DELAYED = auto()
    INSTANT = auto()
    HUSH = auto()


class Timer(Enum):
    """What a transition does with the one timer."""

    STOP = auto()
    EXIT = auto()
    ENTRY = auto()
    #: The zone's entry delay, if that ends before the one that is running.
    SOONER = auto()
    SIREN = auto()


#: An event that has no row does nothing. Only `DISARM` leads out of `PENDING` and `TRIGGERED`.
TRANSITIONS: dict[tuple[str, On], tuple[str, Timer]] = {
    (DISARMED, On.ARM): (ARMING, Timer.EXIT),
    (DISARMED, On.INSTANT): (TRIGGERED, Timer.SIREN),
    (ARMING, On.ARM): (ARMING, Timer.EXIT),
    (ARMING, On.DISARM): (DISARMED, Timer.STOP),
    (ARMING, On.TIMEOUT): (ARMED, Timer.STOP),
    (ARMING, On.DELAYED): (PENDING, Timer.ENTRY),
    (ARMING, On.INSTANT): (TRIGGERED, Timer.SIREN),
    (ARMED, On.ARM): (ARMING, Timer.EXIT),
    (ARMED, On.DISARM): (DISARMED, Timer.STOP),
    (ARMED, On.DELAYED): (PENDING, Timer.ENTRY),
    (ARMED, On.INSTANT): (TRIGGERED, Timer.SIREN),
    (PENDING, On.DISARM): (DISARMED, Timer.STOP),
    (PENDING, On.TIMEOUT): (TRIGGERED, Timer.SIREN),
    (PENDING, On.DELAYED): (PENDING, Timer.SOONER),
    (PENDING, On.INSTANT): (TRIGGERED, Timer.SIREN),
    (PENDING, On.HUSH): (TRIGGERED, Timer.STOP),
    (TRIGGERED, On.DISARM): (DISARMED, Timer.STOP),
    (TRIGGERED, On.TIMEOUT): (TRIGGERED, Timer.STOP),
    (TRIGGERED, On.DELAYED): (TRIGGERED, Timer.SIREN),
    (TRIGGERED, On.INSTANT): (TRIGGERED, Timer.SIREN),
    (TRIGGERED, On.HUSH): (TRIGGERED, Timer.STOP),
}


@dataclass(frozen=True)
class AreaState:
    """All of an area that a restart needs, but for its timer and the counts that it acted on."""

    order: Order | None = None
    #: The number of the last disarm that it knows of.
    since: int = FIRST
    phase: str = DISARMED
    siren: bool = False
    #: The zones behind the alarm, each with how often it has sounded the siren again.
    causes: Mapping[str, int] = field(default_factory=dict)
    #: The zones whose opening counts here. Any other must first be seen closed.
    live: frozenset[str] = frozenset()
    #: The zones whose present opening has been counted, or silenced.
    open: frozenset[str] = frozenset()
    #: The trips that it saw itself: for each zone, the order's number and the count.
    trips: Mapping[str, tuple[int, int]] = field(default_factory=dict)


@dataclass(frozen=True)
class AreaMemory:
    """An area as it is stored. No clock outlasts a power cut, so it has what is `left` to run."""

    state: AreaState = field(default_factory=AreaState)
    counts: Mapping[str, int] = field(default_factory=dict)
    left: float | None = None


class AreaMachine:
    """One agent's copy of an area. Give it each order with `follow`, and call `step` after that,
    after any news, and by `deadline`. Collect its `entries`, and sign a claim for each `tripped`.

    The zones that are `unserved` never reach this agent, so their silence means nothing.
    """

    def __init__(
        self,
        rules: PanelRules,
        area: str,
        now: float,
        memory: AreaMemory | None = None,
        unserved: Collection[str] = (),
    ) -> None:
        memory = memory or AreaMemory()
        self._rules, self._area, self._unserved = rules, area, unserved
        self.always = rules.always if area == MAIN else ()
        # Until it is seen closed, `lost(x)` may only mean that x is yet to be installed.
        self._ever_live = {zone for zone in self.always if not parse(rules.zones[zone]).has_lost}
        self.state, self._counts = memory.state, dict(memory.counts)
        self.until = math.inf if memory.left is None else now + memory.left
        # It may have been disarmed while it was down.
        self._quiet_until = now + GRACE if self.state.siren else -math.inf
        if self.state.siren:
            self.until += GRACE
        elif self.state.phase == PENDING:
            self.until = max(self.until, now + GRACE)
        self.entries: list[LogEntry] = []
        self.tripped: list[str] = []
        #: Whether it came upon an arming with no order before it, so that the delay may be over.
        self.joined_late = False
        self._zones: Mapping[str, Value] = {}
        self._seen_closed: set[str] = set()
        self._waiting: dict[str, float] = {}
        #: When the exit delay of an arming ends that found the alarm already running here.
        self._exit_ends = -math.inf
        self._supervised_until: dict[str, float] = {}

    @property
    def mode(self) -> str | None:
        order = self.state.order
        return self._rules.mode_name(self._area, order.mode if order else None)

    @property
    def watching(self) -> bool:
        """Whether it is armed, and its exit delay is over."""
        return self.mode is not None and self.state.phase != ARMING

    @property
    def sounding(self) -> bool:
        return self.state.siren and self._quiet_until == -math.inf

    @property
    def status(self) -> AreaStatus:
        state = self.state
        word = f"armed_{self.mode}" if state.phase == ARMED else state.phase
        if state.phase == ARMING:
            bypassed = self._not_closed(self._watched.zones) & self._may_bypass
        else:
            bypassed = set(self._watched.zones) - state.live - set(self._unserved)
        known = state.order is not None or state.phase == TRIGGERED
        return AreaStatus(
            word if known else None, sorted(state.causes), sorted(bypassed - {*self.always})
        )

    @property
    def deadline(self) -> float:
        quiet = math.inf if self._quiet_until == -math.inf else self._quiet_until
        return min(self.until, quiet, *self._waiting.values(), *self._supervised_until.values())

    def memory(self, now: float) -> AreaMemory:
        left = None if self.until == math.inf else max(self.until - now, 0)
        return AreaMemory(self.state, dict(self._counts), left)

    def watches(self, zone: str) -> bool:
        return zone in self.always or zone in self._watched.zones

    def in_the_way(self, mode: str) -> dict[str, Value]:
        """The zones that would refuse an arming, each open or unknown."""
        zones = self._not_closed([*self._rules.areas[self._area][mode].zones, *self.always])
        return {zone: self._zones.get(zone) for zone in sorted(zones - {*self._rules.bypass})}

    def view(self, now: float) -> dict[str, object]:
        """What a keypad shows of the area."""
        order, modes = self.state.order, self._rules.areas[self._area]
        zones = {*self.always, *(zone for mode in modes.values() for zone in mode.zones)}
        levels = {zone: self._zones.get(zone) for zone in sorted(self._not_closed(zones))}
        counting = self.state.phase in (ARMING, PENDING) and self.until < math.inf
        return self.status._asdict() | {
            "modes": [*modes],
            "seconds": max(self.until - now, 0) if counting else None,
            "open": [zone for zone, level in levels.items() if level],
            "unknown": [zone for zone, level in levels.items() if level is None],
            "order": order and {"who": order.who, "number": order.number},
        }

    def follow(self, order: Order, since: int, claimed: Mapping[str, int], now: float) -> None:
        """Take the latest order, the number of the last disarm, and the claims that still stand."""
        watched = self._rules.areas[self._area].get(order.mode or "", _NOTHING).zones
        if order.mode and since <= self.state.since and self._waiting.keys() - {*watched}:
            self._act(claimed, False, now)  # the order that the grace waited for is no disarm
        before, mode = self.state, self.mode
        trips = {zone: trip for zone, trip in before.trips.items() if trip[0] >= since}
        self.state = replace(before, order=order, since=since, trips=trips)
        stands = {zone: self._count(zone, claimed) for zone in self._counts}
        self._counts = {z: min(count, stands[z]) for z, count in self._counts.items() if stands[z]}
        self._waiting.clear()
        if order == before.order:
            # A disarm from before this order has come late. It ends only an alarm from before it.
            if before.causes and not self._counts:
                self._disarm(now)
                self._arm(now)
                self.end_exit_delay(now)
            return
        if disarms := since > before.since or (mode is not None and self.mode is None):
            self._disarm(now)
        if disarms or before.order is None:
            self.state = replace(self.state, open=frozenset(order.silence))
        if disarms or self.mode != mode:
            self._arm(now)
        if before.order is None and self.state.phase == ARMING:
            self.joined_late = True
            if order.number == HANDED_OVER:
                self.end_exit_delay(now)

    def end_exit_delay(self, now: float) -> None:
        if self.state.phase == ARMING:
            self.until = now

    def trip(self, zone: str, claim: bool = True) -> None:
        """Count an opening. While the alarm runs, it may be one that others have claimed first."""
        state = self.state
        _, count = state.trips.get(zone, (0, 0))
        if state.phase == TRIGGERED and not state.siren:
            count = min(max(count, self._counts.get(zone, 0)), _MOST_COUNT)
        number = state.order.number if state.order else FIRST
        self.state = replace(state, trips={**state.trips, zone: (number, count + 1)})
        if claim:
            self.tripped.append(zone)

    def hush(self, claimed: Mapping[str, int], who: str | None, now: float) -> bool:
        """End this agent's own countdown and sounding. True if there was any."""
        self._act(claimed, False, now)
        running = self.state.siren or self.state.phase == PENDING
        return running and self._move(On.HUSH, now, who)

    def step(
        self,
        zones: Mapping[str, Value],
        lost: Collection[str],
        claimed: Mapping[str, int],
        behind: bool,
        now: float,
    ) -> None:
        """Take each zone's level, those long unknown, and the counts of the believed claims.

        An agent that is cut off, or lately was, may be `behind` with its orders.
        """
        self._zones = zones
        self._seen_closed.update(zone for zone, level in zones.items() if level is False)
        if now >= self._quiet_until:
            self._quiet_until = -math.inf
        while True:
            if now >= self.until:
                self._move(On.TIMEOUT, now)
            self._watch(lost, now)
            self._supervise(behind, now)
            self._act(claimed, behind, now)
            if now < self.until:
                return

    @property
    def _watched(self) -> ModeRules:
        return self._rules.areas[self._area].get(self.mode or "", _NOTHING)

    @property
    def _may_bypass(self) -> set[str]:
        return {*self._rules.bypass, *(self.state.order.bypass if self.state.order else ())}

    def _disarm(self, now: float) -> None:
        order, live = self.state.order, self.state.live.intersection(self.always)
        self.state, self._exit_ends = replace(self.state, causes={}, live=live), -math.inf
        self._counts.clear()
        self._move(On.DISARM, now, order.who if order and not order.mode else None)

    def _arm(self, now: float) -> None:
        if self.mode and self.state.order and not self._move(On.ARM, now, self.state.order.who):
            self._exit_ends = now + self._watched.exit_delay

    def _not_closed(self, zones: Collection[str]) -> set[str]:
        return {zone for zone in zones if self._zones.get(zone) is not False}

    def _count(self, zone: str, claimed: Mapping[str, int]) -> int:
        return max(self.state.trips.get(zone, (0, 0))[1], claimed.get(zone, 0))

    def _watch(self, lost: Collection[str], now: float) -> None:
        """Count each zone that has opened."""
        zones = {*self.always, *(self._watched.zones if self.watching else ())}
        closed = {zone for zone in zones if self._zones.get(zone) is False}
        opened = {zone for zone in zones if self._zones.get(zone)}
        state, live = self.state, self.state.live | self._ever_live | closed
        if restored := closed - state.live - {*self.always}:
            self._log("restored", None, restored)
        # Nobody can say that an `always` zone has stayed true while it was lost.
        still = state.open - closed - {zone for zone in self.always if zone in lost}
        if (live, still | (opened & live)) != (state.live, state.open):
            self.state = replace(state, live=live, open=still | (opened & live))
        for zone in sorted((opened & live) - still):
            self.trip(zone, claim=now >= self._exit_ends or zone in self.always)

    def _supervise(self, behind: bool, now: float) -> None:
        """A zone that stays unknown trips. If this agent is the one cut off, it tells nobody."""
        if (seconds := self._rules.supervised) is None:
            return
        zones = self.state.live.intersection(self._watched.zones if self.watching else ())
        unknown = (
            z for z in sorted(zones) if self._zones.get(z) is None and z not in self._unserved
        )
        self._supervised_until = {z: self._supervised_until.get(z, now + seconds) for z in unknown}
        for zone, due in self._supervised_until.items():
            if now >= due:
                self._supervised_until[zone] = math.inf
                self.trip(zone, claim=not behind)

    def _act(self, claimed: Mapping[str, int], behind: bool, now: float) -> None:
        """Act on each zone whose count has risen."""
        waiting, self._waiting = self._waiting, {}
        for zone in dict.fromkeys((*self._watched.zones, *self.always)):
            if (count := self._count(zone, claimed)) <= self._counts.get(zone, 0):
                continue
            state, delay = self.state, self._delay_of(zone)
            grace = GRACE if behind and zone not in self.always else 0.0
            at_once = delay is None or state.phase == TRIGGERED
            if at_once and grace and now < (due := waiting.get(zone, now + grace)):
                self._waiting[zone] = due
                continue
            self._counts[zone] = count
            repeats = state.causes.get(zone, -1) + 1
            stopped = state.phase == TRIGGERED and not state.siren
            if not repeats or (stopped and (repeats <= REPEATS or zone in self.always)):
                self.state = replace(state, causes={**state.causes, zone: repeats})
                event = On.INSTANT if delay is None else On.DELAYED
                self._move(event, now, entry_delay=max(delay or 0.0, grace))

    def _delay_of(self, zone: str) -> float | None:
        """A zone's entry delay, or None if it is instant as things stand."""
        mode = self._watched
        if zone in mode.instant or zone in self.always:
            return None
        if zone in mode.delayed:
            return mode.delayed[zone]
        if self.state.phase == PENDING:
            return math.inf
        # Someone may have come in by a door that cannot tell of it.
        return max((mode.delayed[door] for door in self._not_closed(mode.delayed)), default=None)

    def _move(self, event: On, now: float, who: str | None = None, entry_delay: float = 0) -> bool:
        """Follow the table, if it has a row."""
        before = self.state
        if (row := TRANSITIONS.get((before.phase, event))) is None:
            return False
        phase, timer = row
        self.state = replace(before, phase=phase, siren=timer is Timer.SIREN)
        self.until = {
            Timer.STOP: math.inf,
            Timer.EXIT: now + self._watched.exit_delay,
            Timer.ENTRY: now + entry_delay,
            Timer.SOONER: min(self.until, now + entry_delay),
            Timer.SIREN: now + self._rules.siren_time,
        }[timer]
        if timer is Timer.SIREN:
            self._quiet_until = -math.inf
        if event is On.HUSH:
            self._log("hushed here", who)
        elif before.siren and event is On.TIMEOUT:
            self._log("siren stopped")
        else:
            word = f"arming {self.mode}" if phase == ARMING else self.status.state
            self._log(word or phase, who, self.state.causes)
        if before.phase == ARMING != phase:
            self.joined_late = False
            self._begin_watching()
        return True

    def _begin_watching(self) -> None:
        """Leave out each zone that is not closed, if it may be bypassed or never was closed."""
        zones, always = set(self._watched.zones) - {*self.always}, frozenset(self.always)
        ignored = self._not_closed(zones) & (self._may_bypass | (zones - self._seen_closed))
        live = (self.state.live & always) | (zones - ignored)
        self.state = replace(self.state, live=live, open=self.state.open & always)
        if bypassed := ignored.difference(self._unserved):
            self._log("bypassed", self.state.order.who if self.state.order else None, bypassed)

    def _log(self, event: str, who: str | None = None, zones: Collection[str] = ()) -> None:
        self.entries.append(LogEntry(event, who, tuple(sorted(zones)), self._area))


_NOTHING = ModeRules()
