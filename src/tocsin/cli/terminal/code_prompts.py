"""Codes from the user: never from the arguments, which other users of a machine can see."""

from __future__ import annotations

import getpass
import os
import re
import sys

from tocsin.errors import InputError, listing


def code_changes(new: list[str], removed: list[str]) -> dict[str, str | None]:
    from tocsin.deploy.provision.codes import check_name

    for name in *new, *removed:
        check_name(name)
    if both := sorted({*new} & {*removed}):
        raise InputError(f"the code of {listing(both)} cannot be both set and removed")
    return {**dict.fromkeys(removed), **{name: new_code(name) for name in dict.fromkeys(new)}}


def new_code(name: str) -> str:
    variable = "TOCSIN_CODE_" + re.sub(r"\W", "_", name.upper())
    if variable in os.environ:
        return os.environ[variable]
    if not sys.stdin.isatty():
        raise InputError(f"there is no terminal to ask for the code; put it in {variable}")
    code = _hidden(f"New code for {name}: ")
    if _hidden("The same again: ") != code:
        raise InputError("the two codes differ; nothing was written")
    return code


def given_code(needed: bool) -> str | None:
    if (code := os.environ.get("TOCSIN_CODE")) or not needed:
        return code or None
    try:
        code = _hidden("Code: ") if sys.stdin.isatty() else sys.stdin.readline(1024)
    except UnicodeError:
        raise InputError("standard input is not text") from None
    if not (code := code.strip()):
        raise InputError("a code is needed: type it, pipe it in, or put it in TOCSIN_CODE")
    return code


def _hidden(prompt: str) -> str:
    try:
        return getpass.getpass(prompt)
    except (EOFError, UnicodeError):
        raise InputError("no code could be read") from None
