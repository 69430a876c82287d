"""The `bridge` command."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tocsin.errors import TocsinError, require


def bridge(
    folder: Annotated[Path, Argument(metavar="DIR/NAME", help="The device's provisioned folder.")],
    port: Annotated[Path, Argument(metavar="PORT", help="Its serial line, such as /dev/ttyACM0.")],
    baud: Annotated[int, Option(metavar="N", help="The speed of the line.")] = 115200,
) -> None:
    """Join a device on a serial line to its network, until Ctrl-C."""
    if os.name != "posix":
        raise TocsinError("the bridge needs the serial lines of Linux, macOS or another Unix")
    require("live", "nacl")
    from tocsin.deploy.devices.bridge import opened

    with suppress(KeyboardInterrupt), opened(folder, port, baud) as carrier:
        print(f"{carrier.name} is on {port}, and is reached at UDP {carrier.address}.", flush=True)
        carrier.run()
