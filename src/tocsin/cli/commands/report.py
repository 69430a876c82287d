"""The `report` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from tocsin.cli.options import (
    DecimalMark,
    Encoding,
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
from tocsin.errors import InputError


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
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    gamma: Gamma = None,
    method: Method = None,
    overlay: Annotated[
        bool, Option("--overlay", help="Show only the floor as it was read, over its source.")
    ] = False,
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
        floor = api.site_of(read).floor
        if floor and floor.interpretation:
            spare_source(Path(floor.interpretation.source), output)
        if overlay and not floor:
            raise InputError("--overlay shows a floor, and this has none", file=site)
        bare = floor and not api.site_of(read).agents
        made = None if bare or overlay else api.planned(read, gamma, method)
    if made is None:
        from tocsin.view.underlay import write_floor

        write_floor(api.site_of(read), output)
        why = (
            ""
            if overlay
            else ": the floor alone, as there are no agents. `tocsin place` adds them."
        )
        print(f"Wrote {output}{why}")
        return
    with progress_bar("Drawing"):
        api.report(
            made,
            output,
            input=input,
            inputs=inputs,
            faults=faults,
            intruders=intruders,
            events=formats.read_events(events, made.site, encoding=encoding, decimal=decimal)
            if events
            else (),
            rounds=rounds,
        )
    print(f"Wrote {output}")
    if not made.complete:
        print("Some agents are left out. `tocsin plan` says why, and `tocsin advise` what to add.")
    finish(made.complete)
