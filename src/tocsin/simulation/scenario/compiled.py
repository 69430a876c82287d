"""A scenario as it meets one plan: names become numbers, and events become a timeline."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, whole_number
from tocsin.model import Plan, Scenario
from tocsin.model.panel_rules import panel_rules
from tocsin.model.scenario import MOST_ROUNDS, CommandEvent, command_of, is_command
from tocsin.model.sensors import Sensors, meanings
from tocsin.protocol.codec import decode
from tocsin.protocol.panel_config import PanelRules
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.intruders import intrusions
from tocsin.simulation.scenario.topology import Topology


class CompiledScenario:
    """A scenario in one plan's numbers, from which the engines and their `Run` are built."""

    def __init__(self, plan: Plan, scenario: Scenario) -> None:
        site = plan.site
        conditions.check_runnable(plan)
        for name in scenario.start if isinstance(scenario.start, Mapping) and plan.routes else ():
            plan.route(name)
        self.plan, self.scenario = plan, scenario
        if site.panel and plan.method == "self":
            raise InputError("a panel needs method relay; plan this site again")
        self.panel = decode(PanelRules, panel_rules(site, site.panel)) if site.panel else None
        hidden = self.panel.hidden if self.panel else []
        #: What agents estimate: the inputs, and then the rest of a panel's state.
        self.rows = [*plan.inputs, *hidden]
        self._followed = [*plan.inputs, *["armed"] * len(hidden)]
        self.routes = dict(plan.routes)
        if hidden:
            self.routes |= dict.fromkeys(hidden, plan.routes["armed"])
        self.commands: dict[int, list[CommandEvent]] = {}
        events = [event for event in scenario.events if not is_command(site, event.input)]
        for when, name, value in (e for e in scenario.events if is_command(site, e.input)):
            when = whole_number("an event's round", when, MOST_ROUNDS)
            self.commands.setdefault(when, []).append(command_of(site, name, value))
        switches = (event for event in events if not meanings(site, event.input))
        self.topology = Topology(site, self._followed, switches, scenario.rounds)
        changing = [event for event in events if meanings(site, event.input)]
        changing += intrusions(site, scenario.tracks)
        #: What is set in each round in which anything is, and in round 0.
        self.timeline = conditions.timeline(site, scenario.inputs, changing)
        #: Each agent's fault, as its position in `FAULTS`, or `SOUND`.
        self.faults = np.full(len(site.agents), conditions.SOUND, np.int8)
        for agent, kind in conditions.fault_numbers(site, scenario.faults).items():
            self.faults[agent] = kind
        self.rng = np.random.default_rng(scenario.seed)

    def sensors(self, until: int = 0) -> Sensors:
        """The sensors as they are set in a round."""
        silent = self.faults == conditions.SILENT
        sensors = Sensors(self.plan.site, lambda agent: bool(silent[agent]))
        for time in sorted(time for time in self.timeline if time <= until):
            sensors.set(self.timeline[time])
        return sensors

    def tables(self, sensors: Sensors) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
        """``truth[input]`` and ``readings[input, agent]``, with failed sensors misreading."""
        names = self._followed
        whole = np.array([sensors.whole[name] for name in names], np.int8)
        readings = np.repeat(whole[:, None], len(self.faults), axis=1)
        for row, name in enumerate(names):
            for agent, value in sensors.singles.get(name, {}).items():
                readings[row, agent] = value
        readings[:, self.faults == conditions.SENSOR] ^= 1
        return np.array([sensors.truth(name) for name in names], np.int8), readings

    @property
    def calm(self) -> int:
        """The last round in which the scenario changes anything."""
        news = (
            *self.timeline,
            *self.topology.frames,
            *self.commands,
            *range(len(self.scenario.tracks)),
        )
        rounds = self.scenario.rounds
        return max(time for time in news if rounds is None or time <= rounds)
