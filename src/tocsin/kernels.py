"""Run a loop over arrays in Python when it is short, and compiled by Numba when it is long.

Loading Numba and compiling take longer than a small site does, so a kernel is plain Python
that Numba also accepts, and the amount of work picks the way to run it.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")
Words = NDArray[np.uint64]
Unsigned = NDArray[np.uint32]

#: Array accesses below which the interpreter finishes before Numba has loaded.
COMPILE_ABOVE = 400_000

#: Counting references to arrays can cost more than a short helper's own work.
_BARE = {"_nrt": False}
_helpers: list[tuple[Callable[..., Any], dict[str, bool]]] = []
_lock = threading.Lock()


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function that kernels of the same file call."""
    _helpers.append((function, {}))
    return function


def bare_helper(function: Callable[P, R]) -> Callable[P, R]:
    """A helper of a `BareKernel`."""
    _helpers.append((function, _BARE))
    return function


class Kernel(Generic[P, R]):
    """A loop that runs in Python or compiled, as a decorator: ``loop.sized(work)(*arrays)``."""

    options: ClassVar[dict[str, bool]] = {}

    def __init__(self, function: Callable[P, R]) -> None:
        self.plain = function
        self._compiled: Callable[P, R] | None = None
        self._spent = 0
        self.__doc__ = function.__doc__

    def sized(self, work: int) -> Callable[P, R]:
        """The way to run `work` more array accesses. Many short runs add up to a long one."""
        self._spent += work
        if self._spent < COMPILE_ABOVE:
            return self.plain
        with _lock:
            if self._compiled is None:
                self._compiled = _compile(self.plain, self.options)
            return self._compiled


class BareKernel(Kernel[P, R]):
    """A kernel that makes no array, so that all it works on must be given to it."""

    options = _BARE


def _compile(function: Callable[P, R], options: dict[str, Any]) -> Callable[P, R]:
    import numba
    from numba.extending import register_jitable

    while _helpers:
        one, its_options = _helpers.pop()
        (register_jitable(**its_options) if its_options else register_jitable)(one)
    compiled: Callable[P, R]
    try:
        compiled = numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # nowhere to write the cache
        compiled = numba.njit(nogil=True, **options)(function)
    return compiled


def on_all_cores(function: Callable[[T], R], items: Sequence[T], work: int) -> Iterator[R]:
    """Map in order, in threads if the work is long: compiled kernels release the interpreter."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if work < COMPILE_ABOVE or len(items) < 2 or cores == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(cores)
    try:
        ahead: deque[Future[R]] = deque()  # few, so that results never pile up unread
        for item in items:
            ahead.append(pool.submit(function, item))
            if len(ahead) > 2 * (cores or 1):
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def packed(flags: NDArray[Any]) -> NDArray[np.uint64]:
    """Each row of a matrix of 0 and 1 as words, 64 lanes to a word."""
    octets = np.packbits(np.ascontiguousarray(flags, bool), axis=1, bitorder="little")
    return np.pad(octets, ((0, 0), (0, -octets.shape[1] % 8))).view("<u8").astype(np.uint64)


def unpacked(words: NDArray[np.uint64], lanes: int) -> NDArray[np.uint8]:
    """The first `lanes` lanes of each row of words."""
    return np.unpackbits(words.astype("<u8").view(np.uint8), 1, lanes, "little")
