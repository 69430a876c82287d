"""`-o -`: the file goes to standard output, and what the command says to standard error."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from tocsin.errors import InputError


def pipeable(command: Callable[..., None], suffix: str | None) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        if str(arguments.get("output")) != "-":
            return command(**arguments)
        from tocsin.formats.text.output import diverted

        if suffix is None:
            raise InputError("-o -: this command fills a folder, so it needs a folder's name")
        if arguments.get("json"):
            raise InputError("-o - and --json would both write to standard output; choose one")
        # A name in this folder, so that paths inside the file are relative to it.
        name = Path(f"<stdout>{suffix}")
        with diverted(name, sys.stdout.buffer), redirect_stdout(sys.stderr):
            return command(**arguments | {"output": name})

    return run
