"""Hold what a plan says about itself against what its bits do."""

from __future__ import annotations

from collections.abc import Iterator

from tocsin.errors import listing
from tocsin.model import Plan


def false_claims(plan: Plan, name: str) -> Iterator[str]:
    """Each statement about one route that promises more than the route gives."""
    route, claims = plan.routes[name], plan.routes[name].claims
    if claims.rounds is not None and claims.rounds < route.rounds:
        yield f"{name}: the plan says rounds is {claims.rounds}, but it is {route.rounds}"
    if claims.messages is not None and claims.messages < route.messages:
        yield f"{name}: the plan says messages is {claims.messages}, but it is {route.messages}"
    for key, listed, actual in (
        ("unreached", claims.unreached, plan.unreached),
        ("unconfirmed", claims.unconfirmed, plan.unconfirmed),
    ):
        if listed is not None:
            hidden = [agent for agent in actual(name) if plan.site.number(agent) not in listed]
            if hidden:
                yield f"{name}: '{key}' leaves out {listing(hidden)}"
