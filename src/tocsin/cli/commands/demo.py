"""The `demo` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from tocsin.cli.options import output_option
from tocsin.cli.process.interrupts import interruptible
from tocsin.cli.terminal.printing import finish
from tocsin.deploy.ports import BASE_PORT
from tocsin.errors import require


def demo(
    output: Annotated[Path, output_option("DIR", "Where the figures and the report go.")] = Path(
        "tocsin-demo"
    ),
    live: Annotated[
        bool, Option("--live", help="Run a small house to arm, trip and break, until Ctrl-C.")
    ] = False,
    base_port: Annotated[
        int, Option(metavar="N", help="With --live, the house takes its ports from N up.")
    ] = BASE_PORT,
) -> None:
    """Drill a house, replay a week of sensors, and watch the rules outlast a failed node."""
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
