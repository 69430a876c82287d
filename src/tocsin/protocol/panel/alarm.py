"""The alarm at one agent: its zones, areas and fire, driven by the records in its ledger."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from tocsin.protocol.panel.belief import Belief
from tocsin.protocol.panel.chime import Chime
from tocsin.protocol.panel.fire import FireAlarm
from tocsin.protocol.panel.keeper import KeeperMemory
from tocsin.protocol.panel.machine import ARMING, GRACE, PENDING, TRIGGERED, AreaMachine, AreaMemory
from tocsin.protocol.panel.zones import Zones
from tocsin.protocol.panel_config import BURNING, ENTRY, HEARD, HUSHED, MAIN, PanelConfig, watching
from tocsin.protocol.results import Command, LogEntry, PanelStatus
from tocsin.protocol.rules.rule import Value
from tocsin.protocol.signed.ledger import Claim, Ledger, SignedRecord
from tocsin.protocol.signed.trouble import PanelTrouble
from tocsin.timing import Timing


@dataclass(frozen=True)
class PanelMemory:
    """All that an agent stores of its panel."""

    records: Sequence[SignedRecord] = ()
    areas: Mapping[str, AreaMemory] = field(default_factory=dict)
    burning: frozenset[str] = frozenset()
    keeper: KeeperMemory = field(default_factory=KeeperMemory)


class Alarm:
    """Call `step` after any news and by `deadline`, and then collect `entries`."""

    def __init__(
        self,
        name: str,
        config: PanelConfig,
        timing: Timing,
        ledger: Ledger,
        memory: PanelMemory,
        now: float,
    ) -> None:
        self._name, self._rules, self._ledger = name, config.rules, ledger
        self._unserved, self._timeout = config.unserved, timing.timeout
        self.machines = {
            area: AreaMachine(config.rules, area, now, memory.areas.get(area), config.unserved)
            for area in config.rules.areas
        }
        self.fire = FireAlarm(config.rules, memory.burning)
        self._chime = Chime(config.rules, self.machines)
        self._zones, self._belief = Zones(config.rules, timing, now), Belief(name, config.rules)
        self._votes: Mapping[str, Value] = {}
        #: Whether it hears γ + 1 keepers, and until when it may have missed an order all the same.
        self.heard, self._behind_until = False, math.inf
        #: The areas of which an order has come since, while it heard every peer.
        self._caught_up: set[str] = set()
        self._last_step = now
        #: While a voted panel is in charge, only fire is watched here.
        self.dormant = False

    @property
    def deadline(self) -> float:
        machines = () if self.dormant else self.machines.values()
        grace = self._behind_until if self._behind_until > self._last_step else math.inf
        timers = self._zones.deadline, self.fire.deadline, self._chime.deadline
        return min(grace, *timers, *[machine.deadline for machine in machines])

    @property
    def is_watchful(self) -> bool:
        """Whether it hears γ + 1 keepers, knows its orders, and has not lost every zone."""
        knows = self.dormant or all(one.state.order for one in self.machines.values())
        return self.heard and knows and len(self._zones.lost) < len(self._rules.zones)

    def step(
        self,
        votes: Mapping[str, Value],
        readings: Mapping[str, Value],
        heard: bool,
        hears_all: bool,
        now: float,
    ) -> None:
        """`votes` are the plan's estimates, and `readings` the agent's own. `heard` is whether it
        hears γ + 1 keepers, and `hears_all` whether it hears each of its peers."""
        if heard != self.heard or now - self._last_step > self._timeout:
            self.heard, self._behind_until = heard, now + GRACE if heard else math.inf
            self._caught_up.clear()
        self._votes, self._last_step = votes, now
        self._zones.take(votes, readings, now)
        self.fire.step(self._zones.levels, now)
        self._chime.step(self._zones.levels, now)
        for area, machine in () if self.dormant else self.machines.items():
            book, claimed = self._ledger.books[area], self._claimed(area)
            for order in (certificate.order for certificate in book.certificates):
                if self.fire.is_named_by(order.hush):
                    self.fire.hush(order.who, now)
            held = machine.state.order, machine.state.since
            if book.latest and (book.latest.order, book.since) != held:
                machine.follow(book.latest.order, book.since, claimed, now)
                if heard and hears_all:  # an order that has just come is as new as any
                    self._caught_up.add(area)
            if machine.joined_late and self._is_voted_armed(area, machine.mode):
                machine.end_exit_delay(now)
            zones, behind = self._zones, now < self._behind_until and area not in self._caught_up
            machine.step(zones.levels, zones.lost, claimed, behind, now)
            while machine.tripped:
                zone = machine.tripped.pop(0)
                self._ledger.claim(Claim(zone, *machine.state.trips[zone], area), now)

    def hush(self, command: Command, now: float) -> bool:
        """End this agent's own countdowns and sounding, as far as the code may. True if any."""
        machines = ((area, one) for area, one in self.machines.items() if command.may_use(area))
        hushed = [one.hush(self._claimed(area), command.who, now) for area, one in machines]
        if burning := bool(self.fire.burning) and command.may_silence:
            self.fire.hush(command.who, now)
        return burning or any(hushed)

    def entries(self) -> Iterator[LogEntry]:
        """What has happened since the last call."""
        for entries in (self.fire.entries, *(one.entries for one in self.machines.values())):
            while entries:
                yield entries.pop(0)

    def signals(self) -> dict[str, Value]:
        """The panel's decisions and hidden signals, by this agent's own copy."""
        fire, machines = self.fire, self.machines.items()
        # What an agent with no order cannot know, it takes from the keepers' vote.
        sure = {area: self._is_sure(machine) for area, machine in machines}

        def any_area(holds: Iterable[bool]) -> Value:
            return any(holds) or (False if all(sure.values()) else None)

        phases = [machine.state.phase for area, machine in machines if sure[area]]
        siren = any_area(machine.sounding for _, machine in machines)
        modes = ((a, m, mode) for a, m in machines for mode in self._rules.areas[a])
        return {
            "armed": any_area(machine.watching for _, machine in machines),
            "arming": any_area([ARMING in phases]),
            "pending": (pending := any_area([PENDING in phases])),
            "triggered": any_area(machine.state.phase == TRIGGERED for _, machine in machines),
            "siren": True if fire.burning and not fire.hushed else siren,
            "fire": bool(fire.burning),
            "ready": self._is_ready(),
            "chime": self._chime.sounding,
            HEARD: True,
            ENTRY: pending,
            BURNING: bool(fire.burning),
            HUSHED: fire.hushed,
            **{
                watching(area, mode): one.watching and one.mode == mode if sure[area] else None
                for area, one, mode in modes
            },
        }

    def fire_elsewhere(self) -> bool:
        """Whether the keepers' vote tells of a fire in a zone that this agent does not know."""
        levels = self._zones.levels
        blind = any(levels[zone] is None for zone in self._rules.fire)
        return blind and not self.fire.burning and bool(self._votes.get(BURNING))

    def status(self, trouble: list[str]) -> PanelStatus:
        areas = {area: machine.status for area, machine in self.machines.items()}
        burning, hushed = sorted(self.fire.burning), self.fire.hushed
        if self.fire_elsewhere():
            burning = [zone for zone in self._rules.fire if self._zones.levels[zone] is None]
            hushed = bool(self._votes.get(HUSHED))
        return PanelStatus(*areas.pop(MAIN), areas, burning, hushed, trouble)

    def trouble(self) -> Iterator[PanelTrouble]:
        """The zones that it has lost, the claims that it does not believe, and an alarm of which
        it has told nobody."""
        for zone in self._zones.lost:
            if zone not in self._unserved:
                yield PanelTrouble("unknown", "", zone)
        for area, machine in self.machines.items():
            if machine.state.causes and not any(self._claimed(area).values()):
                yield PanelTrouble("alarm", self._name)
            number = self._ledger.books[area].number
            for zone, claims in self._ledger.claims[area].items():
                if zone not in machine.state.causes:
                    # One that the mode does not watch may have tripped under the mode before.
                    last = number if machine.watches(zone) else number - 1 if machine.mode else -1
                    signers = (signer for signer, one in claims.items() if one.order <= last)
                    yield from (PanelTrouble("claim", signer, zone) for signer in signers)

    def _claimed(self, area: str) -> dict[str, int]:
        number, claims = self._ledger.books[area].number, self._ledger.claims[area]
        return {zone: self._belief.count(zone, claims[zone], number) for zone in claims}

    def _is_sure(self, machine: AreaMachine) -> bool:
        return machine.state.order is not None and not machine.joined_late

    def _is_voted_armed(self, area: str, mode: str | None) -> bool:
        vote = self._votes.get(watching(area, mode or ""))
        return bool(self._votes.get("armed") if vote is None and area == MAIN else vote)

    def _is_ready(self) -> Value:
        """Whether no zone would refuse any mode: of the main area, or else of every area."""
        areas = [MAIN] if self._rules.areas[MAIN] else self._rules.areas
        modes = ((area, mode) for area in areas for mode in self._rules.areas[area])
        zones = {zone for area, mode in modes for zone in self.machines[area].in_the_way(mode)}
        return False if zones.difference(self._unserved) else None if zones else True
