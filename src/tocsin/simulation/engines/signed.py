"""The engine of signed readings: every agent holds each observer's newest, and passes it on.

A reading is coded as four times the round of its signing plus its value, so that the newer of two
is the greater. There is a row of them for each observer of each input.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError
from tocsin.model.links import Rows
from tocsin.simulation.engines.delay_queue import DelayQueue, Slots
from tocsin.simulation.engines.planned import Values
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.compiled import CompiledScenario
from tocsin.simulation.scenario.conditions import UNKNOWN
from tocsin.simulation.scenario.faults import AdversaryMessages
from tocsin.simulation.scenario.topology import TopologyState

Readings = NDArray[np.int32]

#: No reading. It is older than any, and its value is unknown.
_NONE = UNKNOWN - 4


def lifetime(agents: int, delay: int, loss: float) -> int:
    """The rounds for which a reading counts: enough to cross one link for each agent.

    With `loss`, the odds that so many links take longer are one in a billion.

    >>> lifetime(8, 0, 0), lifetime(8, 2, 0), lifetime(8, 0, 0.1)
    (8, 24, 21)
    """
    lost = 0
    if loss and agents:
        from scipy.special import nbdtrik

        lost = math.ceil(nbdtrik(1 - 1e-9, agents, 1 - loss))
    return agents * (1 + delay) + lost


def tally(yes: Any, no: Any, observers: Any, need: Any, gamma: Any) -> Values:
    """An input's value, from how many of its observers signed each. A `need` of 0 is none."""
    true = np.where(need, yes >= need, (yes > gamma) & (yes >= no))
    false = np.where(need, no > observers - need, no > gamma)
    return np.select([true, false], [1, 0], UNKNOWN).astype(np.int8)


class SignedEngine:
    """The engine of signed readings. Observers sign in every round, unknown if they lose sight.

    A liar signs what it likes of its own sensors. It cannot forge another's reading, so it sends
    the last that it has held with the value that it wants, which is a replay, or else nothing.
    """

    def __init__(self, compiled: CompiledScenario) -> None:
        site, scenario, topology = compiled.plan.site, compiled.scenario, compiled.topology
        self._links, self._rng, self._frame = topology.links, compiled.rng, topology.frames[0]
        self._loss, self._delay = scenario.loss, scenario.delay
        self.lifetime = lifetime(len(site.agents), scenario.delay, scenario.loss)
        names = compiled.followed
        self._need = np.array([site.inputs[name].need or 0 for name in names], int)[:, None]
        self._gamma = np.array([site.gamma_of(name) for name in names], int)[:, None]
        signs = self._frame.sees.copy()
        for frame in topology.frames.values():  # `need` counts only the site's own observers
            signs |= frame.sees & (self._need == 0)
        self._input, self._observer = np.nonzero(signs)
        self._own = np.arange(len(self._input)), self._observer
        # An input's readings are the rows from its bound to the next.
        self._bounds = np.searchsorted(self._input, np.arange(len(names) + 1))
        links = self._links
        self._into = Rows.grouping(links.size, links.receivers, np.arange(len(links)))
        self._second = (np.arange(len(links)) - links.listeners.start[links.senders]) % 2 == 1
        self._adversaries = None
        if compiled.schedule.adversaries:
            ends = np.broadcast_arrays(links.senders, links.receivers, self._input[:, None])
            senders, readers, about = (each.ravel() for each in ends)
            self._adversaries = AdversaryMessages(compiled.schedule, senders, readers, about, names)
            self._said = np.zeros(len(self._adversaries.places), np.int8)
        self._round = 0
        self.set_faults(compiled.faults)
        self.set_inputs(*compiled.tables(compiled.sensors()))
        self._held = self._first(scenario.start, compiled.first)
        #: The last reading of each value that each agent has held, which a liar can replay.
        self._kept = np.full((2, *self._held.shape), _NONE, np.int32)
        self._in_flight = DelayQueue(len(links))
        self._arrived = self._carried(self._sent(), np.flatnonzero(self._frame.up))
        self._estimates, self._steady = self._counted(), False

    @property
    def quiet(self) -> bool:
        """Whether all that is held was signed since the last change, and has gone as far as it can.

        Which of a two-faced observer's readings is the newer depends on each packet's luck.
        """
        two_faced = np.isin(
            self._faults[self._observer], (conditions.TWO_FACED, conditions.ADVERSARY)
        )
        lucky = (self._loss or self._delay) and two_faced.any()
        settled = self._steady and self._round >= self._changed + self._delay
        return settled and not (lucky or conditions.RANDOM in self._faults)

    def estimates(self, cells: Slots | None = None) -> tuple[Slots, Values]:
        cells = np.arange(self._estimates.size) if cells is None else cells
        return cells, self._estimates.flat[cells]

    def set_inputs(self, truth: Values, readings: Values) -> None:
        self._truth, self._readings = truth[:, None].copy(), readings[self._input, self._observer]
        self._changed = self._round + 1

    def set_faults(self, faults: Values) -> None:
        self._faults, self._changed = faults, self._round + 1

    def set_frame(self, frame: TopologyState) -> None:
        self._frame, self._changed = frame, self._round + 1

    def step(self) -> tuple[Slots, Values]:
        self._round += 1
        held = self._unexpired(np.maximum(self._held, self._arrived))
        sees = self._frame.sees[self._input, self._observer]
        held[self._own] = np.int32(4 * self._round) + np.where(sees, self._readings, UNKNOWN)
        self._held, before = held, self._estimates
        self._estimates = self._counted()

        sent, up = self._sent(), self._frame.up
        holds = held != _NONE
        spreading = (sent != _NONE) & ~holds[:, self._links.receivers] & up
        self._steady = not (spreading.any() or (holds & (held < 4 * self._changed)).any())
        going = np.flatnonzero(up & (self._rng.random(len(up)) >= self._loss))
        if self._delay:
            late = self._rng.integers(0, self._delay + 1, len(going))
            arrivals = self._in_flight.exchange(going, sent[:, going], late)
            sent, going = np.full_like(sent, _NONE), np.flatnonzero(up)
            for links, carried in arrivals:
                sent[:, links] = carried
        self._arrived = self._carried(sent, going)
        return self.estimates(np.flatnonzero(before != self._estimates))

    def _first(self, start: object, given: Values | None) -> Readings:
        """Every agent starts with a reading of each observer, as if signed in round 0."""
        shape = len(self._input), self._links.size
        if given is not None:
            first: Any = given[self._input]
        elif not isinstance(start, str):
            starts = ", ".join(conditions.STARTS)
            raise InputError(f"under method signed, start is one of {starts}, or the matrix X(0)")
        elif start == "random":
            first = self._rng.integers(0, 2, shape)
        else:
            conditions.check_start(start)
            first = 1 - self._truth[self._input] if start == "wrong" else start == "ones"
        sees = self._frame.sees[self._input, self._observer, None]
        return np.where(sees, np.broadcast_to(first, shape), _NONE).astype(np.int32)

    def _unexpired(self, readings: Readings) -> Readings:
        return np.where(readings >> 2 >= self._round - self.lifetime, readings, np.int32(_NONE))

    def _counted(self) -> Values:
        """Each agent's estimate of each input. A liar's is the value that it wants."""
        bounds, values = self._bounds, self._held & 3
        sums = np.zeros((2, len(values) + 1, self._links.size), np.int32)
        np.cumsum([values == 1, values == 0], axis=1, out=sums[:, 1:])
        yes, no = np.diff(sums[:, bounds], axis=1)
        counted = tally(yes, no, np.diff(bounds)[:, None], self._need, self._gamma)
        return self._corrupt(counted, self._truth)

    def _corrupt(self, values: NDArray[Any], truth: Values) -> Values:
        said = values.astype(np.int8)
        liars = np.flatnonzero(self._faults < conditions.SENSOR)
        honest = said[:, liars]
        lies: dict[int, Any] = {
            conditions.STUCK0: 0,
            conditions.STUCK1: 1,
            conditions.INVERT: np.where(honest == UNKNOWN, UNKNOWN, honest ^ 1),
            conditions.RANDOM: self._rng.integers(0, 2, honest.shape),
            conditions.TWO_FACED: truth ^ 1,
            conditions.SILENT: UNKNOWN,
        }
        said[:, liars] = np.choose(self._faults[liars], [lies[kind] for kind in sorted(lies)])
        return said

    def _sent(self) -> Readings:
        """What goes over each link."""
        held, senders, truth = self._held, self._links.senders, self._truth[self._input]
        for value, kept in enumerate(self._kept):
            np.copyto(kept, held, where=held & 3 == value)
        sent = held[:, senders]
        links = np.flatnonzero(self._faults[senders] < conditions.SENSOR)
        liars = senders[links]
        rows = np.arange(len(held))[:, None]
        wanted = self._corrupt(held & 3, truth)[:, liars]
        spared = self._second[links] & (self._faults[liars] == conditions.TWO_FACED)
        own = self._observer[:, None] == liars
        wanted = np.where(spared, np.where(own, truth, held[:, liars] & 3), wanted)
        sent[:, links] = self._lies(rows, liars, wanted)
        if self._adversaries:
            at = np.divmod(self._adversaries.places, max(len(senders), 1))
            said = self._adversaries.next_round(honest := sent[at] & 3)
            sent[at] = np.where(said == honest, sent[at], self._lies(at[0], senders[at[1]], said))
            if (said != self._said).any():
                self._said, self._changed = said, max(self._changed, self._round)
        return sent

    def _lies(self, rows: Slots, liars: Slots, wanted: NDArray[Any]) -> Readings:
        """The newest reading with the `wanted` value that each liar can give, if there is one."""
        value = (wanted & 1).astype(np.int32)
        own = self._observer[rows] == liars
        best = np.where(own, 4 * self._round + value, self._kept[value, rows, liars])
        return self._unexpired(np.where(wanted == UNKNOWN, _NONE, best))

    def _carried(self, sent: Readings, links: Slots) -> Readings:
        """The newest of what `links` bring to each agent."""
        order = self._into.items[np.isin(self._into.items, links, kind="table")]
        hearers, first = np.unique(self._links.receivers[order], return_index=True)
        newest = np.full(self._held.shape, _NONE, np.int32)
        newest[:, hearers] = np.maximum.reduceat(sent[:, order], first, axis=1)
        return newest
