"""What an agent does by the clock, over whole signals: the twin of `Voter` and `Decider`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

import numpy as np

from tocsin.logic import Expr, Op, split_lost
from tocsin.model.recording import UNKNOWN, Recording, Signal
from tocsin.simulation.replay import signals
from tocsin.timing import Timing


class Uptime:
    """The `stretches` of a recording between its `gaps`. Agents start afresh at each."""

    def __init__(self, recording: Recording, timing: Timing) -> None:
        self.start, self._timing = recording.start, timing
        self.gaps = signals.joined(recording.gaps)
        whole = np.array([[recording.start, recording.end]], float)
        self.stretches = signals.common(whole, signals.outside(self.gaps))

    def blanked(self, signal: Signal) -> Signal:
        """`signal`, but unknown in the gaps."""
        return signals.painted(signal, self.gaps, UNKNOWN)

    def held(self, reading: Signal, hold: float, lasts: float | None = None) -> Signal:
        """A reading whose detections count once they have lasted `lasts`, and go on for `hold`
        beyond their ends, though never over a gap."""
        starts, ends = signals.spans(self.blanked(reading) if lasts else reading, 1).T
        if lasts:
            lasted = starts + lasts <= ends
            starts, ends = starts[lasted] + lasts, ends[lasted]
            reading = signals.tidy(reading.times, np.where(reading.codes == 1, 0, reading.codes))
        # The stretch in which each detection ends; one that ends within a gap is over by its end.
        last = np.append(self.gaps[:, 1], np.inf)[np.searchsorted(self.gaps[:, 1], ends)]
        ends = np.minimum(ends + hold, last)
        ends = np.maximum(ends, np.nextafter(starts, np.inf))  # a pulse of no length still counts
        lasting = signals.joined(np.column_stack([starts, ends]))
        return self.blanked(signals.painted(reading, lasting, 1))

    def lost(self, signal: Signal) -> Signal:
        """True once `signal` has been unknown for the timeout; at a start, also for the warmup."""
        timeout, warmup = self._timing.timeout, self._timing.warmup
        dark = signals.common(signals.spans(signal, UNKNOWN), self.stretches)
        fresh = np.isin(dark[:, 0], self.stretches[:, 0])
        late = np.column_stack(
            [dark[:, 0] + np.where(fresh, max(timeout, warmup), timeout), dark[:, 1]]
        )
        level = signals.painted(signals.constant(0, self.start), dark[fresh], UNKNOWN)
        level = signals.painted(level, late[late[:, 0] < late[:, 1]], 1)
        # The recording's end is no sign of life.
        kept = level.times < self.stretches[-1, 1]
        return self.blanked(Signal(level.times[kept], level.codes[kept]))

    def weighed(self, rule: Expr, estimates: Mapping[str, Signal]) -> Signal:
        """The value of a rule at each moment, in three-valued logic, with no waiting."""
        done: list[Signal] = []
        for op, args, k, name in rule.nodes:
            parts = [done[arg] for arg in args]
            if op is Op.VAR:
                done.append(estimates[name])
            elif op is Op.CONST:
                done.append(self.blanked(signals.constant(k, self.start)))
            elif op is Op.NOT:
                done.append(signals.inverted(parts[0]))
            elif op is Op.LOST:
                everywhere = signals.constant(0, self.start)
                dark = signals.spans(parts[0], UNKNOWN).clip(self.start)
                done.append(self.blanked(signals.painted(everywhere, dark, 1)))
            elif op is Op.XOR:
                done.append(reduce(_differ, parts))
            else:
                done.append(signals.vote(parts, {Op.AND: len(parts), Op.OR: 1}.get(op, k)))
        return done[-1]

    def settled(self, rule: Expr, weighed: Signal) -> Signal:
        """What is announced: a value that several inputs bring about must first stand a while."""
        if len(rule.names) <= 1:
            return weighed
        times, codes = weighed
        prompt = codes == UNKNOWN
        if all(node.op in (Op.VAR, Op.OR) for node in rule.nodes):
            prompt |= codes == 1
        due = np.where(prompt, times, times + self._timing.settle)
        stands = due < np.append(times[1:], np.inf)
        return signals.tidy(due[stands], codes[stands])

    def decided(self, rule: Expr, estimates: Mapping[str, Signal]) -> Signal:
        rest, calls = split_lost(rule)
        losses = {call: self.lost(self.weighed(about, estimates)) for call, about in calls.items()}
        return self.settled(rest, self.weighed(rest, {**estimates, **losses}))


def _differ(one: Signal, other: Signal) -> Signal:
    times, (a, b) = signals.aligned([one, other])
    return signals.tidy(times, np.where((a == UNKNOWN) | (b == UNKNOWN), UNKNOWN, a ^ b))
