"""The checks of the names that users give to agents, inputs and decisions."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import Any

from tocsin.errors import InputError, counted, shorten

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def check_name(kind: str, name: object, path: Sequence[str | int] = ()) -> None:
    """Any text that fits on a line is a name."""
    if not isinstance(name, str) or not name.strip() or _UNPRINTABLE.search(name):
        raise InputError(
            f"the {kind} name {shorten(repr(name))} must be one line of text, not empty", path=path
        )


def distinct_names(what: str, given: Sequence[Any] | None, prefix: str, count: int) -> list[str]:
    """Those `given`, or else the `prefix` with each number from 1."""
    if given is None:
        return [f"{prefix}{number}" for number in range(1, count + 1)]
    names = [str(name) for name in given]
    if len(names) != count:
        raise InputError(f"{what} has {counted(len(names), 'name')}; the matrices need {count}")
    if len(set(names)) != count:
        repeated = next(a for a, b in itertools.pairwise(sorted(names)) if a == b)
        raise InputError(f"two of {what} are called {repeated!r}")
    return names
