"""The `report` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import tocsin
from tocsin.cli.options import Gamma, Method, SiteFile, plan_from, spare_source
from tocsin.cli.output import finish


def report(
    site: SiteFile,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="An .html, .png or .svg file.")
    ],
    input: Annotated[str | None, Option(metavar="NAME", help="Show this input's route.")] = None,
    gamma: Gamma = None,
    method: Method = None,
) -> None:
    """Write a page on which to try the plan in a browser, or a picture of it."""
    spare_source(site, output)
    made = plan_from(site, gamma, method)
    tocsin.report(made, output, input=input)
    print(f"Wrote {output}")
    if not made.complete:
        print("Some agents are left out. `tocsin plan` says why, and `tocsin advise` what to add.")
    finish(made.complete)
