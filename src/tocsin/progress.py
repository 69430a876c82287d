"""Long loops say how far they are to whoever listens. By default nobody does.

So does the reader of floors, of what it has guessed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class Stage:
    """A loop under way."""

    title: str
    total: int | None
    done: int = 0


_stages: ContextVar[list[Stage] | None] = ContextVar("stages", default=None)
#: Called with the `Interpretation` of each floor that is read from a picture or a drawing.
floor_listener: ContextVar[Callable[[Any], None] | None] = ContextVar("floor", default=None)


@contextmanager
def listening() -> Iterator[list[Stage]]:
    """The loops under way in this thread, outermost first, for another to read at its own pace."""
    stages: list[Stage] = []
    token = _stages.set(stages)
    try:
        yield stages
    finally:
        _stages.reset(token)


@contextmanager
def stage(title: str, total: int | None = None) -> Iterator[Stage]:
    """Work that is no plain loop. It keeps `done` up to date itself, if it can tell."""
    stages, one = _stages.get(), Stage(title, total)
    if stages is None:
        stages = []
    stages.append(one)
    try:
        yield one
    finally:
        stages.remove(one)


def track(items: Iterable[T], title: str, total: int | None = None) -> Iterator[T]:
    """`items`, each counted as done when the next is asked for."""
    if _stages.get() is None:
        return iter(items)
    if total is None and isinstance(items, Sized):
        total = len(items)
    return _counted(items, title, total)


def _counted(items: Iterable[T], title: str, total: int | None) -> Iterator[T]:
    with stage(title, total) as one:
        for item in items:
            yield item
            one.done += 1
