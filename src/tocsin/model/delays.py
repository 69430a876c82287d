"""What a plan's times add up to in a live network."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import counted
from tocsin.kernels import Kernel
from tocsin.model.links import Indices
from tocsin.model.needs import needing
from tocsin.model.plan import Plan
from tocsin.model.signed_wire import signed_timeout
from tocsin.model.site import Site
from tocsin.timing import DRIFT, Timing


def hops(plan: Plan, name: str) -> Indices:
    """The most links that an input crosses on its way to each agent's estimate."""
    site = plan.site
    if plan.method == "self":  # each link adds a level, and the first level is 1
        return np.full(len(site.agents), site.cap - 1, np.int32)
    if plan.method == "signed":  # with nobody faulty
        return np.maximum(plan.levels(name) - 1, 0)
    route = plan.routes[name]
    crossed = np.zeros(len(route) + 1, np.int32)  # the last stands for no estimate
    _cross.sized(len(route.parents))(route.holder, route.start, route.parents, crossed)
    return crossed[route.estimate]


def old_news(plan: Plan, name: str) -> NDArray[np.float64]:
    """The seconds for which each sound agent can go on announcing a value of an input, after the
    last of the sensors' reports that bore it out, whatever the network does to frames."""
    times = plan.site.live
    # A signed reading ages from when its observer stood by it, however many links it crosses.
    waits = np.ones(len(plan.site.agents)) if plan.method == "signed" else hops(plan, name)
    return (waits * times.timeout + times.settle) * (1 + DRIFT)


def too_deep(plan: Plan) -> list[str]:
    """Under signed, a warning if readings would expire on their way to the farthest agents."""
    site = plan.site
    if plan.method != "signed":
        return []
    crossed = (hops(plan, name)[needing(site, name)] for name in plan.inputs)
    deepest = max((int(each.max(initial=0)) for each in crossed), default=0)
    if not deepest or site.live.timeout > (least := signed_timeout(site.live, deepest)):
        return []
    return [
        f"readings cross up to {counted(deepest, 'link')}, so far agents could flicker to unknown; "
        f"set live.heartbeat to {site.live.heartbeat:g} s and live.timeout above "
        f"{least:g} s, with room for detours around a fault"
    ]


def lost_events(site: Site) -> list[str]:
    """The ways in which a detection could end before a decision on it had settled."""
    times, causes = site.live, []
    if times.settle > (times.hold or Timing.of(0, times.heartbeat, times.timeout).settle):
        causes.append(f"settle ({times.settle:g} s) is longer than hold ({times.hold:g} s)")
    for name in sorted({n for rule in site.rules.values() if rule.names[1:] for n in rule.names}):
        if 0 < (hold := site.inputs[name].hold or 0) < times.settle:
            causes.append(f"settle ({times.settle:g} s) is longer than {name}'s hold ({hold:g} s)")
    fix = "so a short event would be lost; shorten live.settle or lengthen the hold"
    return [f"{cause}, {fix}" for cause in causes]


@Kernel
def _cross(holder: Indices, start: Indices, parents: Indices, crossed: Indices) -> None:
    for bit in range(len(holder)):
        for at in range(start[bit], start[bit + 1]):
            step = 0 if holder[parents[at]] == holder[bit] else 1
            crossed[bit] = max(crossed[bit], crossed[parents[at]] + step)
