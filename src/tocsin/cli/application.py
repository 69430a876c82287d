"""The list of commands.

Commands import what they need when they run, so that `--help` loads nothing heavy.
"""

from __future__ import annotations

from typing import Annotated

import typer

from tocsin.cli import (
    advising,
    analyzing,
    arming,
    asking,
    bridging,
    editing,
    placing,
    planning,
    replaying,
    reporting,
    running,
    simulating,
    starting,
    verifying,
)
from tocsin.cli.help import ByJob, example
from tocsin.cli.interrupts import interruptible
from tocsin.cli.piping import pipeable
from tocsin.version import __version__

app = typer.Typer(
    cls=ByJob,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _version(asked: bool) -> None:
    if asked:
        print(f"tocsin {__version__}")
        raise typer.Exit


@app.callback(epilog="Exit status: 0 for yes, 1 for an honest no, 2 for bad input.")
def _tocsin(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Rules by which every node of a sensor network reaches the same decisions, with no hub,
    despite flaky sensors, dead nodes and liars. Start with `tocsin demo`."""


#: The others talk to a network, and have their own ways to stop.
_COMPUTING = (
    planning.plan,
    planning.export,
    verifying.verify,
    simulating.simulate,
    replaying.replay,
    advising.advise,
    placing.place,
    reporting.report,
    analyzing.analyze,
    running.provision,
)

for _command in (
    planning.demo,
    starting.init,
    planning.plan,
    verifying.verify,
    simulating.simulate,
    replaying.replay,
    advising.advise,
    placing.place,
    reporting.report,
    planning.export,
    analyzing.analyze,
    running.provision,
    running.agent,
    running.up,
    bridging.bridge,
    asking.poll,
    asking.doctor,
    arming.arm,
    arming.disarm,
    arming.log,
    editing.schema,
):
    _run = pipeable(_command)
    app.command(epilog=f"Example: {example(_command.__name__)}")(
        interruptible()(_run) if _command in _COMPUTING else _run
    )
