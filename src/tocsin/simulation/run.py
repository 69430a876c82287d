"""The record of one simulation: estimates, decisions and disagreement over time."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import whole_number
from tocsin.logic import Expr, evaluate_rails
from tocsin.model import FAULTS, Point
from tocsin.model.needs import deciding, needing
from tocsin.model.notebook import markup
from tocsin.model.panel import SIGNALS
from tocsin.simulation.panel_log import PanelLog, states
from tocsin.simulation.run_view import chart, outcomes
from tocsin.simulation.scenario.compiled import CompiledScenario
from tocsin.simulation.scenario.conditions import SOUND, UNKNOWN
from tocsin.simulation.scenario.intruders import zones_at

#: Cells of the flat (input, agent) table of estimates, and their new values.
Change = tuple[NDArray[Any], NDArray[np.int8]]
ValuesByAgent = dict[str, dict[str, bool | None]]

_VALUES = (False, True, None)
_NUMBERS = np.array([0, 1, np.nan])


class Run:
    """What `simulate` returns.

    `rounds` is the last round in which the estimate of a sound agent changed, or `None` if the
    run did not settle. `disagreement` is e(t) from t = 0: the decisions that sound agents
    make and that differ from the truth, unknown included. `panel` is `None` on a site without one.
    """

    def __init__(
        self,
        compiled: CompiledScenario,
        changes: Sequence[Change],
        rounds: int | None,
        panel_log: PanelLog | None = None,
    ) -> None:
        site, rows, timeline = compiled.plan.site, compiled.rows, compiled.timeline
        self._schedule = schedule = compiled.schedule
        self._site, self._changes, self._sensors = site, changes, compiled.sensors
        self._topology, self._tracks = compiled.topology, compiled.scenario.tracks
        #: The agents that are faulty at the end, and their faults.
        self.faults = self.faults_at(len(changes) - 1)
        self._rows = {name: row for row, name in enumerate(compiled.plan.inputs)}
        self._height = len(rows)
        self.rounds = rounds
        self.disagreement: list[int] = []

        n, rules = len(site.agents), list(site.rules.values())
        users: list[list[int]] = [[] for _ in rows]
        for index, rule in enumerate(rules):
            for name in rule.names:
                users[self._rows[name]].append(index)
        estimates = np.full((len(rows), n), UNKNOWN, np.int8)
        self._decided = np.zeros((len(rules), n), np.int8)
        self._makers = [deciding(site, name) for name in site.rules]
        # Counting by value lets the truth change without another look at the agents.
        tally = np.zeros((len(rules), 3), np.int64)
        for time, (cells, values) in enumerate(changes):
            if regrouped := not time or time in schedule.changes:
                sensors, sound = compiled.sensors(time), schedule.at(time) == SOUND
                judged = [makers & sound for makers in self._makers]
                for index, mask in enumerate(judged):
                    tally[index] = np.bincount(self._decided[index, mask], minlength=3)
            if regrouped or time in timeline:
                sensors.set(timeline.get(time, {}))
                truth = np.array([sensors.decision(rule) for rule in rules], np.intp)
            estimates.flat[cells] = values
            stale = {i for row in np.unique(cells // max(n, 1)).tolist() for i in users[row]}
            agents = np.unique(cells % max(n, 1)) if time else np.arange(n)
            for index in stale if time else range(len(rules)):
                new, counted = self._decide(rules[index], estimates, agents), judged[index][agents]
                tally[index] -= np.bincount(self._decided[index, agents[counted]], minlength=3)
                tally[index] += np.bincount(new[counted], minlength=3)
                self._decided[index, agents] = new
            self.disagreement.append(int(tally.sum() - tally[np.arange(len(rules)), truth].sum()))
        #: The decisions that a single agent seeing every input would make, at the end.
        self.truth = dict(zip(site.rules, map(bool, truth), strict=True))
        #: The panel's last state in `truth` and at the `agents`; its `history` and the `keepers`'.
        self.panel = None
        if panel_log:
            told = np.all([deciding(site, name) for name in SIGNALS], axis=0)
            self.panel = panel_log.document(list(compress(site.names, told)))

    def __repr__(self) -> str:
        return f"<Run: settled in round {self.rounds}, disagreement {self.disagreement[-1]}>"

    def _repr_html_(self) -> str:
        title = f"Run: not settled after round {len(self.disagreement) - 1:,}"
        if self.rounds is not None:
            outcome = "every sound agent is right" if self.agreed else "there is no agreement"
            title = f"Run: settled in round {self.rounds:,}; {outcome}"
        panel = f"The panel's true state is {states(self.panel['truth'])}." if self.panel else ""
        return markup.view(
            title,
            chart(self.disagreement, self.agreed),
            markup.paragraph(panel),
            outcomes(self._site.names, self.truth, self._decided, self._makers, self.faults),
        )

    @property
    def agreed(self) -> bool:
        """Whether the run settled with every sound agent making every decision rightly."""
        if self.panel:
            shown = (own for agent, own in self.panel["agents"].items() if agent not in self.faults)
            if any(states(own) != states(self.panel["truth"]) for own in shown):
                return False
        return self.rounds is not None and self.disagreement[-1] == 0

    @cached_property
    def decisions(self) -> ValuesByAgent:
        """``{agent: {decision: value}}`` at the end, for those that it makes; `None` is unknown."""
        return self._table(list(self._site.rules), self._decided, self._makers)

    @cached_property
    def X(self) -> NDArray[np.float64]:
        """``X[t, agent, input]``: the estimates of the plan's inputs: 0, 1, or NaN if unknown."""
        return _NUMBERS[self._history()[: len(self._rows)].transpose(2, 1, 0)]

    @cached_property
    def Y(self) -> NDArray[np.float64]:
        """``Y[t, agent, decision]``, as 0, 1, or NaN if it is unknown or not made there."""
        history, rules = self._history(), self._site.rules.values()
        decided = np.empty((len(rules), *history.shape[1:]), np.int8)
        flat = history.reshape(len(history), history.shape[1] * history.shape[2])
        for row, rule, makers in zip(decided, rules, self._makers, strict=True):
            row.flat = self._decide(rule, flat, np.arange(flat.shape[1]))
            row[~makers] = UNKNOWN
        return _NUMBERS[decided.transpose(2, 1, 0)]

    def _history(self) -> NDArray[np.int8]:
        """The estimates by row, agent and round."""
        now = np.full((self._height, len(self._site.agents)), UNKNOWN, np.int8)
        history = np.empty((*now.shape, len(self._changes)), np.int8)
        for time, (cells, values) in enumerate(self._changes):
            now.flat[cells] = values
            history[..., time] = now
        return history

    def faults_at(self, round: int) -> dict[str, str]:
        """The agents that are faulty in a round, and their faults. A function is ``adversary``."""
        faults, kinds = self._schedule.at(self._until(round)), [*FAULTS, "sound", "adversary"]
        return {self._site.names[a]: kinds[faults[a]] for a in np.flatnonzero(faults != SOUND)}

    def estimates(self, round: int | None = None) -> ValuesByAgent:
        """``{agent: {input: value}}`` after a round or at the end, for the inputs that it needs."""
        estimates = np.full((self._height, len(self._site.agents)), UNKNOWN, np.int8)
        for cells, values in self._changes[: self._until(round) + 1]:
            estimates.flat[cells] = values
        return self._table(list(self._rows), estimates[: len(self._rows)], self._needers)

    @cached_property
    def _needers(self) -> list[NDArray[np.bool_]]:
        return [needing(self._site, name) for name in self._rows]

    def inputs(self, round: int | None = None) -> dict[str, bool]:
        """The true inputs in a round, or at the end."""
        sensors = self._sensors(self._until(round))
        return {name: sensors.truth(name) for name in self._site.inputs}

    def tripped(self, round: int | None = None) -> dict[str, list[str]]:
        """For each input, the observers whose sensors are set in a round, or at the end."""
        site, sensors = self._site, self._sensors(self._until(round))
        return {
            name: [agent for agent in event.seen_by if sensors.reading(name, site.number(agent))]
            for name, event in site.inputs.items()
        }

    def truth_at(self, round: int) -> dict[str, bool]:
        """The true decisions in a round."""
        sensors = self._sensors(self._until(round))
        return {name: sensors.decision(rule) for name, rule in self._site.rules.items()}

    def intruders(self, round: int | None = None) -> list[Point]:
        """Where the intruders are in a round, or at the end."""
        return self._tracks[min(self._until(round), len(self._tracks) - 1)]

    def positions(self, round: int | None = None) -> dict[str, Point]:
        """Where the agents that have positions are in a round, or at the end."""
        places = self._topology.at(self._until(round)).positions
        return {name: at for name, at in zip(self._site.names, places, strict=True) if at}

    def links(self, round: int | None = None) -> list[tuple[str, str]]:
        """Each (sender, receiver) that is up in a round, or at the end."""
        names, up = self._site.names, self._topology.at(self._until(round)).up
        return [(names[a], names[b]) for a, b in compress(self._topology.links.pairs(), up)]

    def observers(self, round: int | None = None) -> dict[str, list[str]]:
        """Who sees each input in a round, or at the end."""
        sees = self._topology.at(self._until(round)).sees
        return {
            name: list(compress(self._site.names, sees[row])) for name, row in self._rows.items()
        }

    @property
    def unseen(self) -> list[Point]:
        """The points at which an intruder was in no zone."""
        visited = dict.fromkeys(
            p for present in self._tracks[: len(self._changes)] for p in present
        )
        return [point for point in visited if not zones_at(self._site, point)]

    def _until(self, round: int | None) -> int:
        last = len(self._changes) - 1
        return last if round is None else whole_number("round", round, last)

    def _decide(self, rule: Expr, estimates: NDArray[np.int8], agents: Any) -> NDArray[np.int8]:
        def rails(name: str) -> tuple[Any, Any]:
            values = estimates[self._rows[name], agents]
            return values == 1, values == 0

        true, false = evaluate_rails(rule, rails, np.ones(len(agents), bool))
        return np.where(false, 0, np.where(true, 1, UNKNOWN)).astype(np.int8)

    def _table(
        self, names: list[str], values: NDArray[np.int8], masks: list[NDArray[np.bool_]]
    ) -> ValuesByAgent:
        kept: Any = np.reshape(masks, values.shape).T.tolist()
        return {
            agent: {
                name: _VALUES[value]
                for name, value in compress(zip(names, column, strict=True), own)
            }
            for agent, column, own in zip(self._site.names, values.T.tolist(), kept, strict=True)
        }
