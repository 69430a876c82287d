"""Every exception that Tocsin raises on purpose, and the wording they share."""

from __future__ import annotations

import difflib
import importlib.util
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

#: More than any list of keys or words that Tocsin defines. A site's own names may be more.
_MOST_CHOICES = 50


class TocsinError(Exception):
    """The root of Tocsin's exceptions."""


class InputError(TocsinError, ValueError):
    """A file or an argument is wrong. The message names the place and the cause.

    `path` says where in a site the cause lies, as keys: ``("inputs", "hall", "seen_by", 2)``.
    The model fills it in, and the reader of a file turns it into `file` and `line`.

    >>> print(InputError("gamma is -1", file="site.yaml", line=3))
    site.yaml:3: gamma is -1
    """

    def __init__(
        self,
        cause: str,
        *,
        file: object = None,
        line: int | None = None,
        path: Sequence[str | int] = (),
    ) -> None:
        self.cause = cause
        self.file = None if file is None else str(file)
        self.line = line
        self.path = tuple(path)
        if self.file is None:
            place = "" if line is None else f"line {line}: "
        else:
            place = f"{self.file}: " if line is None else f"{self.file}:{line}: "
        super().__init__(place + cause)


class MissingExtraError(TocsinError, ImportError):
    """A feature needs packages that a plain install leaves out."""


def agent_only() -> bool:
    """Whether this is the small distribution, `tocsin-agent`."""
    return importlib.util.find_spec("tocsin.api") is None


def require(extra: str, *modules: str) -> None:
    """Import `modules`, or say which extra brings them."""
    for module in modules:
        try:
            importlib.import_module(module)
        except ImportError as error:
            target = f".[{extra}]"
            if agent_only():  # to which the packages of `live` are no extra
                target = "./agent" if extra == "live" else f"./agent[{extra}]"
            raise MissingExtraError(
                f"this needs the '{extra}' extra ({module} cannot be imported); "
                f"in Tocsin's folder, run: pip install '{target}'"
            ) from error


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is not one of `valid`, and which of them is nearest.

    >>> unknown("agent", "hal", ["door", "hall"])
    "unknown agent 'hal'; did you mean 'hall'?"
    """
    names = {option.casefold(): option for option in valid}
    said = f"unknown {kind} {shorten(repr(name))}"
    if not names:
        return f"{said}; there are none"
    typed = str(name).casefold()[:100]
    if close := difflib.get_close_matches(typed, names, n=1, cutoff=0.5):
        return f"{said}; did you mean {names[close[0]]!r}?"
    most = len(names) if len(names) <= _MOST_CHOICES else 12
    return f"{said}; choose from {listing(list(names.values()), most, 'or')}"


def duration(seconds: float) -> str:
    """A length of time in the largest unit of which it has two.

    >>> duration(90), duration(9000)
    ('90 s', '2.5 h')
    """
    for unit, size in ("days", 86_400), ("h", 3600), ("min", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{round(seconds, 2):.3g} s"


def listing(names: Sequence[str], most: int = 8, joint: str = "and") -> str:
    """Join names as a sentence would, giving at most `most` of them.

    >>> listing(["a", "b", "c"]), listing(list("abcdef"), 3)
    ('a, b and c', 'a, b, c and 3 more')
    """
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return "".join(names) if len(names) < 2 else f"{', '.join(names[:-1])} {joint} {names[-1]}"


def counted(number: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "round"), counted(1200, "agent")
    ('1 round', '1,200 agents')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def table(rows: Sequence[Sequence[object]]) -> list[str]:
    """Align rows of cells in columns."""
    from rich.cells import cell_len

    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    padded = (
        (c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=True)) for row in cells
    )
    return ["  ".join(row).rstrip() for row in padded]


def word(value: bool | None) -> str:
    return "unknown" if value is None else "yes" if value else "no"


def square_metres(area: float) -> str:
    """An area, which is never rounded to nothing.

    >>> square_metres(1234.56), square_metres(0.00042)
    ('1,234.6 m²', '0.00042 m²')
    """
    return f"{area:,.1f} m²" if area >= 1 else f"{area:.2g} m²"


def shorten(text: str, most: int = 80) -> str:
    """Cut text that is too long to quote in a message."""
    return text if len(text) <= most else text[: most - 1] + "…"


def whole_number(name: str, value: object, most: int, path: Sequence[str | int] = ()) -> int:
    """Check that the argument called `name` is an integer from 0 to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= most:
        raise InputError(
            f"{name} is {shorten(repr(value))}; it must be a whole number from 0 to {most:,}",
            path=path,
        )
    return int(value)


def truth_value(name: str, value: object) -> bool:
    """Check that the value given for `name` is true or false, or 1 or 0."""
    if hasattr(value, "__len__") or value not in (0, 1):
        raise InputError(f"{name!r} is {shorten(repr(value))}; it must be true or false")
    return bool(value)


def of_kind(name: str, value: object, kind: Any, wanted: str) -> None:
    """Check the type of the argument called `name`; `wanted` says what it should be."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is {shorten(repr(value), 60)}; it must be {wanted}")
