"""The `agent` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def agent(
    folder: Annotated[Path, Argument(metavar="DIR/NAME", help="The agent's provisioned folder.")],
    outputs_off: Annotated[
        bool, Option("--outputs-off", help="Only put its pin outputs off; start nothing.")
    ] = False,
    tied: Annotated[bool, Option("--tied", hidden=True)] = False,
) -> None:
    """Run one node until it is stopped."""
    from tocsin.live import process

    if outputs_off:
        process.switch_outputs_off(folder)
    else:
        process.run(folder, tied)
