"""The `arm` command."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tocsin.cli.commands.poll import print_panel_state, print_unwatched
from tocsin.cli.options import AreaName, Json, Root, Timeout
from tocsin.cli.terminal.code_prompts import given_code
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.errors import listing

if TYPE_CHECKING:
    from tocsin.deploy.operate.arming import ArmingResult
    from tocsin.protocol.results import Command


def arm(
    folder: Root,
    mode: Annotated[str, Argument(metavar="MODE", help="away, home, night or vacation.")],
    timeout: Timeout = 10.0,
    json: Json = False,
    force: Annotated[
        bool, Option("--force", help="Leave open and unknown zones unwatched until they close.")
    ] = False,
    area: AreaName = None,
) -> None:
    """Arm the panel. A code is asked for, or read from TOCSIN_CODE or standard input."""
    from tocsin.deploy.operate.arming import arming_in, new_command

    send_command(folder, new_command(arming_in(mode), area, force), timeout, json)


def send_command(folder: Path, command: Command, timeout: float, json: bool) -> None:
    from tocsin.deploy.operate.arming import send
    from tocsin.deploy.roster import read_keepers

    keepers = read_keepers(folder)
    keepers.check_area(command.area)  # before anyone types a code
    entries = keepers.entries.values()
    needed = any(entry.codes for entry in entries)
    free = command.mode and not command.force and any(entry.arms_freely for entry in entries)
    outcome = send(keepers, command, code := given_code(needed and not free), timeout)
    if needed and not code and outcome.reason == "forbidden":  # as for a change of mode
        outcome = send(keepers, command, given_code(True), timeout)
    if json:
        print_json(asdict(outcome))
        finish(outcome.ok)
    _print_answers(outcome, command)
    if outcome.panel:
        print_panel_state(outcome.panel, None if command.mode else command.area)
    elif outcome.ok:
        print("The keepers do not announce that state at present; see `tocsin poll`.")
        if outcome.unwatched:
            print_unwatched(outcome.unwatched)
    elif outcome.zones and keepers.sets:
        print(f"--force would arm, with {listing(outcome.zones, 50)} unwatched until closed.")
    if outcome.hushed:
        print(f"Hushed, each for itself alone: {listing(outcome.hushed, 50)}.")
        print("Any other siren goes on. Disarm again once the keepers can be reached.")
    for warning in outcome.warnings:
        print(f"Warning: {warning}.")
    finish(outcome.ok)


def _print_answers(outcome: ArmingResult, command: Command) -> None:
    from tocsin.deploy.operate.arming import UNSTORED

    if not outcome.ok:
        done = "armed" if command.mode else "disarmed"
        print(f"Not {'confirmed' if outcome.reason == UNSTORED else done}: {outcome.error}.")
    if outcome.accepted:
        print(f"Accepted by {'' if outcome.ok else 'only '}{listing(outcome.accepted)}.")
    reasons = defaultdict(list)
    for name, reason in outcome.refused.items():
        reasons[reason].append(name)
    for reason, names in reasons.items():
        print(f"Refused by {listing(names)}{f': {reason}' * (reason != outcome.error)}.")
    if outcome.silent:
        print(f"No answer from {listing(outcome.silent)}.")
