"""The `disarm` command."""

from __future__ import annotations

from tocsin.cli.commands.arm import send_command
from tocsin.cli.options import AreaName, Json, Root, Timeout


def disarm(
    folder: Root, timeout: Timeout = 10.0, json: Json = False, area: AreaName = None
) -> None:
    """Disarm the panel, stop the siren and hush a fire. A code is taken as by `arm`."""
    from tocsin.deploy.operate.arming import new_command

    send_command(folder, new_command("disarm", area), timeout, json)
