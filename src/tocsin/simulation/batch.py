"""Many synchronous scenarios at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tocsin.errors import InputError, of_kind, whole_number
from tocsin.kernels import Unsigned, Words, on_all_cores, packed, unpacked
from tocsin.logic import Expr, evaluate_rails
from tocsin.model import Plan
from tocsin.model.needs import deciding
from tocsin.model.sensors import Sensors, Setting, settings
from tocsin.model.site import extra_signals
from tocsin.simulation.engines.bitsliced import count_lanes, run_route
from tocsin.simulation.scenario import conditions

#: Scenarios that go through a route together.
_SLICE = 64 * 32
_ONES = ~np.uint64(0)


@dataclass(frozen=True, eq=False)
class Batch:
    """What `simulate_batch` returns: arrays with one entry per scenario.

    `rounds` and the final `disagreement` mean what they do in a `Run`, with -1 for a scenario
    that did not settle. `wrong` is the part of the disagreement that is wrong, not unknown.
    `updates` counts the new values computed, over all bits, rounds and scenarios.
    """

    rounds: NDArray[np.int64]
    disagreement: NDArray[np.int64]
    wrong: NDArray[np.int64]
    updates: int

    @property
    def agreed(self) -> NDArray[np.bool_]:
        """Which scenarios settled with every sound agent right."""
        agreed: NDArray[np.bool_] = (self.rounds >= 0) & (self.disagreement == 0)
        return agreed


def simulate_many(
    plan: Plan,
    inputs: ArrayLike,
    faults: Sequence[Mapping[str, str]] | None,
    start: str,
    seed: int,
    progress: Callable[[int, int], object] | None,
    fixed: Mapping[str, bool] | None = None,
) -> Batch:
    """`fixed` sets sensors in every scenario, whatever `inputs` has for them."""
    site = plan.site
    plan.require_routes("a batch")
    conditions.check_runnable(plan)
    conditions.check_start(start)
    seed = whole_number("seed", seed, 2**63)
    of_kind("progress", progress or print, Callable, "a function of (done, total)")
    table, extra = np.asarray(inputs), len(extra_signals(site))
    if extra and table.shape[1:] == (len(site.inputs) - extra,):  # these may be left out
        table = np.pad(table, ((0, 0), (0, extra)))
    if table.ndim != 2 or table.shape[1] != len(site.inputs) or not np.isin(table, (0, 1)).all():
        raise InputError(
            f"inputs must hold 0 and 1, in a row per scenario and {len(site.inputs)} columns"
        )
    if faults is not None and len(faults) != len(table):
        raise InputError(f"there are {len(table)} scenarios but {len(faults)} sets of faults")
    numbered = [conditions.fault_numbers(site, given) for given in faults or ()]

    held = settings(site, fixed or {})

    results = np.zeros((3, len(table)), np.int64)
    firsts = range(0, len(table), _SLICE)
    updates = done = 0
    for first in firsts:
        span = slice(first, first + _SLICE)
        part = _Slice(plan, table[span].astype(bool), held, numbered[span], start, [seed, first])
        for _ in part.run():
            done += 1
            if progress:
                progress(done, len(firsts) * len(site.encoding))
        results[:, span] = part.results[:, : part.size]
        updates += part.updates
    return Batch(results[0], results[1], results[2], updates)


class _Slice:
    """Up to `_SLICE` scenarios. An input's estimates are kept only until its last decision."""

    def __init__(
        self,
        plan: Plan,
        table: NDArray[np.bool_],
        held: Mapping[Setting, bool],
        faults: Sequence[Mapping[int, int]],
        start: str,
        seed: list[int],
    ) -> None:
        self.plan, self.start, self.seed = plan, start, seed
        self.size, self.words = len(table), -(-len(table) // 64)
        self.kinds = {kind for given in faults for kind in given.values()}
        faulty = sorted({agent for given in faults for agent in given})
        self.mask_of = np.zeros(len(plan.site.agents), np.uint32)
        self.mask_of[faulty] = np.arange(1, len(faulty) + 1)
        self.masks = np.zeros((len(faulty) + 1, conditions.SOUND + 1, self.words), np.uint64)
        for lane, given in enumerate(faults):
            for agent, kind in given.items():
                self.masks[self.mask_of[agent], kind, lane // 64] |= np.uint64(1 << lane % 64)
        self.masks[:, conditions.SOUND] = ~np.bitwise_or.reduce(self.masks, axis=1)
        self.sound = self.masks[self.mask_of, conditions.SOUND]
        self.ones, silent = np.full(self.words, _ONES), self.masks[:, conditions.SILENT]
        mask_of = self.mask_of
        self.sensors = Sensors(plan.site, lambda agent: silent[mask_of[agent]], self.ones)
        self.sensors.whole |= zip(plan.site.inputs, packed(table.T), strict=True)
        self.sensors.set(held)
        self.results = np.zeros((3, 64 * self.words), np.int64)
        self.updates = 0

    def run(self) -> Iterator[None]:
        """Simulate every input that a decision needs, yielding after each."""
        rules = list(self.plan.site.rules.values())
        uses = Counter(name for rule in rules for name in rule.names)
        work = self.words * sum(len(self.plan.routes[name]) for name in uses) * self.plan.rounds
        self.kernel = run_route.sized(8 * work)
        routes = on_all_cores(self._route, list(enumerate(uses)), 8 * work)
        estimates: dict[str, tuple[Words, Words]] = {}
        unsettled = np.zeros(64 * self.words, bool)
        for decision, rule in self.plan.site.rules.items():
            while not all(name in estimates for name in rule.names):
                name, estimates[name], changed = next(routes)
                route = self.plan.routes[name]
                lanes = unpacked(changed, 64 * self.words)
                last = (lanes * np.arange(len(lanes), dtype=np.int32)[:, None]).max(axis=0)
                np.maximum(self.results[0], last, out=self.results[0])
                unsettled |= last > route.rounds
                self.updates += len(route) * (len(changed) - 1) * self.size
                yield
            self._score(decision, rule, estimates)
            uses.subtract(rule.names)
            for name in rule.names:
                if not uses[name]:
                    del estimates[name]
        self.results[0, unsettled] = -1

    def _route(self, job: tuple[int, str]) -> tuple[str, tuple[Words, Words], Words]:
        number, name = job
        route, truth = self.plan.routes[name], self.sensors.truth(name)
        rng, bits = np.random.default_rng([*self.seed, number]), len(route)
        parents, faces = route.parents.view(np.uint32), 1
        if conditions.TWO_FACED in self.kinds:
            parents, faces = parents + np.uint32(bits) * conditions.told_the_truth(route), 2
        x = np.zeros((1 + (conditions.SILENT in self.kinds), faces * bits, self.words), np.uint64)
        if self.start == "random":
            x[0] = rng.integers(0, _ONES, x.shape[1:], np.uint64, endpoint=True)
        elif self.start != "zeros":
            x[0] = _ONES if self.start == "ones" else ~truth
        x[1:] = ~x[: len(x) - 1]
        served = route.estimate >= 0
        decides = np.zeros(bits, bool)
        decides[route.estimate[served]] = True
        rounds = route.rounds + conditions.QUIET_ROUNDS * (conditions.RANDOM in self.kinds)
        changed = np.zeros((rounds + 1, self.words), np.uint64)
        noise = rng.integers(1, _ONES, self.words, np.uint64)
        start, mask_of = route.start.view(np.uint32), self.mask_of[route.holder]
        needs, readings = self._gates(name)
        tally = np.zeros((needs.max(initial=1), self.words), np.uint64)
        wiring = start, parents, needs, mask_of, decides
        x = self.kernel(*wiring, self.masks, truth, readings, noise, tally, x, changed)
        rails = np.zeros((2, len(served), self.words), np.uint64)
        final = x[:, route.estimate[served]]
        rails[0, served], rails[1, served] = final[0], final[1] if len(x) == 2 else ~final[0]
        return name, (rails[0], rails[1]), changed

    def _gates(self, name: str) -> tuple[Unsigned, Words]:
        """The `needs` and `readings` of `run_route`. A sensor reads 0, its whole input, or 1."""
        route = self.plan.routes[name]
        widths, thresholds = route.widths, route.thresholds
        needs = np.array([thresholds, np.where(widths, widths + 1 - thresholds, 1)], np.uint32)
        for agent, value in self.sensors.singles.get(name, {}).items():
            needs[:, (widths == 0) & (route.holder == agent)] = 2 * value
        readings = np.array([~self.ones, self.sensors.whole[name], self.ones])
        return needs, np.array([readings, ~readings])

    def _score(
        self, decision: str, rule: Expr, estimates: Mapping[str, tuple[Words, Words]]
    ) -> None:
        truth = self.sensors.decision(rule)
        true, false = evaluate_rails(rule, estimates.__getitem__, self.ones)
        count = count_lanes.sized(4 * self.sound.size + 2000 * self.words)
        judged = self.sound * deciding(self.plan.site, decision)[:, None]
        count(judged & ~(true & truth | false & ~truth), self.results[1])
        count(judged & (true & ~truth | false & truth), self.results[2])
