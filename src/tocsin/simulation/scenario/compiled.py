"""A scenario as it meets one plan: names become numbers, and events become a timeline."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, listing, whole_number
from tocsin.model import Plan, Scenario
from tocsin.model.panel_rules import panel_rules
from tocsin.model.python_values import bit_array
from tocsin.model.scenario import MOST_ROUNDS, CommandEvent, command_of, is_command
from tocsin.model.sensors import Sensors, meanings
from tocsin.protocol.codec import decode
from tocsin.protocol.panel_config import PanelRules
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.faults import FaultSchedule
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
            raise InputError("a panel needs method relay or signed; plan this site again")
        self.panel = decode(PanelRules, panel_rules(site, site.panel)) if site.panel else None
        hidden = self.panel.hidden if self.panel else []
        #: What agents estimate: the inputs, and then the rest of a panel's state.
        self.rows = [*plan.inputs, *hidden]
        #: The input whose observers and tolerance each row has.
        self.followed = [*plan.inputs, *["armed"] * len(hidden)]
        self.routes = dict(plan.routes)
        if hidden and plan.has_routes:
            self.routes |= dict.fromkeys(hidden, plan.routes["armed"])
        self.commands: dict[int, list[CommandEvent]] = {}
        events = [event for event in scenario.events if not is_command(site, event.input)]
        for when, name, value in (e for e in scenario.events if is_command(site, e.input)):
            when = whole_number("an event's round", when, MOST_ROUNDS)
            self.commands.setdefault(when, []).append(command_of(site, name, value))
        switches = (event for event in events if not meanings(site, event.input))
        self.topology = Topology(site, self.followed, switches, scenario.rounds)
        changing = [event for event in events if meanings(site, event.input)]
        changing += intrusions(site, scenario.tracks)
        #: What is set in each round in which anything is, and in round 0.
        self.timeline = conditions.timeline(site, scenario.inputs, changing)
        self.schedule = FaultSchedule(site, scenario)
        #: Each agent's fault in round 0. An engine is told of later ones by `set_faults`.
        self.faults = self.schedule.at(0)
        #: ``first[row, agent]``, if the start is given as the matrix X(0).
        self.first: NDArray[np.int8] | None = None
        if not isinstance(scenario.start, str | Mapping):
            layout = f"a row for each agent and a column for each of {listing(plan.inputs)}"
            given = bit_array("start", scenario.start, (len(site.agents), len(plan.inputs)), layout)
            self.first = np.pad(given.T, ((0, len(hidden)), (0, 0)))
        self.rng = np.random.default_rng(scenario.seed)

    def sensors(self, until: int = 0) -> Sensors:
        """The sensors as they are set in a round."""
        silent = self.schedule.at(until) == conditions.SILENT
        sensors = Sensors(self.plan.site, lambda agent: bool(silent[agent]))
        for time in sorted(time for time in self.timeline if time <= until):
            sensors.set(self.timeline[time])
        return sensors

    def tables(self, sensors: Sensors, time: int = 0) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
        """``truth[input]`` and ``readings[input, agent]``, with failed sensors misreading."""
        names = self.followed
        whole = np.array([sensors.whole[name] for name in names], np.int8)
        readings = np.repeat(whole[:, None], len(self.faults), axis=1)
        for row, name in enumerate(names):
            for agent, value in sensors.singles.get(name, {}).items():
                readings[row, agent] = value
        readings[:, self.schedule.at(time) == conditions.SENSOR] ^= 1
        return np.array([sensors.truth(name) for name in names], np.int8), readings

    @property
    def calm(self) -> int:
        """The last round in which the scenario changes anything."""
        news = (
            *self.timeline,
            *self.topology.frames,
            *self.commands,
            *self.schedule.changes,
            *range(len(self.scenario.tracks)),
        )
        rounds = self.scenario.rounds
        return max(time for time in news if rounds is None or time <= rounds)
