"""The engine of self-routing: `protocol.selfrouting`'s rule for all agents and inputs at once.

An announcement is coded as on the wire: twice its level plus its value, or 0 for unknown.
There is a row of them for each strand: an input or, with `need`, one observer's reading.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError
from tocsin.model.reach import strands
from tocsin.simulation.engines.delay_queue import DelayQueue, Slots
from tocsin.simulation.engines.planned import Values
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.compiled import CompiledScenario
from tocsin.simulation.scenario.faults import AdversaryMessages
from tocsin.simulation.scenario.topology import TopologyState

Announcements = NDArray[np.int32]


class SelfRoutingEngine:
    """The engine of self-routing. Agents that make values up announce them at level 1."""

    def __init__(self, compiled: CompiledScenario) -> None:
        plan, site, faults, rng = compiled.plan, compiled.plan.site, compiled.faults, compiled.rng
        links, start = compiled.topology.links, compiled.scenario.start
        self._cap = site.cap
        self._links, self._rng, self._frame = links, rng, compiled.topology.frames[0]
        self._loss, self._delay = compiled.scenario.loss, compiled.scenario.delay
        rows, number = strands(site, plan.inputs), {n: i for i, n in enumerate(plan.inputs)}
        self._input = np.array([number[name] for name, _ in rows], int)
        self._gamma = np.array([site.gamma_of(name) for name, _ in rows], int).reshape(-1, 1)
        # An input's strands are the rows from its bound to the next.
        self._bounds = np.searchsorted(self._input, np.arange(len(number) + 1))
        self._need = np.array([site.inputs[name].need or 1 for name in number], int)[:, None]
        observer = np.array([-1 if agent is None else agent for _, agent in rows], int)[:, None]
        self._whole, self._own = observer < 0, observer == np.arange(links.size)
        # The strands and links over which an observer gives its own word.
        self._words = np.nonzero(observer == links.senders)
        self._adversaries = None
        if compiled.schedule.adversaries:
            ends = np.broadcast_arrays(links.senders, links.receivers, self._input[:, None])
            senders, readers, about = (each.ravel() for each in ends)
            self._adversaries = AdversaryMessages(
                compiled.schedule, senders, readers, about, list(plan.inputs)
            )
        self.set_faults(faults)
        self.set_inputs(*compiled.tables(compiled.sensors()))
        shape = len(rows), links.size
        if compiled.first is not None:
            first: Any = 2 + compiled.first[self._input]
        elif not isinstance(start, str):
            starts = ", ".join(conditions.STARTS)
            raise InputError(f"under method self, start is one of {starts}, or the matrix X(0)")
        elif start == "random":
            first = 2 * rng.integers(1, self._cap + 1, shape) + rng.integers(0, 2, shape)
        else:
            conditions.check_start(start)
            first = 2 + (1 - self._truth if start == "wrong" else start == "ones")
        self._said = self._corrupt(np.broadcast_to(first, shape).astype(np.int32))
        self._heard, self._estimates = self._sent(), self._counted()
        self._in_flight = DelayQueue(len(links))

    @property
    def quiet(self) -> bool:
        return not (self._stirred or self._in_flight or conditions.RANDOM in self._faults)

    def estimates(self, cells: Slots | None = None) -> tuple[Slots, Values]:
        cells = np.arange(self._estimates.size) if cells is None else cells
        return cells, self._estimates.flat[cells]

    def set_inputs(self, truth: Values, readings: Values) -> None:
        self._truth, self._readings = truth[self._input, None], readings[self._input]
        self._stirred = True

    def set_faults(self, faults: Values) -> None:
        links, self._faults, self._stirred = self._links, faults, True
        rank = np.arange(len(links)) - links.listeners.start[links.senders]
        self._spared = (faults[links.senders] == conditions.TWO_FACED) & (rank % 2 == 1)

    def set_frame(self, frame: TopologyState) -> None:
        self._frame, self._stirred = frame, True

    def step(self) -> tuple[Slots, Values]:
        self._heard[:, ~self._frame.up] = 0
        no, yes = self._level(0), self._level(1)
        best = np.minimum(no, yes)
        codes = np.where((no == yes) | (best > self._cap), 0, 2 * best + (yes < no))
        fault = self._faults[self._links.senders[self._words[1]]]
        withheld = (fault == conditions.ADVERSARY) & (self._heard[self._words] == 0)
        audible = self._frame.up[self._words[1]] & (fault != conditions.SILENT) & ~withheld
        rows, over = (each[audible] for each in self._words)
        word = self._heard[rows, over]
        taken = np.where((word > 0) & (self._cap > 1), 4 + (word & 1), 0)
        codes[rows, self._links.receivers[over]] = taken
        codes[self._own] = 0
        reads = self._frame.sees[self._input] & (self._whole | self._own)
        self._said = self._corrupt(np.where(reads, 2 + self._readings, codes).astype(np.int32))
        before, self._estimates = self._estimates, self._counted()

        sent, heard = self._sent(), self._heard.copy()
        behind = self._frame.up & ((sent != heard).any(axis=0) | bool(self._in_flight))
        self._stirred = bool((sent != heard)[:, behind].any())
        going = np.flatnonzero(
            behind & self._stirred & (self._rng.random(len(behind)) >= self._loss)
        )
        late = self._rng.integers(0, self._delay + 1, len(going))
        for links, carried in self._in_flight.exchange(going, sent[:, going], late):
            self._heard[:, links] = carried
        self._stirred |= bool((heard != self._heard).any())
        return self.estimates(np.flatnonzero(before != self._estimates))

    def _counted(self) -> Values:
        """Each agent's estimate of each input: the three-valued count of its strands."""
        values = np.where(self._said > 0, self._said & 1, conditions.UNKNOWN).astype(np.int8)
        if len(values) == len(self._need):
            return values
        true = np.add.reduceat(values == 1, self._bounds[:-1], dtype=np.int32)
        possible = np.add.reduceat(values != 0, self._bounds[:-1], dtype=np.int32)
        counts = [true >= self._need, possible < self._need]
        return np.select(counts, [1, 0], conditions.UNKNOWN).astype(np.int8)

    def _level(self, value: int) -> NDArray[np.int64]:
        """One more than the (γ + 1)-th lowest level that each agent hears for a value."""
        heard, never = self._heard, self._cap + 1
        levels = np.where((heard > 0) & (heard & 1 == value), heard >> 1, never)
        keys = np.sort(self._links.receivers.astype(np.int64) * (never + 1) + levels, axis=1)
        start = self._links.sources.start
        at = np.where(start[:-1] + self._gamma < start[1:], start[:-1] + self._gamma, -1)
        padded = np.pad(keys % (never + 1), ((0, 0), (0, 1)), constant_values=never)
        return 1 + np.take_along_axis(padded, at, axis=1)

    def _corrupt(self, codes: Announcements) -> Announcements:
        lies: dict[int, Any] = {
            conditions.STUCK0: 2,
            conditions.STUCK1: 3,
            conditions.INVERT: codes ^ (codes > 0),
            conditions.RANDOM: self._rng.integers(2, 4, codes.shape),
            conditions.TWO_FACED: 3 - self._truth,
            conditions.SILENT: 0,
        }
        where = [self._faults == kind for kind in lies]
        return np.array(np.select(where, list(lies.values()), codes), np.int32)

    def _sent(self) -> Announcements:
        sent: Announcements = self._said[:, self._links.senders] ^ self._spared
        if self._adversaries:
            codes = sent.flat[self._adversaries.places]
            honest = np.where(codes > 0, codes & 1, conditions.UNKNOWN)
            said = self._adversaries.next_round(honest)
            lies = np.where(said == conditions.UNKNOWN, 0, 2 + said)
            sent.flat[self._adversaries.places] = np.where(said == honest, codes, lies)
        return sent
