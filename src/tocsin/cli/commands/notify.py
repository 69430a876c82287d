"""The `notify` command."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from tocsin.cli.options import Json, Root
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.errors import InputError, counted, table


def notify(
    folder: Root,
    everyone: Annotated[
        bool, Option("--all", help="Also ask the nodes that only stand in for the senders.")
    ] = False,
    json: Json = False,
) -> None:
    """Have each sender send a test message and call the watcher, and say what became of it."""
    from tocsin.deploy.operate.notify import send_tests
    from tocsin.deploy.roster import SENDER, STAND_IN, read_roster

    roles = (SENDER, STAND_IN) if everyone else (SENDER,)
    senders = {name: one for name, one in read_roster(folder).items() if one.notifies in roles}
    if not senders:
        cause = "this site has no 'notify' or 'heartbeat'; add one, and provision it again"
        raise InputError(cause, file=folder)
    trials = send_tests(senders)
    failed = sum(bool(trial.problem) for trial in trials)
    if json:
        print_json({"ok": not failed, "tests": [trial._asdict() for trial in trials]})
    else:
        if failed:
            print(f"{failed} of {counted(len(trials), 'test')} failed.")
        else:
            print("Every test was accepted. Check that each message has reached your phone.")
        rows = [(one.agent, one.channel or "", one.problem or "accepted") for one in trials]
        for line in table(rows):
            print(line)
    finish(not failed)
