"""What the operator is told of guests' and duress codes. Dates go by this machine's clock."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping

from tocsin.deploy.operate.finding import Finding
from tocsin.deploy.roster import RosterEntry
from tocsin.errors import listing
from tocsin.live.config.codes import DURESS, GuestLimits


def code_notes(roster: Mapping[str, RosterEntry]) -> Iterator[str]:
    """What `provision` and `deploy` say of codes that are not ordinary ones."""
    if any(name.endswith(DURESS) for entry in roster.values() for name in entry.codes):
        yield "See that the event 'duress' rings no phone in the house; it is a default event."
    for name, limits in _guests(roster):
        areas = listing([area or "the main area" for area in limits.areas or ()], 50)
        end = f"until {_local(limits.until)}" if limits.until else "with no end"
        yield f"{name} is a guest in {areas or 'every area'}, {end}."


def expired_guests(roster: Mapping[str, RosterEntry]) -> Iterator[Finding]:
    for name, limits in _guests(roster):
        if limits.until and limits.until <= time.time():
            problem = f"The code of the guest {name} expired on {_local(limits.until)}."
            fix = "Remove it with --remove-code, or nodes whose clocks go back would take it again."
            yield Finding("expired_guest", [], problem, fix)


def _guests(roster: Mapping[str, RosterEntry]) -> list[tuple[str, GuestLimits]]:
    return sorted({n: one for entry in roster.values() for n, one in entry.guests.items()}.items())


def _local(end: float) -> str:
    """Midnight is given as the end of the day before."""
    if time.localtime(end)[3:6] == (0, 0, 0):
        return time.strftime("%Y-%m-%d at 24:00 %Z", time.localtime(end - 1))
    return time.strftime("%Y-%m-%d at %H:%M %Z", time.localtime(end))
