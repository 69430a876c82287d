"""An agent's threads. If one dies, the process ends, so that systemd starts it afresh."""

from __future__ import annotations

import os
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import ParamSpec, TypeVar

#: The exit status after a thread has died: EX_SOFTWARE.
CRASHED = 70

_P = ParamSpec("_P")
_R = TypeVar("_R")


def vital(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """A function whose failure ends the process, for threads that a library starts."""

    @wraps(function)
    def guarded(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        try:
            return function(*args, **kwargs)
        except BaseException:
            with suppress(BaseException):
                name = threading.current_thread().name
                sys.stderr.write(f"The thread {name} died.\n{traceback.format_exc()}")
                sys.stderr.flush()
            os._exit(CRASHED)

    return guarded


def start_thread(name: str, run: Callable[[], object]) -> threading.Thread:
    thread = threading.Thread(target=vital(run), name=f"tocsin-{name}", daemon=True)
    thread.start()
    return thread
