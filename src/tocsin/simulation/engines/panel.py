"""A panel in a simulation: the keepers that run live, and one true panel to judge them by."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.logic import parse
from tocsin.model.keeper_rules import keeper_rules
from tocsin.model.panel import SIGNALS, Panel
from tocsin.model.sensors import Sensors, Setting
from tocsin.protocol.codec import decode
from tocsin.protocol.legacy.keeper import VotingKeeper
from tocsin.protocol.legacy.machine import TRIGGERED, PanelState
from tocsin.protocol.legacy.signals import raised
from tocsin.protocol.panel_config import VotedPanelConfig
from tocsin.protocol.rules.rule import Value
from tocsin.simulation.engines.planned import PlannedEngine, Values
from tocsin.simulation.panel_log import PanelLog, PanelLogEntry
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.compiled import CompiledScenario

_VALUES = (False, True, None)


class _SimulatedKeeper:
    """A keeper that is long past its warm-up by round 0, and its log. A round is a second."""

    def __init__(
        self, compiled: CompiledScenario, rules: Mapping[str, Any], name: str | None
    ) -> None:
        times = compiled.plan.site.live
        self.keeper = VotingKeeper(
            decode(VotedPanelConfig, rules), times, -max(times.warmup, times.timeout) - times.settle
        )
        self.log: list[PanelLogEntry] = []
        self._name, self._commands, self._settle = name, compiled.commands, times.settle

    def step(self, estimates: Mapping[str, Value], time: int) -> None:
        if not time:
            self.keeper.take(estimates, -self._settle)
        self.keeper.take(estimates, time)
        self._collect(time, None)
        for command, to in self._commands.get(time, ()):
            if to in (None, self._name):
                who = to and "a command to it alone"
                self._collect(time, self.keeper.command(command, who, None, time).refusal)

    @property
    def waiting(self) -> bool:
        """Whether any timer but the siren's is running."""
        panel = self.keeper.panel
        return self.keeper.deadline < (panel.until if panel.state.siren else math.inf)

    def _collect(self, time: int, refusal: str | None) -> None:
        entries, self.keeper.panel.entries = self.keeper.panel.entries, []
        self.log += [
            PanelLogEntry(time, event, who, list(zones), refusal)
            for event, who, zones, _ in entries
        ]


class PanelEngine:
    """The engine of a panel: it feeds each keeper its estimates, and `network` their signals.

    The true panel sees the true inputs and gets the commands that were sent to all. Its
    decisions are added to the scenario's timeline as the run goes. News takes up to `reach` rounds.
    """

    def __init__(
        self, compiled: CompiledScenario, panel: Panel, network: PlannedEngine, reach: int
    ) -> None:
        site, rules = compiled.plan.site, keeper_rules(compiled.plan, panel)
        rules["patience"] = max(rules["patience"], 2 * reach)  # no live hop takes a second
        self._compiled, self._network = compiled, network
        self._copies = {
            site.number(name): _SimulatedKeeper(compiled, rules, name) for name in panel.kept_by
        }
        self._sound = [c for a, c in self._copies.items() if compiled.faults[a] == conditions.SOUND]
        self._missing = any(compiled.faults[a] == conditions.SILENT for a in self._copies)
        self._rows = [row for row, name in enumerate(compiled.rows) if compiled.is_signal(name)]

        # The true panel is handed each zone's value, under a name that nothing else can have.
        self._levels = {f"z{n}": zone for n, zone in enumerate(site.panel_zones.values())}
        self._losses = [parse(f"lost({text})") for text in rules["zones"].values()]
        self._switch = panel.key_switch
        zones = dict(zip(site.panel_zones, self._levels, strict=True))
        switch = self._switch and {"input": "key", "mode": self._switch.mode}
        self._true = _SimulatedKeeper(
            compiled, {**rules, "zones": zones, "key_switch": switch}, None
        )

        delays = max((m.exit_delay + m.entry_delay for m in panel.modes.values()), default=0)
        #: The most rounds that the timers can take after the last event, if they ever end.
        self.longest = math.ceil(delays + 4 * (rules["patience"] + site.live.timeout))
        self._estimates = np.full(
            (len(compiled.rows), len(site.agents)), conditions.UNKNOWN, np.int8
        )
        self._votes: list[set[str] | None] = []
        self.sense(compiled.sensors())
        self._cast([raised(PanelState(), False)] * (len(self._copies) + 1))

    def sense(self, sensors: Sensors) -> None:
        """Take the sensors as they are now set."""
        self._truth, self._readings = self._compiled.tables(sensors)
        self._seen = {name: bool(sensors.decision(zone)) for name, zone in self._levels.items()}
        if self._switch:
            self._seen["key"] = bool(sensors.truth(self._switch.input))
        self._lost = any(map(sensors.decision, self._losses))
        self._cast(self._votes)

    def hear(self, cells: NDArray[Any], values: Values) -> None:
        """Take the estimates that have changed."""
        self._estimates.flat[cells] = values

    def step(self, time: int) -> bool:
        """Let a second pass. True if the true panel or a sound keeper moved."""
        self._true.step(self._seen, time)
        votes = [self._true.keeper.signals(self._missing or self._lost)]
        for agent, copy in self._copies.items():
            values = (_VALUES[value] for value in self._estimates[:, agent].tolist())
            copy.step(dict(zip(self._compiled.rows, values, strict=True)), time)
            votes.append(copy.keeper.signals(self._missing))
        before, counted = self._votes, [True, *(c in self._sound for c in self._copies.values())]
        if votes == before:
            return False
        if votes[0] != before[0]:
            decided = {Setting(name): name in (votes[0] or ()) for name in SIGNALS}
            self._compiled.timeline.setdefault(time, {}).update(decided)
        self._cast(votes)
        return any(counts and a != b for counts, a, b in zip(counted, votes, before, strict=True))

    @property
    def waiting(self) -> bool:
        """Whether a timer is worth waiting for. The siren's is only once it has stopped at some."""
        copies = [self._true, *self._sound]
        states = [copy.keeper.panel.state for copy in copies]
        sirens = {state.siren for state in states if state.phase == TRIGGERED}
        return len(sirens) > 1 or any(copy.waiting for copy in copies)

    def panel_log(self) -> PanelLog:
        names = self._compiled.plan.site.names
        logs = {names[agent]: copy.log for agent, copy in self._copies.items()}
        return PanelLog(self._true.keeper.panel.state, self._true.log, logs)

    def _cast(self, votes: list[set[str] | None]) -> None:
        """`votes` has the true panel's signals, and then each keeper's."""
        self._votes, names = votes, [self._compiled.rows[row] for row in self._rows]
        for agent, vote in zip([None, *self._copies], votes, strict=False):
            column = self._truth if agent is None else self._readings[:, agent]
            column[self._rows] = [conditions.UNKNOWN if vote is None else n in vote for n in names]
        self._network.set_inputs(self._truth, self._readings)
