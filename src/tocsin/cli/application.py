"""The Typer application, built from the table of commands."""

from __future__ import annotations

from importlib import import_module
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from tocsin.cli.commands import COMMANDS
from tocsin.cli.process.interrupts import interruptible
from tocsin.cli.process.piping import pipeable
from tocsin.cli.terminal.floor_account import accounting
from tocsin.version import __version__


class _HelpByJob(TyperGroup):
    """A group whose `--help` lists the commands by job, each with a summary and an example."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for job, commands in COMMANDS.items():
            with formatter.section(job):
                for one in commands:
                    formatter.write(f"  {one.name:<11}{one.summary}\n  {'':<11}  $ {one.example}\n")


app = typer.Typer(
    cls=_HelpByJob,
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


for _command in chain(*COMMANDS.values()):
    _name = _command.name.replace("-", "_")  # Typer turns it back
    _run = pipeable(getattr(import_module(f"tocsin.cli.commands.{_name}"), _name), _command.piped)
    _run = accounting(_run)
    app.command(epilog=f"Example: {_command.example}")(
        interruptible()(_run) if _command.computes else _run
    )
