"""Printing. Names from users' files are never taken for markup."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import NoReturn

import typer


def finish(yes: bool) -> NoReturn:
    raise typer.Exit(0 if yes else 1)


def print_json(document: object) -> None:
    print(json.dumps(document))


def print_some(lines: Sequence[str], most: int, rest: str, total: int | None = None) -> None:
    """Print the first `most` of `total` lines, indented, and how to see the `rest`."""
    for line in lines[:most]:
        print(f"  {line}")
    if (hidden := (len(lines) if total is None else total) - most) > 0:
        print(f"  … and {hidden:,} more ({rest})")
