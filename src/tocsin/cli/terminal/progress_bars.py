"""Progress bars: on standard error, if that is a terminal, and gone when the work ends."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tocsin.progress import Stage, listening, stage

#: Seconds before a bar appears, and between its frames.
_PATIENCE, _FRAME = 0.5, 0.1
_painters: dict[threading.Thread, threading.Event] = {}
#: The consoles on which bars are being shown.
_consoles: list[Any] = []


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """A bar for the work within, which must print nothing, and one for each long loop of it.

    Gives a function of (done, total), for work that can tell how far it is as a whole.
    """
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    with listening() as stages, stage(title) as whole:

        def advance(done: int, total: int) -> None:
            whole.done, whole.total = done, total

        over = threading.Event()
        painter = threading.Thread(target=_paint, args=[stages, over], daemon=True)
        painter.start()
        _painters[painter] = over
        try:
            yield advance
        finally:
            wipe()
            del _painters[painter]


def print_above(text: str) -> None:
    """Print to standard error, above any bars."""
    if showing := _consoles[:]:
        showing[0].out(text, highlight=False)
    else:
        print(text, file=sys.stderr)


def wipe(seconds: float | None = None) -> None:
    """Take the bars off the terminal, and give it its cursor back."""
    for painter, over in list(_painters.items()):
        over.set()
        painter.join(seconds)
    _consoles.clear()


def _paint(stages: list[Stage], over: threading.Event) -> None:
    if over.wait(_PATIENCE):
        return
    with suppress(MemoryError, OSError, ImportError):  # the work goes on, or says why it cannot
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn

        console = Console(stderr=True)
        if not console.is_interactive:
            return
        with Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as bars:
            _consoles.append(console)
            rows: dict[Stage, TaskID] = {}
            before = list(stages)
            while not over.wait(_FRAME):
                now = list(stages)
                for ended in rows.keys() - now:
                    bars.remove_task(rows.pop(ended))
                for depth, one in enumerate(now):
                    if one in before:  # a loop that lasts less than a frame would only flicker
                        if one not in rows:
                            rows[one] = bars.add_task("  " * depth + one.title, total=one.total)
                        bars.update(rows[one], completed=one.done, total=one.total)
                before = now
                bars.refresh()
