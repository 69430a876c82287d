"""Changes to the panel's codes. No error quotes a code, or a name that may be one."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from tocsin.deploy.roster import RosterEntry
from tocsin.errors import InputError, listing
from tocsin.live.config.codes import Codes
from tocsin.live.config.secrets import Secrets

SHORTEST, LONGEST = 4, 128


def kept_codes(root: Path, roster: Mapping[str, RosterEntry]) -> Codes | None:
    """Those that were last provisioned, from any folder that still has them."""
    holders = {name: entry for name, entry in roster.items() if entry.codes}
    for entry in holders.values():
        try:
            codes = Secrets.read(root / entry.folder).codes
        except InputError:
            continue
        if codes and sorted(codes.hashes) == entry.codes:
            return codes
    if holders:
        raise InputError(
            f"the codes are gone from the folders of {listing(list(holders))}; put one back, "
            "or give --clear-codes and set them again",
            file=root,
        )
    return None


def check_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d_][\w .'-]{0,39}(?<! )", name):
        raise InputError(
            "the name of a code says whose it is, such as ann: a letter, then up to 39 letters, "
            "digits, spaces or .'-_"
        )


def changed_codes(kept: Codes | None, changes: Mapping[str, str | None]) -> Codes | None:
    """`changes` has a new code for each name, or None to remove it."""
    codes = kept or Codes.empty()
    for name, code in changes.items():
        check_name(name)
        if code is None and name not in codes.hashes:
            known = listing(sorted(codes.hashes)) or "nobody"
            raise InputError(f"there is no code of that name to remove; there are for {known}")
        codes = codes.changed(name, None)
    for name, code in changes.items():
        if code is None:
            continue
        if not (
            isinstance(code, str)
            and SHORTEST <= len(code) <= LONGEST
            and code.isprintable()
            and code == code.strip()
        ):
            raise InputError(
                f"the code of {name} must be text of {SHORTEST} to {LONGEST} printable "
                "characters, with no space at either end"
            )
        if other := codes.owner(code):
            raise InputError(f"{name} and {other} have one code, so no log could tell them apart")
        codes = codes.changed(name, code)
    return codes if codes.hashes else None
