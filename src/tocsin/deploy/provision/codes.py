"""Changes to the panel's codes. No error quotes a code, or a name that may be one."""

from __future__ import annotations

import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from pathlib import Path

from tocsin.deploy.roster import RosterEntry
from tocsin.errors import InputError, listing, unknown
from tocsin.live.config.codes import DURESS, Codes, GuestLimits
from tocsin.live.config.secrets import Secrets
from tocsin.model import Site
from tocsin.protocol.panel_config import MAIN

SHORTEST, LONGEST = 4, 128


@dataclass(frozen=True)
class CodeChanges:
    """The keywords of `tocsin.provision` that change codes."""

    codes: Mapping[str, str | None] = field(default_factory=dict)
    duress_codes: Mapping[str, str | None] = field(default_factory=dict)
    guests: Mapping[str, Mapping[str, object]] = field(default_factory=dict)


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
            "the name of a code says whose it is, like owner: a letter, then up to 39 letters, "
            "digits, spaces or .'-_"
        )


def changed_codes(kept: Codes | None, changes: CodeChanges, site: Site) -> Codes | None:
    """A guest's limits and a duress code go when their owner's code does."""
    for name in *changes.codes, *changes.duress_codes, *changes.guests:
        check_name(name)
    duress = {name + DURESS: code for name, code in changes.duress_codes.items()}
    asked = {**changes.codes, **duress}
    if site.panel is None and (changes.guests or any(one is not None for one in asked.values())):
        raise InputError("codes are for a panel, and this site has none")
    codes = kept or Codes.empty()
    gone = (name + DURESS for name, code in changes.codes.items() if code is None)
    codes = _with_hashes(codes, {name: None for name in gone if name in codes.hashes} | asked)
    if site.panel is None:  # a keeper of the previous plan may still need them
        return codes if codes.hashes else None
    owners = {name for name in codes.hashes if not name.endswith(DURESS)}
    needy = {name.removesuffix(DURESS) for name in codes.hashes}.union(changes.guests)
    if lacking := sorted(needy - owners):
        raise InputError(f"there is no code for {listing(lacking)}; set one with --code NAME")
    guests = {name: limits for name, limits in codes.guests.items() if name in owners}
    for name, given in changes.guests.items():
        guests[name] = guest_limits(given, guests.get(name, GuestLimits()), site)
    if owners and owners <= guests.keys():
        raise InputError("only guests would have codes; set one with no limits, with --code NAME")
    if owners != codes.hashes.keys() and not any("duress" in one.events for one in site.notify):
        raise InputError(
            "a duress code would tell nobody, since no channel under 'notify' takes the event "
            "'duress'; add one, or do without the code (--remove-duress-code NAME)"
        )
    codes = replace(codes, guests=guests, arms_freely=site.panel.arm_without_code)
    return codes if codes.hashes else None


def guest_limits(given: Mapping[str, object], before: GuestLimits, site: Site) -> GuestLimits:
    """A limit that is not given stays as it was `before`."""
    if not isinstance(given, Mapping) or given.keys() - {"until", "areas"}:
        raise InputError("a guest's limits are a mapping with 'until' or 'areas'")
    until, areas = given.get("until"), given.get("areas")
    limits = GuestLimits(
        before.until if until is None else _end(until),
        before.areas if areas is None else _areas(areas, site),
    )
    if limits == GuestLimits():
        raise InputError("a guest needs an end or an area; give --until or --area")
    return limits


def _end(until: object) -> float:
    """A day lasts to its end. Times are this machine's, unless they name a zone."""
    text = until.isoformat() if isinstance(until, date) else str(until)
    try:
        if not (form := re.fullmatch(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d.*)?", text)):
            raise ValueError
        end = (datetime.fromisoformat(text) + timedelta(days=not form[1])).timestamp()
    except (ValueError, OverflowError, OSError):
        wanted = "a day such as 2031-08-24, or a time such as '2031-08-24 11:00'"
        raise InputError(f"the end of a guest's code must be {wanted}") from None
    if end <= time.time():
        raise InputError(f"a guest's code cannot end in the past, as {text} is")
    return end


def _areas(names: object, site: Site) -> tuple[str, ...]:
    known = {"main": MAIN} | {name: name for name in (site.panel.areas if site.panel else ())}
    names = [names] if isinstance(names, str) else names
    if not (isinstance(names, Sequence) and names and all(isinstance(n, str) for n in names)):
        raise InputError("a guest's areas must be a list of one or more names")
    for name in names:
        if name not in known:
            raise InputError(unknown("area", name, known))
    return tuple(sorted({known[name] for name in names}))


def _with_hashes(codes: Codes, changes: Mapping[str, str | None]) -> Codes:
    """`changes` has a new code for each name, or None to remove it."""
    for name, code in changes.items():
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
    return codes
