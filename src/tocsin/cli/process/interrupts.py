"""End at once on Ctrl-C.

Python hears a signal only between two steps of its main thread, which a compiled loop or a
solver may keep for minutes, and a compiler may swallow the exception. So the process is ended
outright, by a second thread if need be. Only work that is done `tidily` is unwound first.
"""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from tocsin import tidying
from tocsin.cli.terminal import progress_bars


@contextmanager
def interruptible() -> Iterator[None]:
    """Within this, Ctrl-C ends the process with status 130."""
    in_charge = threading.current_thread() is threading.main_thread()
    if not in_charge or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    heard = False

    def hear(*_: object) -> None:
        nonlocal heard
        if not heard:  # a second Ctrl-C must not cut the tidying short
            heard = True
            _leave_if_tidy()
            raise KeyboardInterrupt

    ear, bell = socket.socketpair()
    bell.setblocking(False)
    threading.Thread(target=_watch, args=[ear], daemon=True).start()
    former = signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, hear)
    try:
        yield
    finally:
        if heard:
            _leave_when_tidy()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(former)
        bell.close()


def _watch(ear: socket.socket) -> None:
    with ear:
        while numbers := ear.recv(64):
            if signal.SIGINT in numbers:
                _leave_when_tidy()


def _leave_when_tidy() -> NoReturn:
    while True:
        _leave_if_tidy()
        time.sleep(0.02)


def _leave_if_tidy() -> None:
    with tidying.gate:
        if tidying.under_way:
            return
        try:
            progress_bars.wipe(0.5)
            with suppress(OSError):
                os.write(sys.stderr.fileno(), b"tocsin: interrupted\n")
        finally:
            os._exit(130)
