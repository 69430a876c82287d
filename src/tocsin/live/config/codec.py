"""Read the JSON files that `provision` wrote."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tocsin.errors import InputError


@contextmanager
def reading(file: Path) -> Iterator[Any]:
    """The JSON of a file that `provision` wrote. Any fault in it becomes an `InputError`."""
    again = "`tocsin provision` writes it"
    try:
        yield json.loads(file.read_bytes())
    except InputError as error:
        raise InputError(error.cause, file=error.file or file) from None
    except OSError as error:
        raise InputError(f"{error.strerror}; {again}", file=file) from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON: {error.msg}; {again}", file=file, line=error.lineno
        ) from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"this file is damaged ({cause}); {again}", file=file) from None
