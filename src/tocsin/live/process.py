"""Run one agent in the foreground: the `tocsin-agent` command, and the body of `tocsin agent`."""

from __future__ import annotations

import argparse
import io
import logging
import signal
import sys
import threading
from pathlib import Path

from tocsin.errors import TocsinError
from tocsin.live.node import Node
from tocsin.version import __version__


def stop_signal(tied: bool = False) -> threading.Event:
    """An event set by Ctrl-C, a request to end or, if `tied`, the end of standard input."""
    stop = threading.Event()
    for name in "SIGINT", "SIGTERM", "SIGHUP":
        if hasattr(signal, name):
            signal.signal(
                getattr(signal, name), lambda *_: threading.Thread(target=stop.set).start()
            )

    def watch() -> None:
        with open(0, "rb", buffering=0, closefd=False) as parent:
            parent.read()
        stop.set()

    if tied:
        threading.Thread(target=watch, daemon=True).start()
    return stop


def run(folder: Path, tied: bool) -> None:
    """Run until a signal comes or, if `tied`, until standard input ends."""
    # No line shows a caller, a thread or a process, and finding them slows every hop.
    logging._srcfile = None
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    logging.basicConfig(stream=sys.stdout, format="%(asctime)s %(message)s")
    logging.getLogger("tocsin").setLevel(logging.INFO)
    stop = stop_signal(tied)
    with Node(folder) as node:
        if not tied:
            print(f"{node.folder.name} is up at {node.url}", flush=True)
        stop.wait()


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="tocsin-agent",
        description="Run one node of a Tocsin network until it is stopped.",
        allow_abbrev=False,
    )
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="its provisioned folder")
    parser.add_argument("--check", action="store_true", help="only read the folder; start nothing")
    parser.add_argument("--tied", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    asked = parser.parse_args()
    try:
        if asked.check:
            print(f"The folder of {Node(asked.folder).folder.name} can be read.")
        else:
            run(asked.folder, asked.tied)
    except (TocsinError, OSError) as error:
        parser.exit(2, f"{parser.prog}: {error}\n")
