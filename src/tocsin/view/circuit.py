"""A plan's rules as the data that `web/report/simulator.js` runs."""

from __future__ import annotations

import base64
import zlib
from typing import Any

import numpy as np

from tocsin.model import Indices, Plan


def circuit(plan: Plan) -> dict[str, Any]:
    """`routeOf` gives each input's route, or -1. Inputs whose routes are equal share one.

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
