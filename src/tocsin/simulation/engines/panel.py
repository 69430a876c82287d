"""A panel in a simulation: each agent's own copy, and one true panel to judge them by."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.logic import parse
from tocsin.model.panel_rules import unserved_zones
from tocsin.model.sensors import Sensors, Setting
from tocsin.protocol.panel.machine import ARMING, DISARMED, GRACE, PENDING, TRIGGERED
from tocsin.protocol.panel_config import (
    BURNING,
    ENTRY,
    HEARD,
    HUSHED,
    MAIN,
    PanelConfig,
    PanelRules,
    watching,
)
from tocsin.protocol.results import Command, PanelStatus
from tocsin.protocol.rules.rule import VALUES, Value
from tocsin.protocol.signed.ledger import Ledger
from tocsin.simulation.engines.panel_copy import PanelCopy, give, simulated_key
from tocsin.simulation.engines.panel_records import RecordFlood
from tocsin.simulation.engines.planned import PlannedEngine, Values
from tocsin.simulation.engines.signed import SignedEngine
from tocsin.simulation.panel_log import PanelLog
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.compiled import CompiledScenario
from tocsin.simulation.scenario.conditions import UNKNOWN

#: The true panel's name, which no agent can have.
_TRUE = ""


class PanelEngine:
    """The engine of a panel. It feeds each copy its agent's votes, and `network` the keepers'.

    An agent that computes honestly believes its own copy; a board goes by the keepers' vote. The
    true panel sees the true inputs and gets the commands that were sent to all, and its decisions
    are added to the scenario's timeline as the run goes. News takes up to `reach` rounds.
    """

    def __init__(
        self,
        compiled: CompiledScenario,
        rules: PanelRules,
        network: PlannedEngine | SignedEngine,
        reach: int,
    ) -> None:
        self._compiled, self._rules, self._network = compiled, rules, network
        self._site = site = compiled.plan.site
        self._keepers = {name: site.number(name) for name in rules.keepers}
        self._served = compiled.plan.levels("armed") > 0
        self._copies, ledgers = self._make_copies()
        self._flood = RecordFlood(compiled, ledgers)
        self._rows = {name: row for row, name in enumerate(compiled.rows) if name in rules.signals}
        lying = compiled.faults[[*self._keepers.values()]] < conditions.SILENT
        #: Whether enough keepers lie to sign what they like, so that their vote stands for it.
        self._usurped = 2 * int(lying.sum()) > len(lying)

        # The true panel is handed each zone's level, under a name that nothing else can have.
        zones = {zone: f"z{n}" for n, zone in enumerate(rules.zones)}
        self._losses = {zone: parse(f"lost({text})") for zone, text in rules.zones.items()}
        self._true_rules = replace(rules, keepers=[_TRUE], zones=zones, observers={})
        config = PanelConfig(self._true_rules, {_TRUE: simulated_key(_TRUE).public})
        self._true = PanelCopy(_TRUE, config, site.live)

        modes = [mode for area in rules.areas.values() for mode in area.values()]
        delays = [mode.exit_delay + max(mode.delayed.values(), default=0) for mode in modes]
        waits = (rules.supervised or 0) + 4 * (GRACE + site.live.timeout)
        #: The most rounds that the timers can take after the last event, if they ever end.
        self.longest = math.ceil(max(delays, default=0) + waits)
        shape = len(compiled.rows), len(site.agents)
        self._votes, self._own = np.full((2, *shape), UNKNOWN, np.int8)
        self._believed = np.full(shape, -1, np.int8)
        self._signals: dict[int | None, dict[str, Value]] = {None: {HEARD: True}}
        self._switch: dict[str, Value] = {}
        self._ids = itertools.count()
        self.sense(compiled.sensors())
        # A panel would latch on the made-up bits of the start, which no live agent has.
        self._settle(reach)
        self._run(0, commanded=False)
        self._settle(reach)
        self.step(0)

    def sense(self, sensors: Sensors) -> None:
        """Take the sensors as they are now set. To the true panel, a quiet zone may be lost."""
        self._truth, self._readings = self._compiled.tables(sensors)
        lost = {zone for zone, loss in self._losses.items() if sensors.decision(loss)}
        self._levels: dict[str, Value] = {
            self._true_rules.zones[zone]: bool(sensors.decision(rule))
            or (None if zone in lost else False)
            for zone, rule in self._site.panel_zones.items()
        }
        self._cast()

    def believed(self, cells: NDArray[Any], values: Values) -> tuple[NDArray[Any], Values]:
        """Take the votes that have changed, and give the estimates that have."""
        self._votes.flat[cells] = values
        believed = np.where(self._own == UNKNOWN, self._votes, self._own)
        changed, self._believed = np.flatnonzero(believed != self._believed), believed
        return changed, believed.ravel()[changed]

    def step(self, time: int) -> bool:
        """Let a second pass. True if the signals of the true panel or of any copy moved."""
        return self._run(time, commanded=True)

    @property
    def waiting(self) -> bool:
        """Whether a timer is worth waiting for. The siren's is only once it has stopped at some."""
        copies = [self._true, *self._copies.values()]
        sirens = {siren for copy in copies for siren in copy.sirens}
        apart = len(sirens) > len({area for area, _ in sirens})
        return apart or self._flood.busy or any(copy.waiting for copy in copies)

    def panel_log(self) -> PanelLog:
        shown = {}
        for agent, name in enumerate(self._site.names):
            if agent in self._copies and not self._usurped:
                shown[name] = self._copies[agent].alarm.status([])
            elif len(self._rules.areas) == 1:  # the vote does not tell areas apart
                shown[name] = _voted_status(self._rules, self._column(self._votes, agent))
        copies = {name: self._copies.get(agent) for name, agent in self._keepers.items()}
        logs = {name: copy.log if copy else [] for name, copy in copies.items()}
        return PanelLog(self._rules, self._true.alarm.status([]), shown, self._true.log, logs)

    def _make_copies(self) -> tuple[dict[int, PanelCopy], dict[int, Ledger]]:
        """The copies, and the ledgers of all that pass records on.

        A board's ledger stands for the direct connections of its neighbours to the keepers.
        """
        plan, site = self._compiled.plan, self._site
        keys = {name: simulated_key(name).public for name in site.names}
        copies, ledgers = {}, {}
        for agent in np.flatnonzero(self._compiled.faults >= conditions.SENSOR).tolist():
            name = site.names[agent]
            config = PanelConfig(self._rules, keys, unserved=unserved_zones(plan, name))
            copy = PanelCopy(name, config, site.live)
            ledgers[agent] = copy.ledger
            if not site.agents[name].device:
                copies[agent] = copy
        return copies, ledgers

    def _settle(self, reach: int) -> None:
        for _ in itertools.takewhile(lambda _: not self._network.quiet, range(reach + 1)):
            self._network.step()
        cells, values = self._network.estimates()
        self._votes.flat[cells] = values

    def _run(self, time: int, commanded: bool) -> bool:
        self._flood.deliver(time)
        missing = self._flood.missing_a_neighbour(time)
        self._true.step(self._levels, {}, True, True, time)
        for agent, copy in self._copies.items():
            votes = self._column(self._votes, agent)
            heard = bool(votes[HEARD]) if self._served[agent] else agent not in missing
            copy.step(votes, self._own_readings(agent), heard, agent not in missing, time)
        if commanded:
            self._command(time)
            self._flood.send(time)
        return self._announce(time, bool(missing))

    def _command(self, time: int) -> None:
        """Give this round's commands, and those of the key switch. None is the true panel."""
        everyone, asked = [None, *self._keepers.values()], self._turns()
        alone: dict[Command, list[int | None]] = {}
        for name, keeper, area, force in self._compiled.commands.get(time, ()):
            command = Command(name, area=area, force=force)
            if keeper is None:
                asked.append((command, everyone))
            else:
                alone.setdefault(command, []).append(self._keepers[keeper])
        for command, agents in (*asked, *alone.items()):
            numbered = replace(command, id=str(next(self._ids)))
            able = (agent for agent in agents if agent is not None and agent in self._copies)
            give(numbered, {_TRUE: self._true} if None in agents else {}, time)
            give(numbered, {self._site.names[a]: self._copies[a] for a in able}, time)

    def _turns(self) -> list[tuple[Command, list[int | None]]]:
        """The key switch's commands, each with those that have seen it turn and still see that.

        Keepers see a turn in different rounds, so it is an order once γ + 1 of them have.
        """
        if not (switch := self._rules.key_switch):
            return []
        row, turns = self._compiled.rows.index(switch.input), []
        honest = [agent for agent in self._keepers.values() if agent in self._copies]
        seen: dict[int | None, int] = {agent: self._votes[row, agent] for agent in honest}
        for party, levels, enough in (
            ("truth", {None: self._truth[row]}, 1),
            ("keepers", seen, len(self._keepers) // 2 + 1),
        ):
            sides = {on: [a for a, level in levels.items() if level == on] for on in (False, True)}
            level = next((on for on, side in sides.items() if len(side) >= enough), None)
            if level is not None and self._switch.get(party) is (not level):
                command = Command(f"arm_{switch.mode}" if level else "disarm", "the key switch")
                turns.append((command, sides[level]))
            split = level is None and UNKNOWN not in levels.values()
            self._switch[party] = self._switch.get(party) if split else level
        return turns

    def _announce(self, time: int, missing: bool) -> bool:
        """Any agent's trouble is every agent's, since each reports its own to all."""
        trouble = missing or any(copy.troubled for copy in self._copies.values())
        before = self._signals
        self._signals = {a: c.signals | {"trouble": trouble} for a, c in self._copies.items()}
        true = self._true.signals | {"trouble": missing or self._true.troubled}
        self._signals[None] = true
        if true != before[None]:
            decided = {Setting(name): bool(true[name]) for name in self._rules.decisions}
            self._compiled.timeline.setdefault(time, {}).update(decided)
        for agent, copy in () if self._usurped else self._copies.items():
            own = self._signals[agent]
            if copy.alarm.fire_elsewhere():
                own = own | {
                    "fire": True,
                    "siren": own["siren"] or not copy.alarm.status([]).hushed,
                }
            for name in self._rules.decisions:
                self._own[self._rows[name], agent] = VALUES.index(own[name])
        if moved := self._signals != before:
            self._cast()
        return moved

    def _cast(self) -> None:
        """A keeper with no copy starts from the truth, which its fault then spoils."""
        rows, true = list(self._rows.values()), self._signals[None]
        for agent in None, *self._keepers.values():
            column = self._truth if agent is None else self._readings[:, agent]
            signals = self._signals.get(agent, true)
            column[rows] = [VALUES.index(signals.get(name, False)) for name in self._rows]
        self._network.set_inputs(self._truth, self._readings)

    def _own_readings(self, agent: int) -> dict[str, Value]:
        """Those of the inputs that it sees."""
        name, inputs = self._site.names[agent], self._rules.observers.items()
        readings = self._column(self._readings, agent)
        return {input: readings[input] for input, observers in inputs if name in observers.names}

    def _column(self, table: Values, agent: int) -> dict[str, Value]:
        values = (VALUES[code] for code in table[:, agent].tolist())
        return dict(zip(self._compiled.rows, values, strict=True))


def _voted_status(rules: PanelRules, votes: Mapping[str, Value]) -> PanelStatus:
    """What the keepers' vote tells of a panel with one area. It names no zone behind an alarm."""
    words = {"triggered": TRIGGERED, ENTRY: PENDING}
    words |= {watching(MAIN, mode): f"armed_{mode}" for mode in rules.areas[MAIN]}
    words |= {"arming": ARMING} if "arming" in rules.decisions else {}
    quiet = None if None in map(votes.get, words) else DISARMED
    state = next((word for signal, word in words.items() if votes[signal]), quiet)
    fire = list(rules.fire) if votes[BURNING] else []
    return PanelStatus(state, [], [], fire=fire, hushed=bool(votes[HUSHED]))
