"""The commands of the alarm panel: `arm`, `disarm` and `log`."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

from typer import Argument

from tocsin.cli.asking import Root, Timeout, print_panel_state
from tocsin.cli.codes import given_code
from tocsin.cli.options import Json
from tocsin.cli.output import finish, print_json, table
from tocsin.errors import InputError, counted, listing


def arm(
    folder: Root,
    mode: Annotated[str, Argument(metavar="MODE", help="away, home, night or vacation.")],
    timeout: Timeout = 10.0,
    json: Json = False,
) -> None:
    """Arm the panel. A code is asked for, or read from TOCSIN_CODE or standard input."""
    from tocsin.protocol.panel import MODES

    if mode not in MODES:
        raise InputError(f"the mode must be {listing(MODES, joint='or')}")
    _command(folder, f"arm_{mode}", timeout, json)


def disarm(folder: Root, timeout: Timeout = 10.0, json: Json = False) -> None:
    """Disarm the panel and stop the siren. A code is taken as by `arm`."""
    _command(folder, "disarm", timeout, json)


def _command(folder: Path, command: str, timeout: float, json: bool) -> None:
    from tocsin.deploy.commanding import send
    from tocsin.deploy.roster import read_keepers

    keepers = read_keepers(folder)
    code = given_code(any(entry.codes for entry in keepers.entries.values()))
    outcome = send(keepers, command, code, timeout)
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


def log(folder: Root, timeout: Timeout = 2.0, json: Json = False) -> None:
    """Merge the keepers' logs: who armed, what tripped, and when."""
    from tocsin.deploy.history import fetch, merge
    from tocsin.deploy.roster import read_keepers

    keepers = read_keepers(folder)
    logs = fetch(keepers, timeout)
    events = merge(logs, keepers.enough, keepers.keypads)
    silent = [name for name in keepers.entries if name not in logs]
    if json:
        listed = [event._asdict() for event in events]
        print_json({"events": listed, "needed": keepers.enough, "silent": silent})
    else:
        rows = [
            (
                _local(one.time),
                counted(len(one.keepers), "keeper")
                if one.attested
                else f"? only {listing(one.keepers)}",
                one.event
                + f", by {one.who}" * bool(one.who)
                + f": {listing(one.zones)}" * bool(one.zones),
            )
            for one in events
        ]
        for line in table(rows):
            print(line)
        if not all(one.attested for one in events):
            print(f"? marks what fewer than {keepers.enough} keepers attest.")
        if silent:
            print(f"No answer from {listing(silent)}.")
    finish(len(logs) >= keepers.enough)


def _local(seconds: float) -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=max(seconds, 86400))
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}"
