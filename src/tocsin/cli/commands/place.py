"""The `place` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from tocsin.cli.options import Gamma, Json, SiteFile, check_output, output_option
from tocsin.cli.terminal.caveats import print_aim, print_coverage, print_weak, print_zone_counting
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.cli.terminal.progress_bars import progress_bar
from tocsin.errors import counted


def place(
    site: SiteFile,
    output: Annotated[Path, output_option("FILE", "The site file to write.")],
    gamma: Gamma = None,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="Time for the solver, which gives the lower bound.")
    ] = 15.0,
    json: Json = False,
) -> None:
    """Choose few wall-mounted sensors that see the floor often enough and can all agree."""
    from tocsin import api, formats

    check_output(output)
    with progress_bar("Placing"):
        layout = api.place(formats.load(site), gamma, time_limit=time_limit)
    placed = layout.site
    api.save(placed, output, like=site)
    if json:
        figures = {key: getattr(layout, key) for key in ("lower_bound", "covered", "complete")}
        print_json({"agents": len(placed.agents), **figures})
    else:
        percent = int(layout.covered * 10_000) / 100
        seers = counted(placed.placement.seers_at(placed.gamma), "agent")
        print(
            f"{counted(len(placed.agents), 'agent')}; {percent:g}% of the floor is seen by {seers}."
        )
        terms = "over the candidate positions, on sample points"
        terms += ", with the doors shut" * bool(placed.placement.sensor)
        print(f"Lower bound: {layout.lower_bound}, {terms}.")
        print_coverage(placed, 10)
        print_zone_counting(placed)
        print_weak(placed)
        print_aim(placed, 10)
        if layout.covered < placed.placement.coverage:
            print(f"These sensors cannot cover {placed.placement.coverage:.1%} from the walls.")
        elif not layout.complete:
            print("Some agents cannot be served; `tocsin plan` says which, and why.")
        print(f"Wrote {output}")
    finish(layout.complete)
