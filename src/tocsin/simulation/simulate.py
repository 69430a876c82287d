"""Run one scenario until it settles."""

from __future__ import annotations

import itertools
import math

from tocsin.model import Plan, Scenario
from tocsin.simulation.engines.panel import PanelEngine
from tocsin.simulation.engines.planned import PlannedEngine
from tocsin.simulation.engines.selfrouting import SelfRoutingEngine
from tocsin.simulation.run import Run
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.compiled import CompiledScenario


def simulate_plan(plan: Plan, scenario: Scenario) -> Run:
    compiled, site, n = CompiledScenario(plan, scenario), plan.site, len(plan.site.agents)
    rounds, loss, calm = scenario.rounds, scenario.loss, compiled.calm
    timeline, topology, sensors = compiled.timeline, compiled.topology, compiled.sensors()
    network = SelfRoutingEngine(compiled) if plan.method == "self" else PlannedEngine(compiled)

    # Some liars never rest. Whatever still changes after the slowest likely message has gone as
    # far as any can is taken to change for ever.
    hop = 1 + scenario.delay + (math.ceil(math.log(1e-9, loss)) if loss else 0)
    reach = hop * (site.cap + 1 if plan.method == "self" else plan.rounds)
    horizon, keepers = calm + reach, None
    if site.panel and isinstance(network, PlannedEngine):
        keepers = PanelEngine(compiled, site.panel, network, reach)
        # A panel would latch on the made-up bits of the start, which no live agent has.
        for _ in itertools.takewhile(lambda _: not network.quiet, range(reach + 1)):
            network.step()
        keepers.hear(*network.estimates())
        keepers.step(0)
    changes = [network.estimates()]
    settled, ended, news = 0, 0, False
    for time in itertools.count(1):
        timing = keepers and rounds is None and time <= calm + 2 * reach + keepers.longest
        if keepers and timing and keepers.waiting:
            horizon = max(horizon, time + reach)
        elif time > max(calm, rounds or 0) and (
            (network.quiet and not news) or time > horizon + conditions.QUIET_ROUNDS
        ):
            break
        if time <= calm and time in timeline:
            sensors.set(timeline[time])
            if keepers:
                keepers.sense(sensors)
            else:
                network.set_inputs(*compiled.tables(sensors))
        if keepers and (rounds is None or time <= rounds) and keepers.step(time):
            ended = time
            horizon = max(horizon, time + reach) if timing or rounds else horizon
        if time <= calm and time in topology.frames:
            network.set_frame(topology.frames[time])
        changes.append(network.step())
        if keepers:
            keepers.hear(*changes[-1])
            news = bool(len(changes[-1][0]))  # which the keepers have yet to act on
        movers = compiled.faults[changes[-1][0] % max(n, 1)]
        settled = time if (movers == conditions.SOUND).any() else settled
        ended = time if (movers != conditions.RANDOM).any() else ended

    last = max(ended, calm) if rounds is None else rounds
    unsettled = settled > last or (not network.quiet and settled > horizon)
    return Run(
        compiled,
        changes[: last + 1],
        None if unsettled else settled,
        keepers.panel_log() if keepers else None,
    )
