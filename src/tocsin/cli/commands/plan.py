"""The `plan` command."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from tocsin.cli.options import (
    Gamma,
    Json,
    Method,
    Output,
    Prefer,
    SiteFile,
    check_output,
    spare_source,
)
from tocsin.cli.terminal.plan_summary import summarise
from tocsin.cli.terminal.printing import finish
from tocsin.cli.terminal.progress_bars import progress_bar
from tocsin.errors import InputError

_BRIEF = 10
#: Bits in a plan whose JSON takes seconds to read.
_LARGE = 500_000


def plan(
    site: SiteFile,
    output: Output = None,
    gamma: Gamma = None,
    method: Method = None,
    prefer: Prefer = None,
    rules: Annotated[bool, Option("--rules", help="Print every agent's equations.")] = False,
    agent: Annotated[
        list[str] | None, Option(metavar="NAME", help="Print this agent's equations.")
    ] = None,
    full: Annotated[
        bool, Option("--full", help="List every input, reason and lower bound.")
    ] = False,
    json: Json = False,
) -> None:
    """Write each node's rules, and say who is left out and why."""
    from tocsin import api, formats
    from tocsin.formats.plan.archive import has_suffix
    from tocsin.model import Plan

    check_output(output)
    with progress_bar("Planning"):
        loaded = formats.load(site)
        if not isinstance(loaded, Plan):
            spare_source(site, output)
        made = api.planned(loaded, gamma, method, prefer)
        if made is loaded and (violation := next(made.violations(), None)):
            cause = (
                f"these rules cannot run on their site ({violation}); give --method to plan afresh"
            )
            raise InputError(cause, file=site)
        equations = made.equations(*agent or ()) if rules or agent else ""
        if output:
            formats.save(made, output)
    if json:
        print(formats.plan_text(made), end="")
    else:
        summarise(made, len(made.inputs) * len(made.site.agents) if full else _BRIEF, full)
        if equations:
            print(f"\n{equations}")
        if output:
            print(f"Wrote {output}")
            if not has_suffix(output) and sum(map(len, made.routes.values())) >= _LARGE:
                compact = output.with_suffix(".npz")
                print(f"A plan this large is smaller, and loads faster, with -o {compact}")
    finish(made.complete)
