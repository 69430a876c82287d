"""The `report` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from tocsin.cli.options import (
    Events,
    Faults,
    Gamma,
    Intruders,
    Method,
    Rounds,
    Settings,
    SiteFile,
    assignments,
    check_output,
    output_option,
    point,
    spare_source,
    truth_values,
)
from tocsin.cli.terminal.printing import finish
from tocsin.cli.terminal.progress_bars import progress_bar


def report(
    site: SiteFile,
    output: Annotated[Path, output_option("FILE", "An .html, .png, .svg or .pdf file.")],
    input: Annotated[
        str | None, Option(metavar="NAME", help="Show this input's route or observers.")
    ] = None,
    set_: Settings = None,
    fault: Faults = None,
    intruder: Intruders = None,
    events: Events = None,
    rounds: Rounds = None,
    gamma: Gamma = None,
    method: Method = None,
) -> None:
    """Write a page on which to try the plan or play back a run, or a picture of either."""
    from tocsin import api, formats

    spare_source(site, output)
    if events:
        spare_source(events, output)
    check_output(output, ".html", ".htm", ".png", ".svg", ".pdf")
    inputs, faults = truth_values(set_), assignments("--fault", fault, "a2=stuck1")
    intruders = [point("--intruder", text) for text in intruder or ()]
    with progress_bar("Planning"):
        read = formats.load(site)
        bare = api.site_of(read).floor and not api.site_of(read).agents
        made = None if bare else api.planned(read, gamma, method)
    if made is None:
        api.report(read, output)
        print(f"Wrote {output}: the floor alone, as there are no agents. `tocsin place` adds them.")
        return
    with progress_bar("Drawing"):
        api.report(
            made,
            output,
            input=input,
            inputs=inputs,
            faults=faults,
            intruders=intruders,
            events=events or (),
            rounds=rounds,
        )
    print(f"Wrote {output}")
    if not made.complete:
        print("Some agents are left out. `tocsin plan` says why, and `tocsin advise` what to add.")
    finish(made.complete)
