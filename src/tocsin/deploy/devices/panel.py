"""A signed panel as the part of a device's table that device/core/tocsin_panel.c runs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from tocsin.deploy.devices.nodes import TableNode, TableNodes, milliseconds
from tocsin.logic import evaluate, parse, split_lost
from tocsin.protocol.panel_config import (
    BURNING,
    ENTRY,
    HEARD,
    HUSHED,
    ModeRules,
    PanelConfig,
    watching,
)
from tocsin.timing import Timing

#: The output that is the level of a siren's pin: as `siren`, but in pulses for fire.
SIREN_PIN = "siren_pin"
#: What a board shows, in the order of tocsin.h.
SIGNALS = ("armed", "pending", "triggered", "siren", "fire", SIREN_PIN)
TIMERS = 4


class TableZone(NamedTuple):
    level: int
    doors: int
    sensors: tuple[int, ...]
    delay: int
    always: bool = False


class TablePanel:
    """It adds its own `nodes`. Those that come after may read the places in `shown`.

    `sensed` has the places of the device's sensors in each plan, the newest first.
    """

    def __init__(
        self,
        config: PanelConfig,
        timing: Timing,
        nodes: TableNodes,
        estimates: Mapping[str, int],
        late: Collection[str],
        sensed: Sequence[Mapping[str, int]],
        first_signal: int,
    ) -> None:
        rules = self._rules = config.rules
        self._timing, self._nodes, self._estimates, self._sensed = timing, nodes, estimates, sensed
        self._parsed = {zone: parse(text) for zone, text in rules.zones.items()}
        self._levels = {zone: self._level(zone, late) for zone in rules.zones}
        self.first_signal, self.siren_time = first_signal, milliseconds(rules.siren_time)
        #: A vote that has stood for longer than a timeout rests on frames written since it began.
        self.confirm_time = milliseconds(timing.timeout + timing.heartbeat)
        #: Of 2γ + 1 listeners γ + 1 are sound, and everyone believes what so many claim.
        self.listeners = len(rules.keepers)
        self.detectors = list(dict.fromkeys(map(self._detector, rules.fire)))
        #: Each zone, with the place that is true while it is watched.
        self.zones = self._zones()
        armed, triggered = estimates["armed"], estimates["triggered"]
        burglary = nodes.all_of(estimates["siren"], triggered)
        self.votes = [armed, estimates[ENTRY], triggered, burglary]
        self.votes += [estimates[BURNING], estimates[HUSHED]]
        nodes.add(TableNode("PANEL", 0, ()))
        places = {name: first_signal + at for at, name in enumerate(SIGNALS)}
        self.siren_pin = places[SIREN_PIN]
        self.shown = {name: places[name] for name in rules.decisions if name in places}
        if HEARD not in config.unserved:
            self.shown["trouble"] = nodes.any_of(estimates["trouble"], nodes.lost(armed, timing))

    @property
    def values(self) -> int:
        """The bytes that it remembers: the step of the pulses, and each zone and detector."""
        return 1 + len(self.zones) + len(self.detectors)

    def _level(self, zone: str, late: Collection[str]) -> int:
        rule = self._parsed[zone]
        if len(rule.nodes) == 1:
            return self._nodes.gates(rule, self._estimates)
        return self._nodes.decide(rule, self._timing, self._estimates, late)

    def _zones(self) -> dict[TableZone, int]:
        nodes, watchers = self._nodes, defaultdict(list)
        for area, modes in self._rules.areas.items():
            for name, mode in modes.items():
                for zone in self._zones_of(mode):
                    watchers[zone].append(self._estimates[watching(area, name)])
        for name in self._rules.always:
            zone = TableZone(self._levels[name], nodes.true(), self._held(name), 0, always=True)
            watchers[zone].append(nodes.true())
        return {zone: nodes.any_of(*dict.fromkeys(votes)) for zone, votes in watchers.items()}

    def _zones_of(self, mode: ModeRules) -> Iterator[TableZone]:
        for name in (name for name in mode.zones if name not in self._rules.always):
            doors, delay = self._nodes.true(), 0.0
            if name not in mode.instant and name in mode.delayed:
                delay = mode.delayed[name]
            elif name not in mode.instant and mode.delayed:  # a follower
                doors = self._nodes.any_of(*(self._levels[door] for door in mode.delayed))
                delay = max(mode.delayed.values())
            yield TableZone(self._levels[name], doors, self._held(name), milliseconds(delay))

    def _held(self, zone: str) -> tuple[int, ...]:
        """The sensors that trip a zone alone. While the device is cut off nobody sees such a zone
        closed, so a new arming bypasses it, and goes on ignoring it while it is held."""
        rule, observers = split_lost(self._parsed[zone])[0], self._rules.observers
        lone = [n for n in rule.names if n in observers and observers[n].for_true == 1]
        tripping = [name for name in lone if evaluate(rule, {name: True})]
        return tuple(own[name] for own in self._sensed for name in tripping if name in own)

    def _detector(self, zone: str) -> int:
        """Once a zone of fire is lost, the device's own readings stand in for the unknown."""
        nodes, level, own = self._nodes, self._levels[zone], self._sensed[0]
        rule, calls = split_lost(self._parsed[zone])
        known = {name: self._estimates.get(name) for name in rule.names}
        if all(own.get(name, place) == place for name, place in known.items()):
            return level
        leaves = {n: nodes.first_known(known[n], own.get(n)) for n in known if n not in calls}
        alone = nodes.gates(rule, leaves | {call: nodes.first_known() for call in calls})
        present = nodes.add(TableNode("NOT", 0, (nodes.lost(level, self._timing),)))
        false_once_lost = nodes.all_of(present, nodes.first_known())
        return nodes.first_known(level, nodes.add(TableNode("XOR", 0, (alone, false_once_lost))))
