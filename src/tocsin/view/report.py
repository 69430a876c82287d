"""The report: one HTML file on which to read a plan and try it out."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np

from tocsin import formats
from tocsin.errors import require, whole_number
from tocsin.model import FAULTS, Indices, Plan, Site
from tocsin.model.geometry import Point
from tocsin.model.needs import needing, selective
from tocsin.model.plan import planned_routes
from tocsin.model.scenario import MOST_ROUNDS
from tocsin.model.sensors import Sensors, settings
from tocsin.model.site import extra_signals
from tocsin.simulation.drill.result import Drill
from tocsin.simulation.scenario import conditions
from tocsin.simulation.scenario.intruders import tracks, zones_at
from tocsin.synthesis.advice import make_advice
from tocsin.synthesis.planner import linear_plan
from tocsin.synthesis.reasons import reasons
from tocsin.view.pages import render
from tocsin.view.scene import scene
from tocsin.view.states import quorum
from tocsin.view.underlay import embedded

__all__ = ["linear_plan", "write_report"]


def write_report(
    plan: Plan,
    path: str | PathLike[str],
    *,
    input: str | None = None,
    inputs: Mapping[str, bool] | None = None,
    faults: Mapping[str, str] | None = None,
    intruders: Iterable[Point] = (),
    round: int | None = None,
    drill: Drill | None = None,
) -> None:
    """Write a page that needs no network and no other file.

    It opens with the route of `input` shown, and with `inputs`, `faults` and `intruders` set.
    It shows `round`, by default the last.
    """
    require("floor", "jinja2")
    site = plan.site
    conditions.check_runnable(plan)
    if input is not None:
        plan.route(input)
    sensors = Sensors(site).set(settings(site, inputs or {}))
    conditions.fault_numbers(site, faults or {})
    opening = {
        "round": None if round is None else whole_number("rounds", round, MOST_ROUNDS),
        "input": None if input is None else list(site.inputs).index(input),
        "inputs": [number for number, value in enumerate(sensors.whole.values()) if value],
        "sensors": [
            [number, agent, int(value)]
            for number, name in enumerate(site.inputs)
            for agent, value in sensors.singles.get(name, {}).items()
        ],
        "faults": [[site.number(agent), kind] for agent, kind in (faults or {}).items()],
        "intruders": [_intruder(site, point) for point in tracks(site, intruders, (), speed=1)[0]],
    }
    facts = {name: _facts(plan, name) for name in site.inputs}
    shared = [name for name in extra_signals(site) if name != input]
    linear = linear_plan(site)
    advice = None if plan.complete else make_advice(site, plan.method)
    gammas = [site.gamma_of(name) for name in planned_routes(plan)]
    data = {
        "gamma": max(gammas, default=0),
        "scene": scene(site),
        "circuits": [circuit(linear), circuit(plan)],
        "inputs": list(facts.values()),
        "faults": FAULTS,
        "advice": [site.number(a) for link in advice.add_links for a in link] if advice else [],
        "opening": opening,
    }
    page = render(
        "report/report.html",
        "floor",
        data=data,
        plan=plan,
        site=site,
        linear=linear,
        underlay=embedded(site) if site.floor and site.floor.interpretation else None,
        bystanders=selective(site),
        advice=advice,
        gamma=data["gamma"],
        misaimed=_misaimed(site),
        weaker=sum(gamma < max(gammas) for gamma in gammas),
        zones=sum(event.area is not None for event in site.inputs.values()),
        shared=shared,
        drill=drill,
        reasons=[
            why for name in site.inputs if name not in shared for why in facts[name]["reasons"]
        ],
    )
    formats.write_text(path, page)


def _misaimed(site: Site) -> list[str]:
    if site.floor is None:
        return []
    from tocsin.floor.survey import aim_warnings

    return aim_warnings(site)


def _intruder(site: Site, point: Point) -> dict[str, Any]:
    zones = [list(site.inputs).index(name) for name in zones_at(site, point)]
    return {"x": point[0], "y": point[1], "zones": zones}


def _facts(plan: Plan, name: str) -> dict[str, Any]:
    site, route = plan.site, plan.routes.get(name)
    area = site.inputs[name].area
    facts = {
        "gamma": site.gamma_of(name),
        "observers": site.observers(name).tolist(),
        "quorum": quorum(site, name),
        "area": area and float(f"{area.area:.4g}"),
        "reasons": [],
    }
    if route is not None:
        needers = int(needing(site, name).sum())
        facts |= {
            "needers": needers,
            "rounds": route.rounds,
            "messages": route.messages,
            "served": needers - len(plan.unreached(name)),
            "alone": [site.number(agent) for agent in plan.unconfirmed(name)],
            "cut": sorted({int(agent) for cut in route.cuts.values() for agent in cut}),
            "reasons": reasons(plan, name),
        }
    return facts


def circuit(plan: Plan) -> dict[str, Any]:
    """A plan's rules as the data that `web/report/simulator.js` runs.

    `routeOf` gives each input's route, or -1. Inputs whose routes are equal share one.
    `routes` is deflated 32-bit integers in base 64. Each route is its numbers of bits, of parents
    and of bits that count; then its bits' holders, their widths, their parents, the agents'
    estimates, the bits that count and their thresholds.
    A decision is a list of gates, each ``[operator, threshold or input, *arguments]``.
    `deciders` has the agents that make each, and `needers` those that need each input; None is all.
    """
    site = plan.site
    distinct: dict[bytes, int] = {}
    route_of = dict.fromkeys(site.inputs, -1)
    for name, route in plan.routes.items():
        sizes = np.array([len(route), len(route.parents), len(route.needs)])
        parts = sizes, route.holder, route.widths, route.parents, route.estimate
        words = np.concatenate([*parts, np.array([*route.needs, *route.needs.values()], int)])
        route_of[name] = distinct.setdefault(words.astype("<i4").tobytes(), len(distinct))
    number = {name: index for index, name in enumerate(site.inputs)}
    return {
        "agents": len(site.agents),
        "rounds": plan.rounds,
        "needs": [event.need or 0 for event in site.inputs.values()],
        "gammas": [site.gamma_of(name) for name in site.inputs],
        "routeOf": list(route_of.values()),
        "routes": base64.b64encode(zlib.compress(b"".join(distinct))).decode(),
        "decisions": [
            [[op.name, number.get(name, k), *args] for op, args, k, name in rule.nodes]
            for rule in site.rules.values()
        ],
        "deciders": [_listed(site.deciders(name)) for name in site.rules],
        "needers": [_listed(site.needers(name)) for name in site.inputs],
    }


def _listed(agents: Indices | None) -> list[int] | None:
    return None if agents is None else list(map(int, agents))
