"""What `provision` and `deploy` say when a site gains, lacks or changes its authority."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tocsin.deploy.roster import RosterEntry

_PLAIN = (
    "Without `live: {https: true}`, codes and tokens cross the network in the clear, "
    "and a phone cannot keep the keypad as an app."
)


def print_https(
    root: Path, before: Mapping[str, RosterEntry], after: Mapping[str, RosterEntry]
) -> None:
    """Each thing is said once: by the run that makes it so."""
    from tocsin.deploy.roster import AUTHORITY_KEY
    from tocsin.live.wire.addresses import is_loopback

    old, new = _authority(before), _authority(after)
    networked = (not (one.device or is_loopback(one.place[0])) for one in after.values())
    if new and new != old:
        print(f"The key of the site's authority is {root / AUTHORITY_KEY}. Keep it off the nodes.")
        if old:
            print("That authority is new, so every phone must be paired again.")
    elif not new and (old or not before) and any(networked):
        print(_PLAIN)


def _authority(roster: Mapping[str, RosterEntry]) -> str | None:
    return next((e.trust.authorities[0] for e in roster.values() if e.trust and e.is_https), None)
