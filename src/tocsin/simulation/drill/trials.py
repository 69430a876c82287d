"""The trials of one failure: each trip at each moment, in a house of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from tocsin.model import Plan, Site
from tocsin.model.panel import Area, Mode
from tocsin.protocol.config import CoreConfig
from tocsin.protocol.notify_config import HEARTBEAT
from tocsin.protocol.panel.machine import GRACE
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
        self.trips = list(trips(site, panel.rules, self.parts.rest))
        self._lasts = site.live.settle + max(one.lasts or 0 for one in site.inputs.values())
        self._loses = bool(panel.rules.supervised) or any(
            rule.has_lost for rule in site.panel_zones.values()
        )

    def run(self, failure: Sequence[Part]) -> Findings:
        """With no part, it tries the site as it is."""
        found, liars = Findings(), [one.name for one in failure if one.what == "liar" and one.name]
        trusted = {zone for liar in liars for zone in self.parts.zones_trusting(liar)}
        if len(liars) < len(failure):
            found.announced = self._announcement(failure)
        zones = set(self._site.panel_zones) - trusted
        if failure and all(part.what == "sensor" for part in failure):
            zones = {zone for part in failure for zone in self.parts.zones_of(part.name or "")}
        modes = dict.fromkeys((trip.area, trip.mode) for trip in self.trips)
        alarming = {mode for mode in modes if failure and self._sounds_by_itself(failure, *mode)}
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

    def _house(self, messages: bool = True) -> House:
        return House(self.parts, self._configs if messages else self._mute)

    def _announcement(self, failure: Sequence[Part]) -> str | None:
        """What tells of a failure with no trip, if anything does."""
        if not (self._site.notify or self._site.heartbeat):
            return None
        house = self._house()
        began = house.now
        for part in failure:
            house.fail(part)

        def is_missed() -> bool:
            last = house.last_arrival(HEARTBEAT) or began
            return bool(self._site.heartbeat) and house.now > last + _CALLS + _TURN + _TIMEOUT

        if failure != (Part("internet"),) or self._site.heartbeat:
            house.wait(_RIPE + _TURN, lambda: house.last_arrival("trouble") or is_missed())
        return "message" if house.last_arrival("trouble") else "heartbeat" if is_missed() else None

    def _sounds_by_itself(self, failure: Sequence[Part], area: str, mode: str | None) -> bool:
        if not (self._loses or any(part.what == "liar" for part in failure)):
            return False  # what is unknown trips no other zone
        house = self._house(messages=False)
        self._arm(house, area, mode)
        for part in failure:
            house.fail(part, LOUD)
        seconds = _ENTRY + GRACE + self._lasts + (2 * _TIMEOUT + _SUPERVISED) * self._loses
        house.wait(seconds + 1, lambda: house.sounding() is not None)
        return house.sounding() is not None

    def _arm(self, house: House, area: str, mode: str | None) -> bool:
        """Whether it went without a word. The owner forces an arming that is refused."""
        plain = not mode or house.command(Command(f"arm_{mode}", id="1", area=area))
        if not plain:
            house.command(Command(f"arm_{mode}", id="2", area=area, force=True))
        house.wait(0.1)
        return plain

    def _try(
        self,
        failure: Sequence[Part],
        trip: Trip,
        moment: str,
        manner: str,
        told: bool,
        found: Findings,
    ) -> None:
        house = self._house(messages=not told and moment != SOUNDING)

        def fail_if(now: str) -> None:
            if moment == now and failure:
                for part in failure:
                    house.fail(part, manner)
                if moment != DELAY and any(p.what in ("node", "network") for p in failure):
                    house.wait(_TIMEOUT + 0.1)
                house.wait(0.1)

        def missing(known: Callable[[], set[str] | None], seconds: float) -> set[str]:
            house.wait(seconds, lambda: trip.zones.keys() <= (known() or set()))
            return trip.zones.keys() - (known() or set())

        fail_if(BEFORE)
        told |= not self._arm(house, trip.area, trip.mode)
        fail_if(ARMED)
        changes = {name: level for own in trip.zones.values() for name, level in own.items()}
        house.happen(changes)
        house.wait(self._lasts + _TIMEOUT * (None in changes.values()) + 0.1)
        fail_if(DELAY)
        missed = missing(house.sounding, _ENTRY + GRACE + 1)
        if moment == SOUNDING:
            fail_if(SOUNDING)
            missed, told = missing(house.sounding, 0) - missed, True  # it has been heard
        if missed:
            found.missed.setdefault(moment, set()).update(missed)
            seconds = _TURN * bool(self._site.notify)
            if not (told or missed <= found.silent):
                found.silent |= missed & missing(house.zones_told_of, seconds)
        has_modes = any(one.mode for one in self.trips)
        if (trip.mode or not has_modes) and (trip.area, moment) not in found.disarmed:
            if ok := house.command(Command("disarm", id="3", area=trip.area)):
                house.wait(_BEAT, lambda: house.is_disarmed(trip.area))
            found.disarmed[trip.area, moment] = ok and house.is_disarmed(trip.area)
