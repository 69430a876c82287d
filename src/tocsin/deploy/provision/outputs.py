"""The check that a plan tells each output what it needs."""

from __future__ import annotations

from tocsin.errors import InputError, listing
from tocsin.model import Plan


def check_served(plan: Plan) -> None:
    """Refuse an output on an agent that would never learn an input of its decision."""
    site = plan.site
    if site.moving:  # then who is served changes as they go
        return
    for name, agent in site.agents.items():
        for decision in agent.outputs or ():
            number = site.number(name)
            if missing := [i for i in site.rules[decision].names if not plan.levels(i)[number]]:
                raise InputError(
                    f"{name!r} has an output for {decision!r}, but is not served for "
                    f"{listing(sorted(missing))}; give it more links, or move the output",
                    path=("agents", name, "outputs", decision),
                )
