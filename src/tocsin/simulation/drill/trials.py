"""The trials of one failure: each trip at each moment, in a house of its own."""

from __future__ import annotations

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from tocsin.model import Plan, Site
from tocsin.model.panel import Area, Mode
from tocsin.protocol.config import CoreConfig
from tocsin.protocol.notify_config import HEARTBEAT
from tocsin.protocol.panel.machine import GRACE
from tocsin.protocol.panel_config import MAIN
from tocsin.protocol.results import Command
from tocsin.simulation.drill.house import House
from tocsin.simulation.drill.liars import LOUD, QUIET, TWO_FACED
from tocsin.simulation.drill.parts import Part, Parts
from tocsin.simulation.drill.trips import Trip, trips
from tocsin.timing import Timing

MOMENTS = BEFORE, ARMED, DELAY, SOUNDING = (
    "before arming",
    "while armed",
    "in the entry delay",
    "while sounding",
)
#: The drill's own seconds. Few heartbeats pass, and a failure is noticed within an entry delay.
_BEAT, _TIMEOUT, _ENTRY, _SUPERVISED, _CALLS = 12.0, 14.0, 18.0, 5.0, 20.0
#: The longest that an agent waits for its turn to send, and for trouble to be worth a message.
_TURN, _RIPE = 4 * _TIMEOUT + 1, 2 * _TIMEOUT + 60 + 2 * _BEAT
_MOST_SNAPSHOTS = 64


@dataclass
class Findings:
    """What the trials of one failure showed."""

    #: The zones that sounded no siren, by moment, and those of which nobody was told either.
    missed: dict[str, set[str]] = field(default_factory=dict)
    silent: set[str] = field(default_factory=set)
    #: What tells of the failure itself: ``message`` or ``heartbeat``.
    announced: str | None = None
    #: Whether the owner could disarm, for each area and moment.
    disarmed: dict[tuple[str, str], bool] = field(default_factory=dict)
    false_alarm: bool = False
    on_trust: set[str] = field(default_factory=set)


def hastened(plan: Plan) -> Plan:
    """The same rules with the drill's times, since each heartbeat costs as much as a trip."""
    site, panel = plan.site, plan.site.panel
    assert panel, "a drill is of a panel"

    def quick(modes: Mapping[str, Mode]) -> dict[str, Mode]:
        return {
            name: Mode(one.instant, dict.fromkeys(one.delays, _ENTRY), follower=one.follower)
            for name, one in modes.items()
        }

    panel = replace(
        panel,
        modes=quick(panel.modes),
        areas={name: Area(quick(area.modes)) for name, area in panel.areas.items()},
        siren_time=1e4,
        supervised=panel.supervised and _SUPERVISED,
    )
    live = Timing.of(site.live.hold, _BEAT, _TIMEOUT, site.live.settle, warmup=_TIMEOUT)
    # The drill cannot know what a board's firmware does, so each runs the Python core.
    agents = {name: replace(one, device=None, max_frame=None) for name, one in site.agents.items()}
    watcher = site.heartbeat and replace(site.heartbeat, every=_CALLS)
    site = replace(site, panel=panel, live=live, agents=agents, heartbeat=watcher)
    return Plan(site, plan.routes, plan.method)


class Trials:
    """`site` has the drill's times, and `configs` are its agents'."""

    def __init__(self, site: Site, configs: Mapping[str, CoreConfig]) -> None:
        panel = next(iter(configs.values())).plans[0].panel
        assert panel, "a drill is of a panel"
        self._site, self._configs, self.parts = site, configs, Parts(site)
        self._mute = {name: replace(one, notify=None) for name, one in configs.items()}
        self._snapshots: dict[str, bytes] = {}
        self.trips = list(trips(site, panel.rules, self.parts.rest))
        self._lasts = site.live.settle + max(one.lasts or 0 for one in site.inputs.values())
        self._loses = bool(panel.rules.supervised) or any(
            rule.has_lost for rule in site.panel_zones.values()
        )

    def run(self, failure: Sequence[Part]) -> Findings:
        """With no part, it tries the site as it is."""
        found, liars = Findings(), [one.name for one in failure if one.what == "liar" and one.name]
        found.on_trust = {zone for liar in liars for zone in self.parts.zones_trusting(liar)}
        if len(liars) < len(failure):
            found.announced = self._announcement(failure)
        zones = set(self._site.panel_zones) - found.on_trust
        if failure and all(part.what == "sensor" for part in failure):
            zones = {zone for part in failure for zone in self.parts.zones_of(part.name or "")}
        modes = {trip[:2]: trip for trip in self.trips if failure}
        alarming = {mode for mode, trip in modes.items() if self._sounds_by_itself(failure, trip)}
        found.false_alarm = bool(alarming)
        for whole in self.trips:
            trip = whole._replace(zones={z: one for z, one in whole.zones.items() if z in zones})
            moments = [BEFORE, *[ARMED] * bool(trip.mode)]
            moments += [DELAY] * (trip.kind == "delayed") + [SOUNDING]
            cases = [(moment, QUIET) for moment in (moments if failure else moments[:1])]
            cases += [(moments[bool(trip.mode)], TWO_FACED)] * bool(liars)
            told = bool(found.announced) or (not liars and trip[:2] in alarming)
            for moment, manner in cases if trip.zones else ():
                self._try(failure, trip, moment, manner, told, found)
        return found

    def _house_at(self, moment: str, trip: Trip, messages: bool) -> House:
        """A house that has come to that moment with nothing broken. Most trials begin alike, so
        each is a copy. Unlike `deepcopy`, pickling fails on a closure instead of sharing it."""
        past = {BEFORE: (), ARMED: trip[:2]}.get(moment, trip)
        if (key := repr((messages, moment, past))) not in self._snapshots:
            if moment == BEFORE:
                house = House(self.parts, self._configs if messages else self._mute)
            else:
                passed = MOMENTS[MOMENTS.index(moment) - 1]
                self._go_on(house := self._house_at(passed, trip, messages), trip, passed)
            if len(self._snapshots) >= _MOST_SNAPSHOTS:
                self._snapshots.clear()
            self._snapshots[key] = pickle.dumps(house)
        copy: House = pickle.loads(self._snapshots[key])
        return copy

    def _go_on(self, house: House, trip: Trip, passed: str) -> None:
        """Bring a house from one moment to the next. The owner forces an arming that is refused."""
        if passed == BEFORE:
            arming = partial(Command, f"arm_{trip.mode}", area=trip.area)
            if trip.mode and not house.command(arming(id="1")):
                house.was_refused = True
                house.command(arming(id="2", force=True))
            house.wait(0.1)
        elif passed == ARMED:
            changes = {name: level for own in trip.zones.values() for name, level in own.items()}
            house.happen(changes)
            house.wait(self._lasts + _TIMEOUT * (None in changes.values()) + 0.1)
        else:
            house.wait(_ENTRY + GRACE + 1, lambda: trip.zones.keys() <= (house.sounding() or set()))

    def _announcement(self, failure: Sequence[Part]) -> str | None:
        """What tells of a failure with no trip, if anything does."""
        if not (self._site.notify or self._site.heartbeat):
            return None
        house = self._house_at(BEFORE, Trip(MAIN, None, "", {}), messages=True)
        began = house.now
        for part in failure:
            house.fail(part)

        def is_missed() -> bool:
            last = house.last_arrival(HEARTBEAT) or began
            return bool(self._site.heartbeat) and house.now > last + _CALLS + _TURN + _TIMEOUT

        if failure != (Part("internet"),) or self._site.heartbeat:
            house.wait(_RIPE + _TURN, lambda: house.last_arrival("trouble") or is_missed())
        return "message" if house.last_arrival("trouble") else "heartbeat" if is_missed() else None

    def _sounds_by_itself(self, failure: Sequence[Part], trip: Trip) -> bool:
        if not (self._loses or any(part.what == "liar" for part in failure)):
            return False  # what is unknown trips no other zone
        house = self._house_at(ARMED, trip, messages=False)
        for part in failure:
            house.fail(part, LOUD)
        seconds = _ENTRY + GRACE + self._lasts + (2 * _TIMEOUT + _SUPERVISED) * self._loses
        house.wait(seconds + 1, lambda: house.sounding() is not None)
        return house.sounding() is not None

    def _try(
        self,
        failure: Sequence[Part],
        trip: Trip,
        moment: str,
        manner: str,
        told: bool,
        found: Findings,
    ) -> None:
        house = self._house_at(moment, trip, messages=not told and moment != SOUNDING)
        heard = trip.zones.keys() & (house.sounding() or set())
        for part in failure:
            house.fail(part, manner)
        if moment != DELAY and any(part.what in ("node", "network") for part in failure):
            house.wait(_TIMEOUT + 0.1)
        house.wait(0.1)
        for passed in MOMENTS[MOMENTS.index(moment) : -1]:
            self._go_on(house, trip, passed)
        missed = (heard if moment == SOUNDING else {*trip.zones}) - (house.sounding() or set())
        told |= house.was_refused or moment == SOUNDING
        if missed:
            found.missed.setdefault(moment, set()).update(missed)
            seconds = _TURN * bool(self._site.notify)
            if not (told or missed <= found.silent):
                house.wait(seconds, lambda: trip.zones.keys() <= house.zones_told_of())
                found.silent |= missed - house.zones_told_of()
        has_modes = any(one.mode for one in self.trips)
        if (trip.mode or not has_modes) and (trip.area, moment) not in found.disarmed:
            if ok := house.command(Command("disarm", id="3", area=trip.area)):
                house.wait(_BEAT, lambda: house.is_disarmed(trip.area))
            found.disarmed[trip.area, moment] = ok and house.is_disarmed(trip.area)
