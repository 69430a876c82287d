"""An agent's threads. If one dies, the process ends, so that systemd starts it afresh."""

from __future__ import annotations

import os
import sys
import threading
import traceback
from collections.abc import Callable
from functools import wraps
from typing import NoReturn, ParamSpec, TypeVar

#: The exit status after a thread has died: EX_SOFTWARE.
CRASHED = 70

_P = ParamSpec("_P")
_R = TypeVar("_R")


def crash(error: BaseException | None) -> NoReturn:
    """End the process, with the traceback of what killed this thread."""
    try:
        name, trace = threading.current_thread().name, "".join(traceback.format_exception(error))
        print(f"The thread {name} died.\n{trace}", end="", file=sys.stderr, flush=True)
    finally:
        os._exit(CRASHED)


def vital(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """A function whose failure ends the process, for threads that a library starts."""

    @wraps(function)
    def guarded(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        try:
            return function(*args, **kwargs)
        except KeyboardInterrupt:  # a user's own thread, on its way out of the node's block
            raise
        except BaseException as error:
            crash(error)

    return guarded


def start_thread(name: str, run: Callable[[], object]) -> threading.Thread:
    thread = threading.Thread(target=vital(run), name=f"tocsin-{name}", daemon=True)
    thread.start()
    return thread
