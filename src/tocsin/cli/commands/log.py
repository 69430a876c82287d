"""The `log` command."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta

from tocsin.cli.options import Json, Root, Timeout
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.errors import counted, listing, table


def log(folder: Root, timeout: Timeout = 2.0, json: Json = False) -> None:
    """Merge the keepers' logs: who armed, what tripped, and when."""
    from tocsin.deploy.operate.log import fetch, merge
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
                + f", in {one.area}" * bool(one.area)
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
