"""A parsed file that can say on which line each of its values stands."""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from tocsin.errors import InputError, shorten
from tocsin.formats.text.reading import FilePath

#: The way to a value, as in `InputError.path`.
Keys = Sequence[str | int]


class Null(str):
    """YAML's ``null`` or ``~``: a name where a name is wanted, and nothing elsewhere."""


@dataclass(frozen=True)
class Document:
    """A parsed file: dicts, lists and scalars. `line` finds as much of a path as exists."""

    file: FilePath
    data: Any
    line: Callable[[Keys], int | None]

    @contextlib.contextmanager
    def locating(self) -> Iterator[None]:
        """Give file and line to errors that have only a path."""
        try:
            yield
        except InputError as error:
            if error.file is not None:
                raise
            line = self.line(error.path) if error.path else None
            raise InputError(error.cause, file=self.file, line=line, path=error.path) from None


def wrong(path: Keys, cause: str) -> InputError:
    """An error that names its place.

    >>> print(wrong(("routes", "hall", "bits", 3), "no such bit"))
    routes.hall.bits[3]: no such bit
    """
    steps = (f"[{key}]" if isinstance(key, int) else f".{_printable(key)}" for key in path)
    place = "".join(steps).removeprefix(".")
    return InputError(f"{place}: {cause}" if place else cause, path=path)


@contextlib.contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Put `keys` before the path of a model's error, and name the place in its message."""
    try:
        yield
    except InputError as error:
        raise wrong((*keys, *error.path), error.cause) from None


@contextlib.contextmanager
def in_file(file: FilePath, prefix: str = "") -> Iterator[None]:
    """Give an error the file, and put `prefix` before its cause. It keeps its line."""
    try:
        yield
    except InputError as error:
        raise InputError(prefix + error.cause, file=file, line=error.line or None) from None


def described(value: object) -> str:
    """A value as a message speaks of it."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list):
        return f"a list of {len(value):,}" if value else "an empty list"
    if isinstance(value, bool):
        return str(value).lower()
    return "nothing" if value is None else shorten(repr(value))


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """Pause the cycle collector, which would walk a growing document again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _printable(key: str) -> str:
    return shorten(key if key.isprintable() else repr(key))
