"""Run one scenario until it settles."""

from __future__ import annotations

import itertools
import math

from tocsin.model import Plan, Scenario
from tocsin.simulation.engines.planned import PlannedEngine
from tocsin.simulation.engines.selfrouting import SelfRoutingEngine
from tocsin.simulation.engines.signed import SignedEngine
from tocsin.simulation.run import Run
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.compiled import CompiledScenario


def simulate_plan(plan: Plan, scenario: Scenario) -> Run:
    compiled, site, n = CompiledScenario(plan, scenario), plan.site, len(plan.site.agents)
    rounds, loss, calm = scenario.rounds, scenario.loss, compiled.calm
    timeline, topology, sensors = compiled.timeline, compiled.topology, compiled.sensors()

    # Some liars never rest. Whatever still changes after the slowest likely message has gone as
    # far as any can is taken to change for ever.
    hop = 1 + scenario.delay + (math.ceil(math.log(1e-9, loss)) if loss else 0)
    network: PlannedEngine | SelfRoutingEngine | SignedEngine
    if plan.method == "signed":
        network = SignedEngine(compiled)
        reach = network.lifetime + 1
    elif plan.method == "self":
        network, reach = SelfRoutingEngine(compiled), hop * (site.cap + 1)
    else:
        network, reach = PlannedEngine(compiled), hop * plan.rounds
    horizon, panel = calm + reach, None
    if compiled.panel and not isinstance(network, SelfRoutingEngine):
        from tocsin.simulation.engines.panel import PanelEngine  # which loads PyNaCl

        panel = PanelEngine(compiled, compiled.panel, network, reach)
    changes = [panel.believed(*network.estimates()) if panel else network.estimates()]
    settled, ended, news, faults = 0, 0, False, compiled.faults
    for time in itertools.count(1):
        timing = panel and rounds is None and time <= calm + 2 * reach + panel.longest
        if panel and timing and panel.waiting:
            horizon = max(horizon, time + reach)
        elif time > max(calm, rounds or 0) and (
            (network.quiet and not news) or time > horizon + conditions.QUIET_ROUNDS
        ):
            break
        if time <= calm and time in timeline:
            sensors.set(timeline[time])
            if panel:
                panel.sense(sensors)
            else:
                network.set_inputs(*compiled.tables(sensors, time))
        if time <= calm and time in compiled.schedule.changes:
            network.set_faults(faults := compiled.schedule.at(time))
            network.set_inputs(*compiled.tables(sensors, time))
        if panel and (rounds is None or time <= rounds) and panel.step(time):
            ended = time
            horizon = max(horizon, time + reach) if timing or rounds else horizon
        if time <= calm and time in topology.frames:
            network.set_frame(topology.frames[time])
        votes = network.step()
        changes.append(panel.believed(*votes) if panel else votes)
        news = bool(panel and len(votes[0]))  # which the panel has yet to act on
        movers = faults[changes[-1][0] % max(n, 1)]
        settled = time if (movers == conditions.SOUND).any() else settled
        ended = time if (movers != conditions.RANDOM).any() else ended

    last = max(ended, calm) if rounds is None else rounds
    unsettled = settled > last or (not network.quiet and settled > horizon)
    return Run(
        compiled,
        changes[: last + 1],
        None if unsettled else settled,
        panel.panel_log() if panel else None,
    )
