"""The commands that make plans: `demo`, `plan` and `export`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tocsin.cli.bars import progress_bar
from tocsin.cli.interrupts import interruptible
from tocsin.cli.options import (
    Gamma,
    Json,
    Method,
    Output,
    Prefer,
    SiteFile,
    check_output,
    plan_from,
    spare_source,
)
from tocsin.cli.output import finish
from tocsin.cli.summary import summarise
from tocsin.deploy.ports import BASE_PORT
from tocsin.errors import InputError, require

if TYPE_CHECKING:
    pass

_BRIEF = 10
#: Bits in a plan whose JSON takes seconds to read.
_LARGE = 500_000


def demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="Where the figures and the report go.")
    ] = Path("tocsin-demo"),
    live: Annotated[
        bool, Option("--live", help="Run a small house to arm, trip and break, until Ctrl-C.")
    ] = False,
    base_port: Annotated[
        int, Option(metavar="N", help="With --live, the house takes its ports from N up.")
    ] = BASE_PORT,
) -> None:
    """Replay a week of sensors, and watch the rules outlast a failed node."""
    from tocsin import showcase
    from tocsin.formats.text.output import check_folder

    if live:
        require("live", "zenoh", "nacl", "waitress")
        from tocsin.showcase.house import run_house

        run_house(int(base_port))
        return
    with interruptible():
        check_folder(output)
        finish(showcase.demo(output))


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
    full: Annotated[bool, Option("--full", help="List every input and every reason.")] = False,
    json: Json = False,
) -> None:
    """Write each agent's rules, and say who cannot be served and why."""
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
        summarise(made, len(made.inputs) * len(made.site.agents) if full else _BRIEF)
        if equations:
            print(f"\n{equations}")
        if output:
            print(f"Wrote {output}")
            if not has_suffix(output) and sum(map(len, made.routes.values())) >= _LARGE:
                compact = output.with_suffix(".npz")
                print(f"A plan this large is smaller, and loads faster, with -o {compact}")
    finish(made.complete)


def export(
    site: SiteFile,
    format: Annotated[str, Option(metavar="NAME", help="bnet, dot or graphml.")],
    output: Output = None,
    gamma: Gamma = None,
    method: Method = None,
) -> None:
    """Write the plan for another tool: as a Boolean network, or as a graph."""
    from tocsin import api, formats

    spare_source(site, output)
    check_output(output)
    made = plan_from(site, gamma, method)
    text = api.export(made, format)
    if output:
        formats.write_text(output, text)
    else:
        print(text, end="")
    finish(made.complete)
