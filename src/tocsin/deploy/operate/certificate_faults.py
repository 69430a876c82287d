"""What `doctor` says of the agents' certificates."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from typing import Any

from tocsin.deploy.operate.client import members
from tocsin.deploy.operate.finding import Finding
from tocsin.deploy.roster import RosterEntry
from tocsin.errors import counted, listing

#: The days before a certificate ends from which that is a fault.
WARNING_DAYS = 180
_DAY = 86_400
_RENEW = (
    "If this machine's clock is right, run `tocsin deploy`, or provision again and install each "
    "folder. Phones need nothing, and Tocsin's commands work meanwhile."
)


def certificate_faults(
    roster: Mapping[str, RosterEntry], up: Mapping[str, Any]
) -> Iterator[Finding]:
    """By the certificate that each agent serves, and this machine's clock."""
    served = {name: members(status, "https") for name, status in up.items()}
    ends, begins = (_days_until(served, key) for key in ("ends", "begins"))
    if names := [name for name, days in begins.items() if days > 0]:
        problem = f"The certificate of {listing(names)} has yet to begin, so phones refuse it."
        yield Finding("certificate_early", names, problem, _RENEW)
    if names := [name for name, days in ends.items() if days <= 0]:
        problem = f"The certificate of {listing(names)} has ended, so phones refuse it."
        yield Finding("certificate_ended", names, problem, _RENEW)
    if soon := {name: days for name, days in ends.items() if 0 < days < WARNING_DAYS}:
        left = counted(int(min(soon.values())), "day")
        problem = (
            f"The certificate of {listing([*soon])} ends in {left}, and phones then refuse it."
        )
        yield Finding("certificate_ending", [*soon], problem, _RENEW)
    changing = [name for name in up if roster[name].trust != roster[name].settled_trust]
    if names := [name for name in changing if roster[name].is_https and not served[name]]:
        problem = f"Codes and tokens still go to {listing(names)} in the clear, without https."
        fix = "Run `tocsin deploy`, or copy each one's folder to its node and install it again."
        yield Finding("not_https", names, problem, fix)
    elif changing and all(members(up[n], "installed") == roster[n].digests for n in changing):
        problem = f"Commands still allow for how {listing(changing)} spoke before https changed."
        fix = "Run `tocsin deploy`, or `tocsin provision` again with --settled."
        yield Finding("https_unsettled", changing, problem, fix)


def _days_until(served: Mapping[str, Mapping[str, Any]], key: str) -> dict[str, float]:
    times = {name: own.get(key) for name, own in served.items()}
    sound = {name: at for name, at in times.items() if isinstance(at, int) and abs(at) < 1 << 53}
    return {name: (at - time.time()) / _DAY for name, at in sound.items()}
