"""Run one scenario until it settles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from tocsin.check import scenario
from tocsin.check.intruders import intrusions
from tocsin.check.network import Network
from tocsin.check.run import Run
from tocsin.errors import InputError, whole_number
from tocsin.model import Plan, Point


def simulate_plan(
    plan: Plan,
    inputs: Mapping[str, bool],
    faults: Mapping[str, str],
    start: str | Mapping[str, ArrayLike],
    events: Iterable[tuple[int, str, bool]],
    rounds: int | None,
    seed: int,
    loss: float,
    delay: int,
    tracks: list[list[Point]],
) -> Run:
    site, n = plan.site, len(plan.site.agents)
    scenario.check_runnable(plan)
    if rounds is not None:
        rounds = whole_number("rounds", rounds, scenario.MOST_ROUNDS)
    if not 0 <= loss <= 0.99:
        raise InputError(f"loss is {loss}; it must be a share from 0 to 0.99")
    delay = whole_number("delay", delay, 1000)
    for name in start if isinstance(start, Mapping) else ():
        plan.route(name)
    timeline = scenario.timeline(site, inputs, [*events, *intrusions(site, tracks)])
    timeline.setdefault(len(tracks) - 1, {})
    kinds = np.full(n, scenario.SOUND, np.int8)
    for agent, kind in scenario.fault_numbers(site, faults).items():
        kinds[agent] = kind
    rng = np.random.default_rng(whole_number("seed", seed, 2**63))
    truth = dict(timeline[0])
    network = Network(plan, kinds, truth, start, rng, loss, delay)

    # A random liar never rests. Whatever still changes after the slowest likely message has
    # crossed the whole plan is taken to change for ever.
    hop = 1 + delay + (math.ceil(math.log(1e-9, loss)) if loss else 0)
    horizon = max(timeline) + plan.rounds * hop
    restless = scenario.RANDOM in kinds
    changes = [network.estimates()]
    settled = ended = 0
    while True:
        time = len(changes)
        done = time > horizon + scenario.QUIET_ROUNDS if restless else network.quiet
        if done and time > max(*timeline, rounds or 0):
            break
        if time in timeline:
            truth |= timeline[time]
            network.set_inputs(truth)
        changes.append(network.step())
        movers = kinds[changes[-1][0] % max(n, 1)]
        settled = time if (movers == scenario.SOUND).any() else settled
        ended = time if (movers != scenario.RANDOM).any() else ended

    last = max(ended, *timeline) if rounds is None else rounds
    unsettled = settled > last or (restless and settled > horizon)
    kept = changes[: last + 1]
    return Run(
        site, list(plan.routes), kinds, timeline, kept, None if unsettled else settled, tracks
    )
