"""The `disarm` command."""

from __future__ import annotations

from tocsin.cli.commands.arm import send_command
from tocsin.cli.options import Json, Root, Timeout


def disarm(folder: Root, timeout: Timeout = 10.0, json: Json = False) -> None:
    """Disarm the panel and stop the siren. A code is taken as by `arm`."""
    send_command(folder, "disarm", timeout, json)
