"""The `agent` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def agent(
    folder: Annotated[Path, Argument(metavar="DIR/NAME", help="The agent's provisioned folder.")],
    tied: Annotated[bool, Option("--tied", hidden=True)] = False,
) -> None:
    """Run one node until it is stopped."""
    from tocsin.live import process

    process.run(folder, tied)
