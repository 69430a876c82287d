"""The short forms for a whole house, spelt out as inputs, sensors, decisions and a panel."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count

from tocsin.errors import InputError, counted, listing, unknown
from tocsin.formats.site.schema.house import HouseSensorSection
from tocsin.formats.site.schema.panel import ModeSection, PanelSection, RemoteSection
from tocsin.formats.site.schema.sensor import SensorSection
from tocsin.formats.site.schema.site import SiteSection
from tocsin.formats.text.document import wrong
from tocsin.logic import parse
from tocsin.logic.text import quote
from tocsin.model import Agent, Input
from tocsin.model.notify import Channel
from tocsin.model.panel import Panel, terms

#: The seconds within which two sensors of a group must trip, and those that it takes to leave.
_GROUP_HOLD, _EXIT_DELAY = 30.0, 60.0
#: The modes in which nobody is at home, so that motion counts.
_EMPTY = "away", "vacation"


class House:
    """What a site file's `sensors`, `mqtt` and ``panel: standard`` stand for."""

    def __init__(self, site: SiteSection) -> None:
        self._site, self._sensors = site, site.sensors
        self._groups: dict[str, list[str]] = {}
        for name, sensor in site.sensors.items():
            if name in site.inputs:
                raise wrong(("sensors", name), "this is under 'inputs' too; declare it once")
            if sensor.group:
                self._groups.setdefault(sensor.group, []).append(name)
        for group, members in self._groups.items():
            self._check_group(group, members)
        #: The zones in each place. A group is one zone, in place of its sensors.
        self._placed: dict[str, list[str]] = {}
        for zone, sensor in {one.group or name: one for name, one in site.sensors.items()}.items():
            self._placed.setdefault(sensor.place, []).append(zone)
        #: The zones of ``cover: rooms``, each named after its agent.
        self._pirs: list[str] = []
        taken = {*site.inputs, *site.sensors, *site.decisions, *self._groups}
        self._tamper = next(n for i in count() if (n := "any_" * i + "tamper") not in taken)
        sources = {name: one.source() for name, one in site.sensors.items()}
        #: The topics of each sensor that has a tamper switch, and a topic to itself.
        self._switches: dict[str, list[str]] = {
            name: one.build()["topic"]
            for name, one in sources.items()
            if one and one.tamper and not one.where
        }

    @property
    def decisions(self) -> dict[str, str]:
        """Those stated, or else one for each input; and one for each group and each message."""
        site, told = self._site, self._placed.get("message", [])
        if not self._sensors:
            return site.texts
        usual = {} if site.texts else {name: quote(name) for name in (*site.inputs, *self._sensors)}
        groups = {
            group: f"atleast(2, {', '.join(map(quote, members))})"
            for group, members in self._groups.items()
        }
        return usual | {name: quote(name) for name in told} | groups | site.texts

    @property
    def notify(self) -> tuple[Channel, ...]:
        """A channel with the usual events also gets the sensors that are only a message."""
        told = self._placed.get("message", ())
        channels = ((one.build(), one.events) for one in self._site.notify)
        return tuple(
            one if stated else replace(one, events=tuple(dict.fromkeys((*one.events, *told))))
            for one, stated in channels
        )

    def wired(self, agents: Mapping[str, Agent]) -> tuple[dict[str, Agent], dict[str, Input]]:
        """The agents with their broker and their sensors, and an input for each sensor."""
        site = self._site
        if site.floor and site.placement.cover and not isinstance(site.zones, dict):
            self._pirs = [name for name, agent in agents.items() if agent.fov < 360]
            self._placed.setdefault("follower", []).extend(self._pirs)
        broker = site.mqtt.build() if site.mqtt else None
        found = {
            name: replace(one, mqtt=broker) if broker and not (one.mqtt or one.device) else one
            for name, one in agents.items()
        }
        inputs = {}
        for name, sensor in self._sensors.items():
            readers, source = self._readers(name, sensor, found), sensor.source()
            settings = source.build() if source else {}
            for reader in readers if settings else ():
                if name in (own := found[reader].sensors or {}):
                    raise wrong(("sensors", name), f"{reader} has this among its own sensors too")
                found[reader] = replace(found[reader], sensors=own | {name: settings})
            hold = _GROUP_HOLD if sensor.group and sensor.hold is None else sensor.hold
            need = 1 if len(readers) == 1 else None
            inputs[name] = Input(
                readers, None, None, need, hold, False, sensor.lasts, sensor.input_kind, sensor.name
            )
        if self._switches and (panel := self._stated_panel()) and panel.modes:
            inputs[self._tamper] = self._wire_tamper(found, inputs)
        return found, inputs

    def panel(self, inputs: Mapping[str, Input]) -> Panel | None:
        """The site's panel, with tamper as an instant zone of each mode that does not name it.

        Unless it names its keepers, they are the readers of its keypads and fobs, among `inputs`.
        """
        remotes = {
            name: RemoteSection.model_construct(may=one.may or [], area=one.area or "")
            for name, one in self._sensors.items()
            if one.is_remote
        }
        first = next(iter(remotes), None)
        if (panel := self._stated_panel()) is None:
            if first:
                raise wrong(("sensors", first), "this needs a panel; add 'panel: standard'")
            return None
        keepers = panel.kept_by or (
            inputs[first].seen_by[: 2 * self._site.gamma + 1] if first else ()
        )
        modes = dict(panel.modes)
        for name, mode in panel.modes.items() if self._switches else ():
            if self._tamper not in _watched(mode) | _names(panel.always):
                instant = " or ".join(filter(None, [mode.instant, self._tamper]))
                modes[name] = mode.model_copy(update={"instant": instant})
        changes = {"modes": modes, "kept_by": keepers, "remotes": remotes | panel.remotes}
        return panel.model_copy(update=changes).build()

    def _wire_tamper(self, agents: dict[str, Agent], inputs: Mapping[str, Input]) -> Input:
        """The input for every tamper switch behind one broker. Its readers get a sensor for it."""

        def broker(name: str) -> object:
            own = agents[inputs[name].seen_by[0]].mqtt or {}
            return own.get("host"), own.get("port")

        best = max(self._switches, key=lambda name: len(inputs[name].seen_by))
        topics = {
            t: 0 for n, own in self._switches.items() if broker(n) == broker(best) for t in own
        }
        source = SensorSection.model_construct(topic=[*topics], field=["tamper"], any=True)
        for reader in inputs[best].seen_by:
            own = (agents[reader].sensors or {}) | {self._tamper: source.build()}
            agents[reader] = replace(agents[reader], sensors=own)
        return Input(inputs[best].seen_by, need=inputs[best].need)

    def _stated_panel(self) -> PanelSection | None:
        """A zone that the file names stays where the file puts it. The rest are added."""
        if (given := self._site.panel) is None or not given.standard:
            return given
        if not (self._sensors or self._pirs):
            cause = "a standard panel is made from the top-level 'sensors', and there are none"
            cause += "; run `tocsin place` first" * bool(self._site.placement.cover)
            raise wrong(("panel",), cause)
        areas = (mode for area in given.areas.values() for mode in area.modes.values())
        taken = _names(given.always, given.fire).union(*map(_watched, areas))
        taken |= {given.key_switch.input} if given.key_switch else set()
        modes = {
            name: self._mode(name, given.modes.get(name) or ModeSection(), taken)
            for name in dict.fromkeys(("away", "home", *given.modes))
        }
        modes = {name: one for name, one in modes.items() if _watched(one) or name in given.modes}
        taken = taken.union(*map(_watched, given.modes.values()))
        always, fire = (self._with(getattr(given, key), key, taken) for key in ("always", "fire"))
        if not (modes or always or fire or given.areas):
            raise wrong(("panel",), "no sensor is in a zone, so the panel would watch nothing")
        changes = {
            "modes": modes,
            "always": always,
            "fire": fire,
            "bypass": self._bypass(given, modes),
        }
        return given.model_copy(update=changes)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Move a fault in what was made of a sensor to the line where it was declared."""
        try:
            yield
        except InputError as error:
            match error.path:
                case (
                    ("inputs" | "decisions", name, *_)
                    | ("agents", _, "sensors", name, *_)
                    | ("panel", "remotes", name)
                ):
                    if name in self._sensors and name not in self._site.decisions:
                        cause = error.cause.removeprefix(wrong(error.path, "").cause)
                        raise wrong(("sensors", name), cause) from None
            raise

    def _check_group(self, group: str, members: Sequence[str]) -> None:
        path, site = ("sensors", members[-1], "group"), self._site
        if group in site.sensors or group in site.inputs or group in site.decisions:
            raise wrong(path, f"{group!r} is the name of something else; a group needs its own")
        if len(members) < 2:
            raise wrong(path, f"no other sensor is in the group {group!r}, and two must agree")
        if len(places := sorted({site.sensors[name].place for name in members})) > 1:
            raise wrong(path, f"its sensors are {listing(places)}; give them all one 'zone'")

    def _readers(
        self, name: str, sensor: HouseSensorSection, agents: Mapping[str, Agent]
    ) -> tuple[str, ...]:
        """2γ + 1 agents on one broker, the keepers first, so that no node can lose or forge it."""
        site, key = self._site, "wired_to" if sensor.wired_to else "read_by"
        if named := [sensor.wired_to] if sensor.wired_to else sensor.read_by:
            if strange := [one for one in named if one not in agents]:
                raise wrong(("sensors", name, key), unknown("agent", strange[0], agents))
            return tuple(dict.fromkeys(named))
        keepers = [one for one in (site.panel.kept_by if site.panel else ()) if one in agents]
        able = [one for one in dict.fromkeys((*keepers, *agents)) if not agents[one].device]
        if sensor.has_topic:
            places = {n: (own["host"], own["port"]) for n in able if (own := agents[n].mqtt)}
            if not places:
                raise wrong(("sensors", name), "this needs a broker; add 'mqtt: HOST' to the site")
            if site.mqtt is None and len({*places.values()}) > 1:
                cause = (
                    "the agents have several brokers; give the site an 'mqtt', or this 'read_by'"
                )
                raise wrong(("sensors", name), cause)
            shared = site.mqtt and (site.mqtt.host, site.mqtt.build()["port"])
            able = [one for one, place in places.items() if shared in (None, place)]
        if len(able) < (enough := 2 * site.gamma + 1):
            cause = f"at γ = {site.gamma} it takes {counted(enough, 'agent')} to read a sensor"
            raise wrong(("sensors", name), f"{cause}, and only {len(able)} can")
        return tuple(able[:enough])

    def _mode(self, name: str, given: ModeSection, taken: set[str]) -> ModeSection:
        taken = taken | _watched(given)
        delayed = given.delayed
        if isinstance(delayed, dict):
            usual = (quote(zone) for zone in self._placed.get("delayed", ()) if zone not in taken)
            delayed = dict.fromkeys(usual, given.entry_delay) | delayed
        else:
            delayed = self._with(delayed, "delayed", taken)
        changes: dict[str, object] = {"delayed": delayed}
        changes["instant"] = self._with(given.instant, "instant", taken)
        changes |= {"entry_delay": ModeSection().entry_delay} if isinstance(delayed, dict) else {}
        if name in _EMPTY:
            changes["follower"] = self._with(given.follower, "follower", taken)
            changes |= {} if "exit_delay" in given.model_fields_set else {"exit_delay": _EXIT_DELAY}
        return given.model_copy(update=changes)

    def _with(self, given: str | None, place: str, taken: set[str]) -> str | None:
        usual = [quote(zone) for zone in self._placed.get(place, ()) if zone not in taken]
        return " or ".join([*usual, *filter(None, [given])]) or None

    def _bypass(self, given: PanelSection, modes: Mapping[str, ModeSection]) -> object:
        """Whoever arms is still being seen, so motion must not refuse that."""
        if "bypass" in given.model_fields_set:
            return given.bypass
        moving = (one.group or name for name, one in self._sensors.items() if one.kind == "motion")
        watched = {
            zone for mode in modes.values() for text in _texts(mode) for zone in _terms(text)
        }
        return (
            tuple(zone for zone in dict.fromkeys([*moving, *self._pirs]) if zone in watched)
            or False
        )


def _texts(mode: ModeSection) -> list[str | None]:
    delayed = [*mode.delayed] if isinstance(mode.delayed, dict) else [mode.delayed]
    return [mode.instant, mode.follower, *delayed]


def _watched(mode: ModeSection) -> set[str]:
    return _names(*_texts(mode))


def _names(*texts: str | None) -> set[str]:
    """An expression that cannot be read names nothing here. The panel says what is wrong."""
    found: set[str] = set()
    for text in filter(None, texts):
        with suppress(InputError):
            found.update(parse(text).mentions)
    return found


def _terms(text: str | None) -> list[str]:
    with suppress(InputError):
        return list(terms(text))
    return []
