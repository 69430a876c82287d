"""The reader of the JSON files that `provision` wrote, whose errors name the file."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tocsin.errors import InputError


@contextmanager
def reading(file: Path) -> Iterator[Any]:
    with blaming(file):
        yield json.loads(file.read_bytes())


@contextmanager
def blaming(file: Path) -> Iterator[None]:
    """Any fault that the block finds in this file becomes an `InputError`."""
    again = "`tocsin provision` writes it"
    try:
        yield
    except InputError as error:
        raise error if error.file else InputError(error.cause, file=file) from None
    except OSError as error:
        raise InputError(f"{error.strerror}; {again}", file=file) from None
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg}; {again}"
        raise InputError(cause, file=file, line=error.lineno) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this file is damaged ({error}); {again}", file=file) from None
