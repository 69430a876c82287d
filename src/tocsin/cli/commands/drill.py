"""The `drill` command."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from tocsin.cli.options import Gamma, Json, Method, SiteFile, check_output, output_option, plan_from
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.cli.terminal.progress_bars import progress_bar


def drill(
    site: SiteFile,
    faults: Annotated[int, Option(metavar="N", help="Break 1 thing at a time, or 2.")] = 1,
    output: Annotated[
        Path | None, output_option("FILE", "Also write the report page, with the drill on it.")
    ] = None,
    gamma: Gamma = None,
    method: Method = None,
    json: Json = False,
) -> None:
    """Break each node, sensor, broker and network in turn, and see if the siren still sounds."""
    from tocsin import api

    check_output(output, ".html", ".htm")
    plan = plan_from(site, gamma, method)
    with progress_bar("Drilling") as advance:
        result = api.drill(plan, faults=faults, progress=advance)
    if json:
        print_json({"ok": result.ok, **asdict(result)})
    else:
        print(result)
    if output and not plan.has_routes:
        from tocsin.view.playback import write_playback

        write_playback(plan, output, lambda one, n: api.simulate(one, rounds=n), drill=result)
    elif output:
        from tocsin.view.report import write_report

        write_report(plan, output, drill=result)
    finish(result.ok)
