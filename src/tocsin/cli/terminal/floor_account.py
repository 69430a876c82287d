"""What every command says of a floor that it read from a picture or a drawing."""

from __future__ import annotations

import functools
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tocsin.cli.terminal.progress_bars import print_above
from tocsin.progress import floor_listener

if TYPE_CHECKING:
    from tocsin.model.geometry import Interpretation

_MOST_DOUBTS = 5


def accounting(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with an account on standard error of each floor that it interprets."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        site = Path(arguments.get("site") or arguments.get("output") or "site.yaml")
        told: set[str] = set()

        def tell(read: Interpretation) -> None:
            if read.source not in told:
                told.add(read.source)
                print_above(_account(read, site, drawn=bool(arguments.get("overlay"))))

        token = floor_listener.set(tell)
        try:
            command(**arguments)
        finally:
            floor_listener.reset(token)

    return run


def _account(read: Interpretation, site: Path, drawn: bool) -> str:
    most = len(read.doubts) if drawn else _MOST_DOUBTS
    lines = [read.summary, *(f"Warning {doubt}" for doubt in read.doubts[:most])]
    if len(read.doubts) > most:
        lines.append(f"… and {len(read.doubts) - most:,} more, which the overlay shows.")
    if not drawn:
        name = (
            "site.yaml" if str(site) == "-" else f"./{site}" if str(site)[0] == "-" else str(site)
        )
        words = ["tocsin", "report", name, "--overlay", "-o", "overlay.png"]
        lines.append(f"To check it: {shlex.join(words)}")
    return "\n".join(lines)
