"""The `tocsin` command: arguments in, words out.

The commands are imported inside `main`, so that a Ctrl-C during the start is handled too.
"""

from __future__ import annotations

import os
import sys

from tocsin.cli.process.address_space import guard_imports
from tocsin.cli.process.failures import OUT_OF_MEMORY, out_of_memory, pipe_closed
from tocsin.cli.terminal.spelling import spell_out_signs
from tocsin.errors import TocsinError


def __getattr__(name: str) -> object:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tocsin.cli.application import app

    return app


def main() -> None:
    guard_imports()
    spell_out_signs()
    try:
        try:
            from tocsin.cli.application import app

            app(prog_name="tocsin")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except KeyboardInterrupt:
        print("tocsin: interrupted", file=sys.stderr)
        sys.exit(130)
    except (Exception, SystemExit) as error:
        if pipe_closed(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Python flushes once more as it ends
            sys.exit(141)
        if isinstance(error, SystemExit):
            raise
        if out_of_memory(error):
            message = OUT_OF_MEMORY
        elif isinstance(error, TocsinError | OSError):
            message = str(error)
        else:
            raise
    print(f"tocsin: {message}", file=sys.stderr)  # by now the work's memory is free again
    sys.exit(2)
