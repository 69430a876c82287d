"""The commands that make plans: `demo`, `plan` and `export`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

import tocsin
from tocsin.cli.options import Gamma, Json, Method, Output, SiteFile, plan_from, spare_source
from tocsin.cli.output import finish, print_some, table
from tocsin.errors import counted, listing

if TYPE_CHECKING:
    from tocsin.model import Plan

_BRIEF = 10


def demo() -> None:
    """Watch one faulty node fool the linear rule, and the robust rule hold."""
    finish(tocsin.demo())


def plan(
    site: SiteFile,
    output: Output = None,
    gamma: Gamma = None,
    method: Method = None,
    rules: Annotated[bool, Option("--rules", help="Print every agent's equations.")] = False,
    agent: Annotated[
        list[str] | None, Option(metavar="NAME", help="Print this agent's equations.")
    ] = None,
    full: Annotated[bool, Option("--full", help="List every input and every reason.")] = False,
    json: Json = False,
) -> None:
    """Write each agent's rules, and say who cannot be served and why."""
    from tocsin import api, formats

    loaded = formats.load(site)
    if not isinstance(loaded, tocsin.Plan):
        spare_source(site, output)
    made = api.planned(loaded, gamma, method)
    equations = made.equations(*agent or ()) if rules or agent else ""
    if output:
        formats.save(made, output)
    if json:
        print(formats.plan_text(made), end="")
    else:
        _summarise(made, len(made.routes) * len(made.site.agents) if full else _BRIEF)
        if equations:
            print(f"\n{equations}")
        if output:
            print(f"Wrote {output}")
    finish(made.complete)


def _summarise(plan: Plan, most: int) -> None:
    site, n = plan.site, len(plan.site.agents)
    sizes = (n, "agent"), (len(site.inputs), "input"), (len(site.decisions), "decision")
    print(f"{site.name}: {', '.join(counted(*size) for size in sizes)}; method {plan.method}")
    rows = [
        (name, site.gamma_of(name), f"{n - len(r.unreached)} of {n}", r.rounds, r.messages)
        for name, r in plan.routes.items()
    ]
    print_some(table([("input", "γ", "served", "rounds", "messages"), *rows]), most + 1, "--full")
    if idle := [name for name in site.inputs if name not in plan.routes]:
        print(f"No decision depends on {listing(idle)}: no bits needed.")
    cost = f"{counted(plan.rounds, 'round')}, with {counted(plan.messages, 'message')} a round"
    if plan.complete:
        print(f"Every agent is served within {cost}.")
        return
    pairs = n * len(plan.routes)
    served = pairs - sum(len(route.unreached) for route in plan.routes.values())
    print(f"{served:,} of {pairs:,} (agent, input) pairs are served within {cost}. Left out:")
    print_some(
        [line for name in plan.routes for line in tocsin.explain(plan, name)], most, "--full"
    )


def export(
    site: SiteFile,
    format: Annotated[str, Option(metavar="NAME", help="bnet, dot or graphml.")],
    output: Output = None,
    gamma: Gamma = None,
    method: Method = None,
) -> None:
    """Write the plan for another tool: as a Boolean network, or as a graph."""
    from tocsin import formats

    spare_source(site, output)
    made = plan_from(site, gamma, method)
    text = tocsin.export(made, format)
    if output:
        formats.write_text(output, text)
    else:
        print(text, end="")
    finish(made.complete)
