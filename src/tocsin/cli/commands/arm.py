"""The `arm` command."""

from __future__ import annotations

import os
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

from tocsin.cli.commands.poll import print_panel_state
from tocsin.cli.options import Json, Root, Timeout
from tocsin.cli.terminal.code_prompts import given_code
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.errors import InputError, counted, listing


def arm(
    folder: Root,
    mode: Annotated[str, Argument(metavar="MODE", help="away, home, night or vacation.")],
    timeout: Timeout = 10.0,
    json: Json = False,
) -> None:
    """Arm the panel. A code is asked for, or read from TOCSIN_CODE or standard input."""
    from tocsin.protocol.panel_config import MODES

    if mode not in MODES:
        raise InputError(f"the mode must be {listing(MODES, joint='or')}")
    send_command(folder, f"arm_{mode}", timeout, json)


def send_command(folder: Path, command: str, timeout: float, json: bool) -> None:
    from tocsin.deploy.operate.arming import send
    from tocsin.deploy.roster import read_keepers
    from tocsin.protocol.results import Command

    keepers = read_keepers(folder)
    code = given_code(any(entry.codes for entry in keepers.entries.values()))
    outcome = send(keepers, Command(command, id=os.urandom(12).hex()), code, timeout)
    if json:
        print_json(asdict(outcome))
        finish(outcome.ok)
    if outcome.ok:
        print(f"Accepted by {listing(outcome.accepted)}.")
    else:
        takers = f"only {listing(outcome.accepted)}" if outcome.accepted else "none"
        done = "disarmed" if command == "disarm" else "armed"
        print(f"Not {done}: it takes {counted(outcome.needed, 'keeper')}, and {takers} accepted.")
    reasons = defaultdict(list)
    for name, reason in outcome.refused.items():
        reasons[reason].append(name)
    for reason, names in reasons.items():
        print(f"Refused by {listing(names)}: {reason}.")
    if outcome.silent:
        print(f"No answer from {listing(outcome.silent)}.")
    if outcome.panel:
        print_panel_state(outcome.panel)
    elif outcome.ok:
        print("The keepers do not announce that state at present; see `tocsin poll`.")
    finish(outcome.ok)
