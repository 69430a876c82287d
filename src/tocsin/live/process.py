"""Run one agent in the foreground: the `tocsin-agent` command, and the body of `tocsin agent`."""

from __future__ import annotations

import faulthandler
import io
import logging
import os
import signal
import socket
import sys
import threading
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from tocsin.errors import TocsinError
from tocsin.live.config.folder import Folder
from tocsin.live.config.io import PinOutput
from tocsin.live.node import Node
from tocsin.live.threads import crash, start_thread
from tocsin.version import __version__

_SECONDS_TO_STOP = 10


def stop_signal(tied: bool = False, deadline: int | None = None) -> threading.Event:
    """An event set by Ctrl-C, a request to end or, if `tied`, the end of standard input.

    `deadline` seconds later the process is ended outright. Wait for the event with a timeout: a
    signal that is delivered to another thread does not wake the main one, which must handle it.
    """
    stop = threading.Event()

    def ask() -> None:
        if deadline and not stop.is_set():
            faulthandler.dump_traceback_later(deadline, exit=True, file=2)
            if hasattr(signal, "alarm"):  # for when the tracebacks meet a full pipe
                signal.alarm(deadline + 2)
        stop.set()

    for name in "SIGINT", "SIGTERM", "SIGHUP":
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: start_thread("stop", ask))

    def watch() -> None:
        with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as parent:
            parent.read()
        ask()

    if tied:
        start_thread("stdin", watch)
    return stop


def run(folder: Path, tied: bool) -> None:
    """Run until a signal comes or, if `tied`, until standard input ends."""
    # No line shows a caller, a thread or a process, and finding them slows every hop.
    logging._srcfile = None
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    logging.basicConfig(stream=sys.stdout, format="%(asctime)s %(message)s")
    logging.getLogger("tocsin").setLevel(logging.INFO)
    stop = stop_signal(tied, _SECONDS_TO_STOP)
    systemd = os.environ.pop("NOTIFY_SOCKET", "")  # so that no command inherits it
    node = Node(folder)
    threading.excepthook = lambda died: crash(died.exc_value)
    faulthandler.enable(2)  # the watchdog's SIGABRT then shows where each thread was
    with node:
        if not tied:
            print(f"{node.folder.name} is up at {node.url}", flush=True)
        if systemd:
            _notify(systemd, _pin_status(node.folder, stop) + b"READY=1")
        while not stop.wait(1):
            if systemd and not node.is_stuck():
                _notify(systemd, b"WATCHDOG=1")


def _pin_status(folder: Folder, stop: threading.Event) -> bytes:
    """The unit's status text if a pin cannot be opened, by which ``install.sh`` fails."""
    outputs = (one for one in folder.config.all_outputs if isinstance(one, PinOutput))
    if not (numbers := {one.gpio for one in folder.pins.values()} | {one.gpio for one in outputs}):
        return b""
    from tocsin.live.io.pins import unopened

    said = " ".join(unopened(numbers, stop).split())
    return f"STATUS=At its start it could not open {said}\n".encode() if said else b""


def _notify(address: str, state: bytes) -> None:
    """Send to systemd, as sd_notify(3) does. If it hears nothing, it restarts the agent."""
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.setblocking(False)
        sender.sendto(state, "\0" + address[1:] if address.startswith("@") else address)


def switch_outputs_off(folder: Path) -> None:
    """Put off each pin output, which an agent that was killed may have left on."""
    from tocsin.live.io.drivers import PinDriver

    config, failures = Folder.read(folder).config, []
    pins = (one for one in config.all_outputs if isinstance(one, PinOutput))
    for driver in (PinDriver(one, config.chip) for one in pins):
        try:
            with closing(driver):
                driver.set(False)
        except Exception as error:  # each pin library has errors of its own
            failures.append(f"cannot put {driver.label} off: {error}")
    if failures:
        raise TocsinError("; ".join(failures))


def main() -> None:
    import argparse

    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="tocsin-agent",
        description="Run one node of a Tocsin network until it is stopped.",
        allow_abbrev=False,
        # To find the width, argparse would load shutil, and with it three compression libraries.
        formatter_class=partial(argparse.HelpFormatter, width=80),
    )
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="its provisioned folder")
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--check", action="store_true", help="only read the folder; start nothing")
    only.add_argument("--outputs-off", action="store_true", help="only put its pin outputs off")
    parser.add_argument("--tied", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    asked = parser.parse_args()
    try:
        if asked.check:
            print(f"The folder of {Node(asked.folder).folder.name} can be read.")
        elif asked.outputs_off:
            switch_outputs_off(asked.folder)
        else:
            run(asked.folder, asked.tied)
    except (TocsinError, OSError) as error:
        parser.exit(2, f"{parser.prog}: {error}\n")
