"""The `export` command."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from tocsin.cli.options import (
    Gamma,
    Method,
    Output,
    SiteFile,
    check_output,
    plan_from,
    spare_source,
)
from tocsin.cli.terminal.printing import finish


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
