"""Codes from the user: never from the arguments, which other users of a machine can see."""

from __future__ import annotations

import getpass
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tocsin.errors import InputError, listing

if TYPE_CHECKING:
    from tocsin.model import Site


@dataclass(frozen=True)
class CodeFlags:
    """The options of `provision` and `deploy` that change codes."""

    code: list[str] | None
    remove_code: list[str] | None
    clear_codes: bool
    duress_code: list[str] | None
    remove_duress_code: list[str] | None
    guest: list[str] | None
    until: str | None
    area: list[str] | None

    def keywords(self, site: Site, folder: Path) -> dict[str, Any]:
        """Those of `tocsin.provision`. It asks for each new code, once the limits are sound."""
        from tocsin.deploy.provision.codes import check_name, guest_limits
        from tocsin.deploy.roster import read_roster
        from tocsin.live.config.codes import GuestLimits
        from tocsin.live.config.folder import ROSTER

        guests, limits = self.guest or [], {"until": self.until, "areas": self.area or None}
        if not guests and (self.until is not None or self.area):
            raise InputError("--until and --area are a guest's limits; say whose with --guest NAME")
        kept = guests and not self.clear_codes and (folder / ROSTER).exists()
        entries = read_roster(folder).values() if kept else ()
        before = {name: own for entry in entries for name, own in entry.guests.items()}
        for name in guests:
            check_name(name)
            guest_limits(limits, before.get(name, GuestLimits()), site)
        new = [*(self.code or []), *(name for name in guests if name not in before)]
        return {
            "codes": _changes(new, self.remove_code or [], "code"),
            "clear_codes": self.clear_codes,
            "duress_codes": _changes(
                self.duress_code or [], self.remove_duress_code or [], "duress code"
            ),
            "guests": dict.fromkeys(guests, limits),
        }


def _changes(new: list[str], removed: list[str], kind: str) -> dict[str, str | None]:
    from tocsin.deploy.provision.codes import check_name

    for name in *new, *removed:
        check_name(name)
    if both := sorted({*new} & {*removed}):
        raise InputError(f"the {kind} of {listing(both)} cannot be both set and removed")
    return {**dict.fromkeys(removed), **{name: new_code(name, kind) for name in dict.fromkeys(new)}}


def new_code(name: str, kind: str = "code") -> str:
    variable = re.sub(r"\W", "_", f"tocsin {kind} {name}".upper())
    if variable in os.environ:
        return os.environ[variable]
    if not sys.stdin.isatty():
        raise InputError(f"there is no terminal to ask for the {kind}; put it in {variable}")
    code = _hidden(f"New {kind} for {name}: ")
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
