"""The engine of a plan's bits, round by round. Only what changes is computed again."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError
from tocsin.model.links import Rows
from tocsin.simulation.engines.delay_queue import DelayQueue, Slots
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.compiled import CompiledScenario
from tocsin.simulation.scenario.conditions import UNKNOWN
from tocsin.simulation.scenario.faults import AdversaryMessages
from tocsin.simulation.scenario.topology import TopologyState

Values = NDArray[np.int8]
_NONE = np.zeros(0, np.int32)


def _joined(parts: Iterable[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate([_NONE, *parts])


def _distinct(values: Slots) -> Slots:
    ordered = np.sort(values)
    return np.compress(np.diff(ordered, prepend=-1) != 0, ordered)


class PlannedEngine:
    """The engine of planned routes, as one circuit. A *wire* carries a bit to one that reads it.

    In each round every agent computes its bits from what its wires last brought, and sends one
    packet over each link that has news. A lost packet is sent again in the next round, and an
    overtaken one is ignored, as heartbeats and counters arrange in the live network.
    """

    def __init__(self, compiled: CompiledScenario) -> None:
        faults, topology, rng = compiled.faults, compiled.topology, compiled.rng
        start, loss, delay = (
            compiled.scenario.start,
            compiled.scenario.loss,
            compiled.scenario.delay,
        )
        routes = list(compiled.routes.values())
        sizes = [len(route) for route in routes]
        offsets = np.cumsum([0, *sizes], dtype=np.int32)
        placed = list(zip(routes, offsets, strict=False))
        self._names, self._rng, self._loss, self._delay = list(compiled.routes), rng, loss, delay
        self._input = np.repeat(np.arange(len(routes), dtype=np.int32), sizes)
        self._width = _joined(route.widths for route in routes)
        self._threshold = _joined(route.thresholds for route in routes)
        holder = _joined(route.holder for route in routes)
        self._sender = _joined(route.parents + offset for route, offset in placed)
        self._reader = np.repeat(np.arange(len(holder), dtype=np.int32), self._width)
        wires = np.arange(len(self._sender))
        self._wires_from = Rows.grouping(len(holder), self._sender, wires)
        self._holder, self._routes = holder, routes
        self._take_faults(faults)
        self._cut, self._blind = np.zeros(len(wires), bool), np.zeros(len(holder), bool)
        if loss or delay or not topology.still:
            self._link = topology.links.find(holder[self._sender], holder[self._reader])
        # Where each estimate goes in a flat (input, agent) table; -1 for the other bits.
        self._cell = np.full(len(holder), -1)
        for row, (route, offset) in enumerate(placed):
            served = np.flatnonzero(route.estimate >= 0)
            self._cell[route.estimate[served] + offset] = row * len(faults) + served

        self._truth, self._readings = compiled.tables(compiled.sensors())
        self._due: Slots = np.arange(len(holder))
        given = compiled.first
        first = self._first_values(start, sizes) if given is None else given[self._input, holder]
        self._values = self._corrupt(self._due, first)
        # The wires that bring news even if their bits do not change.
        self._rewired: Slots = _NONE
        self._adversaries = None
        if compiled.schedule.adversaries:
            ends = holder[self._sender], holder[self._reader], self._input[self._sender]
            self._adversaries = AdversaryMessages(compiled.schedule, *ends, self._names)
            self._forged = np.full(len(wires), -1, np.int8)
            self._forge(self._adversaries)
        self._heard = self._on(wires)
        self._votes = np.zeros((3, len(holder)), np.int32)
        np.add.at(self._votes, (self._heard, self._reader), np.int32(1))
        self._unsent: Slots = _NONE
        self._in_flight = DelayQueue(len(wires) if loss or delay else 0)
        if not topology.still:
            self.set_frame(topology.frames[0])

    @property
    def quiet(self) -> bool:
        """Whether nothing will change until an input does."""
        return not (len(self._due) or len(self._unsent) or self._in_flight or len(self._random))

    def estimates(self, bits: Slots | None = None) -> tuple[Slots, Values]:
        """The cells and values of the estimates among `bits`, or among all."""
        bits = np.arange(len(self._cell)) if bits is None else bits
        bits = bits[self._cell[bits] >= 0]
        return self._cell[bits], self._values[bits]

    def set_inputs(self, truth: Values, readings: Values) -> None:
        self._truth, self._readings = truth, readings
        self._due = _joined([self._due, self._watching])

    def set_faults(self, faults: Values) -> None:
        bits = np.flatnonzero(faults[self._holder] != self._fault)
        self._take_faults(faults)
        self._due, self._rewired = _joined([self._due, bits]), self._wires_from.gather(bits)

    def set_frame(self, frame: TopologyState) -> None:
        """A wire whose link is down brings unknown, and so does a sensor that has lost sight."""
        cut = ~np.append(frame.up, True)[self._link]
        wires, self._cut = np.flatnonzero(cut != self._cut), cut
        self._blind = ~frame.sees[self._input, self._holder] & (self._width == 0)
        self._due = _joined([self._due, self._watching, self._deliver(wires, self._on(wires))])

    def step(self) -> tuple[Slots, Values]:
        """Run one round; return the estimates that changed."""
        bits = _distinct(_joined([self._due, self._random]))
        width, threshold = self._width[bits], self._threshold[bits]
        new = np.where(self._votes[1, bits] >= threshold, 1, UNKNOWN).astype(np.int8)
        new[self._votes[0, bits] > width - threshold] = 0
        sensors = bits[width == 0]
        new[width == 0] = self._readings[self._input[sensors], self._holder[sensors]]
        new[self._blind[bits]] = UNKNOWN
        new = self._corrupt(bits, new)
        changed = bits[new != self._values[bits]]
        self._values[bits] = new
        wires = self._wires_from.gather(changed)
        if self._adversaries or len(self._rewired):
            forged = self._forge(self._adversaries) if self._adversaries else _NONE
            wires, self._rewired = _distinct(_joined([wires, forged, self._rewired])), _NONE
        if self._loss or self._delay:
            self._due = self._send_unreliably(wires)
        else:
            self._due = self._deliver(wires, self._on(wires))
        return self.estimates(changed)

    def _take_faults(self, faults: Values) -> None:
        self._fault = faults[self._holder]
        self._random = np.flatnonzero(self._fault == conditions.RANDOM)
        self._watching = np.flatnonzero((self._width == 0) | (self._fault == conditions.TWO_FACED))
        self._spared = np.zeros(len(self._sender), bool)
        if conditions.TWO_FACED in faults:
            spared = _joined(map(conditions.told_the_truth, self._routes)).astype(bool)
            self._spared = spared & (self._fault[self._sender] == conditions.TWO_FACED)

    def _forge(self, adversaries: AdversaryMessages) -> Slots:
        """Put this round's words of the adversaries on their wires; return those that change."""
        wires = adversaries.places
        said = adversaries.next_round(self._values[self._sender[wires]])
        changed: Slots = wires[said != self._forged[wires]]
        self._forged[wires] = said
        return changed

    def _first_values(self, start: object, sizes: list[int]) -> Values:
        if isinstance(start, Mapping):
            given = [
                np.asarray(start.get(n, [0] * s)) for n, s in zip(self._names, sizes, strict=True)
            ]
            for name, size, values in zip(self._names, sizes, given, strict=True):
                if values.shape != (size,) or not np.isin(values, (0, 1)).all():
                    raise InputError(f"the start of {name!r} must be {size} values, each 0 or 1")
            return _joined(given).astype(np.int8)
        conditions.check_start(start)
        if start == "random":
            return self._rng.integers(0, 2, sum(sizes), np.int8)
        if start == "wrong":
            return (self._truth[self._input] ^ 1).astype(np.int8)
        return np.full(sum(sizes), start == "ones", np.int8)

    def _corrupt(self, bits: Slots, values: Values) -> Values:
        """Replace the `values` computed for `bits` where their agents are faulty."""
        at = np.flatnonzero(self._fault[bits] < conditions.SENSOR)
        if len(at):
            honest = values[at]
            said = {
                conditions.STUCK0: 0,
                conditions.STUCK1: 1,
                conditions.INVERT: np.where(honest == UNKNOWN, UNKNOWN, honest ^ 1),
                conditions.RANDOM: self._rng.integers(0, 2, len(at)),
                conditions.TWO_FACED: self._truth[self._input[bits[at]]] ^ 1,
                conditions.SILENT: UNKNOWN,
            }
            values[at] = np.choose(self._fault[bits[at]], [said[kind] for kind in sorted(said)])
        return values

    def _on(self, wires: Slots) -> Values:
        values: Values = self._values[self._sender[wires]] ^ self._spared[wires]
        if self._adversaries:
            return np.where(self._forged[wires] < 0, values, self._forged[wires])
        return values

    def _deliver(self, wires: Slots, values: Values) -> Slots:
        readers, values = self._reader[wires], np.where(self._cut[wires], np.int8(UNKNOWN), values)
        np.subtract.at(self._votes, (self._heard[wires], readers), np.int32(1))
        np.add.at(self._votes, (values, readers), np.int32(1))
        self._heard[wires] = values
        return readers

    def _send_unreliably(self, news: Slots) -> Slots:
        wires = _distinct(_joined([self._unsent, news]))
        links, packet = np.unique(self._link[wires], return_inverse=True)
        crosses = links >= 0  # a wire within one agent is neither lost nor late
        lost = (crosses & (self._rng.random(len(links)) < self._loss))[packet]
        late = (crosses * self._rng.integers(0, self._delay + 1, len(links)))[packet]
        self._unsent = wires[lost]
        sent = wires[~lost]
        arrivals = self._in_flight.exchange(sent, self._on(sent), late[~lost])
        return _joined(self._deliver(*arrived) for arrived in arrivals)
